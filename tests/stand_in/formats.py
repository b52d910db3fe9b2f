"""Each provider's wire format. A stream is returned as one text of events, or as bytes."""

import json
import re
import struct
import zlib
from base64 import b64encode
from dataclasses import dataclass, field
from typing import NamedTuple
from uuid import uuid4

PROMPT_TOKENS, TOKENS_PER_REPLY = 7, 3


@dataclass
class Call:
    name: str
    args: dict


class Prompt(NamedTuple):
    tokens: int
    read: int = 0
    written: int = 0


@dataclass
class Say:
    text: str
    finish: str = "stop"
    logprob: float | None = -0.2
    calls: list = field(default_factory=list)
    blocks: list = field(default_factory=list)  # With `citations`, for a message of Claude's.
    citations: list = field(default_factory=list)
    prompt: Prompt = field(default_factory=lambda: Prompt(PROMPT_TOKENS))
    length: int = field(default_factory=lambda: TOKENS_PER_REPLY)

    @property
    def pieces(self):
        return re.findall(r"\s*\S+", self.text)

    @property
    def tokens(self):
        return [
            {
                "token": piece,
                "logprob": self.logprob,
                "bytes": [*piece.encode()],
                "top_logprobs": [],
            }
            for piece in self.pieces
        ]


def embeddings(body):
    vectors = [[1.0, len(text)] for text in body["input"]]
    return {"data": [{"index": index, "embedding": each} for index, each in enumerate(vectors)]}


def reply(seen, says, logprobs):
    routes = {
        "/chat/completions": _chat, "/completions": _completion, "/responses": _response,
        "/messages": _anthropic, "/api/chat": _ollama, ":generateContent": _google,
        "/api/generate": _ollama_llm, "/converse": _bedrock, "/converse-stream": _bedrock_stream,
        "/interactions": _interaction, "/invoke": _anthropic, "awPredict": _anthropic,
        "/invoke-with-response-stream": _anthropic_on_bedrock,
    }  # fmt: skip
    write = next(routes[end] for end in routes if seen.path.split("?")[0].endswith(end))
    return write(seen.body, says, logprobs)


def _id(prefix):
    return f"{prefix}_{uuid4().hex}"


def _events(events, named=False):
    return "".join(
        f"event: {e.get('type')}\n" * named + f"data: {json.dumps(e)}\n\n" for e in events
    )


def _usage(says):
    read, written = says[0].prompt.tokens, sum(say.length for say in says)
    return {"prompt_tokens": read, "completion_tokens": written, "total_tokens": read + written}


def _openai_usage(says, names=("prompt_tokens", "completion_tokens")):
    usage, prompt = (
        dict(zip((*names, "total_tokens"), _usage(says).values(), strict=True)),
        says[0].prompt,
    )
    details = {"cached_tokens": prompt.read, "cache_write_tokens": prompt.written}
    return usage | ({f"{names[0]}_details": details} if any(details.values()) else {})


def _chat(body, says, logprobs):
    choices = []
    for index, say in enumerate(says):
        message = {"role": "assistant", "content": say.text or (None if say.calls else "")}
        if say.calls:
            functions = [{"name": c.name, "arguments": json.dumps(c.args)} for c in say.calls]
            message["tool_calls"] = [
                {"id": _id("call"), "type": "function", "function": each} for each in functions
            ]
        finish = "tool_calls" if say.calls else say.finish
        tokens = {"content": say.tokens} if logprobs and not say.calls else None
        choices.append(
            {"index": index, "message": message, "finish_reason": finish, "logprobs": tokens}
        )
    head = {"id": _id("chatcmpl"), "created": 1, "model": body["model"]}
    if not body.get("stream"):
        return {
            **head,
            "object": "chat.completion",
            "choices": choices,
            "usage": _openai_usage(says),
        }
    deltas = [{"role": "assistant", "content": ""}, *({"content": p} for p in says[0].pieces)]
    for index, call in enumerate(choices[0]["message"].get("tool_calls", [])):
        arguments = call["function"]["arguments"]
        first = {
            **call,
            "index": index,
            "function": {**call["function"], "arguments": arguments[:3]},
        }
        rest = {"index": index, "function": {"arguments": arguments[3:]}}
        deltas += [{"tool_calls": [first]}, {"tool_calls": [rest]}]
    chunks = [{"choices": [{"index": 0, "delta": d, "finish_reason": None}]} for d in deltas]
    for chunk, token in zip(chunks[1:], says[0].tokens if logprobs else (), strict=False):
        chunk["choices"][0]["logprobs"] = {"content": [token]}
    chunks.append(
        {"choices": [{"index": 0, "delta": {}, "finish_reason": choices[0]["finish_reason"]}]}
    )
    if body.get("stream_options"):
        chunks.append({"choices": [], "usage": _openai_usage(says)})
    head["object"] = "chat.completion.chunk"
    return _events(head | chunk for chunk in chunks) + "data: [DONE]\n\n"


