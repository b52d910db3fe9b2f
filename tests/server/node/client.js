// Call the proxy with the official Node SDK, and print what came back as JSON.
import OpenAI from "openai";

const client = new OpenAI({ baseURL: process.argv[2], apiKey: "sk-node", maxRetries: 0 });
const input = "What is the capital of France?";
const chat = { model: "small", messages: [{ role: "user", content: input }] };

const { data: plain, response } = await client.chat.completions.create(chat).withResponse();
const chatStream = client.chat.completions.stream({ ...chat, stream_options: { include_usage: true } });
let lastChunk;
for await (const chunk of chatStream) lastChunk = chunk;
const completion = await chatStream.finalChatCompletion();
const whole = await client.responses.create({ model: "small", input });
const streamed = await client.responses.stream({ model: "small", input }).finalResponse();
const error = await client.chat.completions.create({ ...chat, n: 2 }).catch((each) => each);

console.log(
  JSON.stringify({
    replies: [
      [plain.choices[0].message.content, plain.rds.status],
      [completion.choices[0].message.content, lastChunk.rds.status],
      [whole.output_text, whole.rds.status],
      [streamed.output[0].content[0].text, streamed.rds.status],
    ],
    header: response.headers.get("x-rds-status"),
    error: [error.status, error.param],
  }),
);
