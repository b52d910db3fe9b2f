// Call the proxy with Anthropic's Node SDK, and print what came back as JSON.
import Anthropic from "@anthropic-ai/sdk";

const client = new Anthropic({ baseURL: process.argv[2], apiKey: process.argv[3], maxRetries: 0 });
const messages = [{ role: "user", content: "What is the capital of France?" }];
const request = { model: "small", max_tokens: 500, messages, thinking: { type: "adaptive" } };

const plain = await client.messages.create(request);
const stream = client.beta.messages.stream(request);
let lastEvent;
for await (const event of stream) lastEvent = event;
const streamed = await stream.finalMessage();
const counted = await client.messages.countTokens({ model: "small", messages });
const error = await client.messages.create({ ...request, system: 1 }).catch((each) => each);

console.log(
  JSON.stringify({
    replies: [
      [plain.content.at(-1).text, plain.rds.status],
      [streamed.content.at(-1).text, lastEvent.rds.status],
    ],
    tokens: counted.input_tokens,
    error: [error.status, error.error.error.type],
  }),
);