def _completion(body, says, logprobs):
    choices = [
        {
            "index": index,
            "text": say.text,
            "finish_reason": say.finish,
            "logprobs": {"token_logprobs": [say.logprob] * len(say.pieces)} if logprobs else None,
        }
        for index, say in enumerate(says)
    ]
    whole = {"id": _id("cmpl"), "model": body["model"], "choices": choices, "usage": _usage(says)}
    return _events([whole]) + "data: [DONE]\n\n" if body.get("stream") else whole


def _response(body, says, logprobs):
    say = says[0]
    part = {"type": "output_text", "text": say.text, "annotations": []}
    part["logprobs"] = say.tokens if logprobs else []
    items = [
        {"type": "function_call", "id": _id("fc"), "call_id": _id("call"), "name": call.name}
        | {"arguments": json.dumps(call.args)}
        for call in say.calls
    ] or [{"type": "message", "id": _id("msg"), "role": "assistant", "content": [part]}]
    usage = _openai_usage(says[:1], ("input_tokens", "output_tokens"))
    whole = {"id": _id("resp"), "object": "response", "created_at": 1, "model": body["model"]}
    whole |= {"status": "completed", "output": items, "usage": usage, "tools": []}
    if say.finish == "length":
        whole |= {"status": "incomplete", "incomplete_details": {"reason": "max_output_tokens"}}
    if not body.get("stream"):
        return whole
    at = {"output_index": 0, "content_index": 0, "item_id": items[0]["id"], "logprobs": []}
    events = [
        ("created", {"response": whole | {"output": [], "status": "in_progress", "usage": None}}),
        ("output_item.added", at | {"item": items[0] | {"content": []}}),
        *[("content_part.added", at | {"part": part | {"text": ""}})] * (not say.calls),
        *(("output_text.delta", at | {"delta": piece}) for piece in say.pieces),
        ("output_item.done", at | {"item": items[0]}),
        ("completed", {"response": whole}),
    ]
    numbered = enumerate(events)
    return _events({"type": f"response.{k}", "sequence_number": n, **e} for n, (k, e) in numbered)


def _message(body, say):
    content = [*say.blocks]
    if body.get("thinking"):
        content.append({"type": "thinking", "thinking": f"Is it {say}?", "signature": _id("sig")})
    if say.text or not (say.calls or say.blocks):
        cited = {"citations": say.citations} if say.citations else {}
        content.append({"type": "text", "text": say.text} | cited)
    content += [
        {"type": "tool_use", "id": _id("toolu"), "name": c.name, "input": c.args} for c in say.calls
    ]
    reasons = {"stop": "end_turn", "length": "max_tokens"}
    tokens, read, written = say.prompt
    usage = {"input_tokens": tokens - read - written, "output_tokens": say.length}
    usage |= {"cache_read_input_tokens": read, "cache_creation_input_tokens": written}
    whole = {"id": _id("msg"), "type": "message", "role": "assistant", "model": body.get("model")}
    reason = "tool_use" if say.calls else reasons.get(say.finish, say.finish)
    return whole | {"content": content, "usage": usage, "stop_reason": reason}


def _message_events(whole):
    yield {"type": "message_start", "message": whole | {"content": [], "stop_reason": None}}
    yield {"type": "ping"}
    for index, block in enumerate(whole["content"]):
        kind, start, deltas = block["type"], block, []
        if kind == "text":
            start = {"type": kind, "text": ""}
            deltas = [("citations", "citation", each) for each in block.get("citations", ())]
            deltas += [(kind, kind, piece) for piece in Say(block["text"]).pieces]
        elif kind == "thinking":
            start = {"type": kind, "thinking": "", "signature": ""}
            deltas = [(name, name, block[name]) for name in ("thinking", "signature")]
        elif kind == "tool_use":
            start, text = block | {"input": {}}, json.dumps(block["input"])
            deltas = [("input_json", "partial_json", each) for each in ("", text[:3], text[3:])]
        yield {"type": "content_block_start", "index": index, "content_block": start}
        for name, key, value in deltas:
            delta = {"type": f"{name}_delta", key: value}
            yield {"type": "content_block_delta", "index": index, "delta": delta}
        yield {"type": "content_block_stop", "index": index}
    delta = {"stop_reason": whole["stop_reason"]}
    yield {"type": "message_delta", "delta": delta, "usage": whole["usage"]}
    yield {"type": "message_stop"}


