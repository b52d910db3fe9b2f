"""The local model as an upstream: a transport that answers the proxy's routes in this process."""

import asyncio
import json
import time
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import httpx2

from rds_guard.engine.concurrency import run_in_thread
from rds_guard.engine.requests.features import forces_tool, has_schema
from rds_guard.integrations.wire.endpoint import Endpoint
from rds_guard.integrations.wire.json_data import Json, as_sse
from rds_guard.policy import Peer, Reroute
from rds_guard.server.errors import ApiError
from rds_guard.server.request import ENDPOINTS
from rds_guard.server.settings import Settings

if TYPE_CHECKING:
    from langchain_core.messages import AIMessage

_MAX_TOKENS = 160  # Chat apps ask for thousands, which a CPU would take minutes to sample.
_NO_LIMIT = (None, -1)  # Apps that were made for Ollama send -1.
_LIMITS = ("max_completion_tokens", "max_output_tokens", "max_tokens")


class LocalTransport(httpx2.AsyncBaseTransport):
    def __init__(self, settings: Settings) -> None:
        # Only these can be asked for. A request's `model` must never choose what is loaded.
        self._names = load_local_models(settings)
        # A call that is cancelled leaves this queue, but wouldn't leave a thread's.
        self._turn = asyncio.Lock()

    async def handle_async_request(self, request: httpx2.Request) -> httpx2.Response:
        path = request.url.path.removeprefix("/v1")
        try:
            if path in ENDPOINTS:
                return await self._generate(path, json.loads(request.content))
            return httpx2.Response(200, json=self._listing(path))
        except ApiError as error:
            return httpx2.Response(error.status, json=error.body(path))

    def _listing(self, path: str) -> Json:
        entry = {"object": "model", "created": 0, "owned_by": "rds-guard"}
        models = {f"/models/{name}": {"id": name, **entry} for name in self._names}
        if path == "/models":
            return {"object": "list", "data": [*models.values()]}
        if path in models:
            return models[path]
        message = "The local model has no embeddings, token counts or other models. Use --base-url."
        raise ApiError(404, "model_not_found", message)

    async def _generate(self, path: str, body: Json) -> httpx2.Response:
        endpoint = ENDPOINTS[path]
        name = body["model"] if body.get("model") in self._names else self._names[0]
        async with self._turn:
            try:
                said = await run_in_thread(lambda: _ask(name, endpoint, body))
            except (ValueError, TypeError) as error:
                raise ApiError(400, "invalid_request", str(error)) from None
        write = {"/responses": _as_response, "/messages": _as_message}.get(path, _as_completion)
        reply = write(said, name, body)
        if not body.get("stream"):
            return httpx2.Response(200, json=reply)
        events = b"".join(map(as_sse, endpoint.as_events(reply, body))) + endpoint.end_of_stream
        return httpx2.Response(200, headers={"content-type": "text/event-stream"}, content=events)


def load_local_models(settings: Settings) -> list[str]:
    """Load the served model and those that the policy names, and return their names."""
    from rds_guard.integrations.langchain.local_model import DEFAULT_MODEL, LocalChatModel

    policy = settings.policy
    named = [each for each in (*policy.handlers, policy.judge) if isinstance(each, Peer | Reroute)]
    others = [
        each if isinstance(each, str) else vars(each)["model"] for each in (*policy.peers, *named)
    ]
    names = dict.fromkeys([settings.local_model or DEFAULT_MODEL, *others])
    return [LocalChatModel(name).model for name in names]


def _ask(name: str, endpoint: Endpoint, body: Json) -> list["AIMessage"]:
    from langchain_core.messages import convert_to_messages

    from rds_guard.integrations.langchain.local_model import LocalChatModel

    turns = endpoint.conversation(body).turns
    if has_schema(body) or forces_tool(body) or any(turn.has_attachment for turn in turns):
        raise ValueError(
            "The local model reads and writes only plain text. For schemas, tool calls or images, "
            "start the proxy with the --base-url of a model that has them."
        )
    limit = next((body[key] for key in _LIMITS if body.get(key) not in _NO_LIMIT), _MAX_TOKENS)
    model = LocalChatModel(
        name,
        temperature=body.get("temperature") or 0,
        max_tokens=min(limit, _MAX_TOKENS),
        n=body.get("n") or 1,
        logprobs=bool(body.get("logprobs")) or "logprobs" in str(body.get("include")),
    )
    roles = {"system": "system", "assistant": "assistant"}
    messages = convert_to_messages((roles.get(turn.role, "user"), turn.text) for turn in turns)
    stop = body.get("stop", body.get("stop_sequences"))
    stop = [stop] if isinstance(stop, str) else stop
    generations: list[Any] = model.generate([messages], stop=stop).generations[0]
    return [each.message for each in generations]


def _as_completion(said: list["AIMessage"], name: str, body: Json) -> Json:
    choices = [
        {
            "index": index,
            "message": {"role": "assistant", "content": message.text},
            "finish_reason": message.response_metadata["finish_reason"],
            "logprobs": message.response_metadata["logprobs"],
        }
        for index, message in enumerate(said)
    ]
    head = {"id": f"chatcmpl-{uuid4().hex}", "object": "chat.completion", "model": name}
    usage = _usage(said[0], ENDPOINTS["/chat/completions"])
    return head | {"created": int(time.time()), "choices": choices, "usage": usage}


def _as_response(said: list["AIMessage"], name: str, body: Json) -> Json:
    endpoint, metadata = ENDPOINTS["/responses"], said[0].response_metadata
    head = {"object": "response", "created_at": int(time.time()), "model": name, "tools": []}
    # This gives it an id from which the guard can continue the conversation.
    reply = endpoint.text_reply(said[0].text, head, body, is_refusal=False)
    reply["output"][0]["content"][0]["logprobs"] = (metadata["logprobs"] or {}).get("content", [])
    if metadata["finish_reason"] == "length":
        reply |= {"status": "incomplete", "incomplete_details": {"reason": "max_output_tokens"}}
    return reply | {"usage": _usage(said[0], endpoint)}


def _as_message(said: list["AIMessage"], name: str, body: Json) -> Json:
    endpoint = ENDPOINTS["/messages"]
    head = {"model": name, "usage": _usage(said[0], endpoint)}
    reply = endpoint.text_reply(said[0].text, head, body, is_refusal=False)
    is_cut_off = said[0].response_metadata["finish_reason"] == "length"
    return reply | ({"stop_reason": "max_tokens"} if is_cut_off else {})


def _usage(message: "AIMessage", endpoint: Endpoint) -> Json:
    counts: Any = message.usage_metadata
    read, written = endpoint.usage_keys
    used = {read: counts["input_tokens"], written: counts["output_tokens"]}
    return used | {"total_tokens": counts["total_tokens"]}
