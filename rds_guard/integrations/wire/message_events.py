"""From a stream of the Messages endpoint to its message, and back."""

import json
from collections.abc import Iterator, Sequence

from rds_guard.integrations.wire.json_data import Json, add_delta, decoded, only, without

_ENDING = ("stop_reason", "stop_sequence", "stop_details", "container")
# For each type of block, the fields that come in deltas, and their deltas' types.
_STREAMED = {
    "text": {"text": "text_delta"},
    "thinking": {"thinking": "thinking_delta", "signature": "signature_delta"},
}


def accumulate(stream: Sequence[Json]) -> Json:
    reply: Json = {"stop_reason": None}
    blocks: dict[object, Json] = {}
    for event in stream:
        delta = event.get("delta") or {}
        match event.get("type"):
            case "message_start":
                reply |= event["message"]
            case "content_block_start":
                blocks[event.get("index")] = dict(event["content_block"])
            case "content_block_delta":
                cited = {"citations": [delta["citation"]]} if "citation" in delta else {}
                block = blocks.setdefault(event.get("index"), {"type": "text"})
                add_delta(block, without(delta, "type", "citation") | cited)
            case "message_delta":
                counts = {k: v for k, v in (event.get("usage") or {}).items() if v is not None}
                usage = (reply.get("usage") or {}) | counts
                reply |= without(event, "type", "delta") | delta | {"usage": usage}
    for block in blocks.values():
        if text := block.pop("partial_json", None):
            block["input"] = decoded(text)
    return reply | {"content": [*(reply.get("content") or ()), *blocks.values()]}


def of_message(reply: Json) -> Iterator[Json]:
    opened: Json = without(reply, *_ENDING) | {
        "content": [],
        "stop_reason": None,
        "stop_sequence": None,
    }
    yield {"type": "message_start", "message": opened}
    for index, block in enumerate(reply.get("content") or ()):
        yield from of_block(block, index)
    yield ending_of(reply)
    yield {"type": "message_stop"}


def of_block(block: Json, index: int) -> Iterator[Json]:
    fields = _STREAMED.get(block["type"], {})
    deltas = [{"type": "citations_delta", "citation": c} for c in block.get("citations") or ()]
    deltas += [
        {"type": kind, name: block[name]} for name, kind in fields.items() if block.get(name)
    ]
    blank: Json = (
        block | dict.fromkeys(fields, "") | ({"citations": []} if block.get("citations") else {})
    )
    if block["type"].endswith("tool_use"):
        deltas.append({"type": "input_json_delta", "partial_json": json.dumps(block["input"])})
        blank["input"] = {}
    yield {"type": "content_block_start", "index": index, "content_block": blank}
    yield from ({"type": "content_block_delta", "index": index, "delta": each} for each in deltas)
    yield {"type": "content_block_stop", "index": index}


def ending_of(reply: Json) -> Json:
    usage = {"output_tokens": 0} | (reply.get("usage") or {})
    return {"type": "message_delta", "delta": only(reply, *_ENDING), "usage": usage}