def _anthropic(body, says, logprobs):
    whole = _message(body, says[0])
    return _events(_message_events(whole), named=True) if body.get("stream") else whole


def _anthropic_on_bedrock(body, says, logprobs):
    events = (json.dumps(each).encode() for each in _message_events(_message(body, says[0])))
    parts = (json.dumps({"bytes": b64encode(each).decode()}).encode() for each in events)
    return b"".join(_aws_frame("chunk", part) for part in parts)


def _ollama(body, says, logprobs):
    say = says[0]
    calls = [{"function": {"name": call.name, "arguments": call.args}} for call in say.calls]
    return {
        "model": body["model"],
        "message": {"role": "assistant", "content": say.text, "tool_calls": calls},
        "done": True,
        "done_reason": say.finish,
        "prompt_eval_count": PROMPT_TOKENS,
        "eval_count": TOKENS_PER_REPLY,
        "logprobs": say.tokens if logprobs else None,
    }


def _google(body, says, logprobs):
    candidates = [
        {
            "index": index,
            "finishReason": {"stop": "STOP", "length": "MAX_TOKENS"}[say.finish],
            "content": {
                "role": "model",
                "parts": [{"functionCall": vars(call)} for call in say.calls]
                or [{"text": say.text}],
            },
        }
        for index, say in enumerate(says)
    ]
    names = ("promptTokenCount", "candidatesTokenCount", "totalTokenCount")
    usage = dict(zip(names, _usage(says).values(), strict=True))
    return {"candidates": candidates, "usageMetadata": usage, "modelVersion": "small"}


def _interaction(body, says, logprobs):
    output = {"type": "model_output", "content": [{"type": "text", "text": says[0].text}]}
    names = ("total_input_tokens", "total_output_tokens", "total_tokens")
    usage = dict(zip(names, _usage(says).values(), strict=True))
    return {"id": _id("int"), "status": "completed", "steps": [output], "usage": usage}


def _ollama_llm(body, says, logprobs):
    return _ollama(body, says, logprobs) | {"response": says[0].text}


def _bedrock(body, says, logprobs):
    say = says[0]
    calls = [{"toolUseId": _id("tool"), "name": c.name, "input": c.args} for c in say.calls]
    content = [{"toolUse": call} for call in calls] or [{"text": say.text}]
    reasons = {"stop": "end_turn", "length": "max_tokens"}
    return {
        "output": {"message": {"role": "assistant", "content": content}},
        "stopReason": "tool_use" if calls else reasons.get(say.finish, say.finish),
        "usage": {
            "inputTokens": say.prompt.tokens - say.prompt.read - say.prompt.written,
            "cacheReadInputTokens": say.prompt.read,
            "cacheWriteInputTokens": say.prompt.written,
            "outputTokens": TOKENS_PER_REPLY,
            "totalTokens": 10,
        },
        "metrics": {"latencyMs": 1},
    }


def _bedrock_stream(body, says, logprobs):
    whole, at = _bedrock(body, says, logprobs), {"contentBlockIndex": 0}
    events = [
        ("messageStart", {"role": "assistant"}),
        *(("contentBlockDelta", at | {"delta": {"text": piece}}) for piece in says[0].pieces),
        ("contentBlockStop", at),
        ("messageStop", {"stopReason": whole["stopReason"]}),
        ("metadata", {"usage": whole["usage"], "metrics": whole["metrics"]}),
    ]
    return b"".join(_aws_frame(name, json.dumps(event).encode()) for name, event in events)


def _aws_frame(name, payload):
    headers = b"".join(
        bytes([len(key)]) + key + struct.pack(">BH", 7, len(value)) + value
        for key, value in [(b":message-type", b"event"), (b":event-type", name.encode())]
    )
    frame = struct.pack(">II", 16 + len(headers) + len(payload), len(headers))
    frame += struct.pack(">I", zlib.crc32(frame)) + headers + payload
    return frame + struct.pack(">I", zlib.crc32(frame))
