"""The guard for `langchain.agents.create_agent`: it checks final answers and tool calls."""

from collections.abc import Awaitable, Callable, Iterable
from typing import Any

from langchain_core.language_models import BaseChatModel
from langchain_core.messages import AIMessage
from langchain_core.prompt_values import ChatPromptValue
from langchain_core.runnables import ensure_config

from rds_guard.engine.check import ALL_ACTIONS, Engine, checked_policy
from rds_guard.engine.deliver import adeliver, deliver
from rds_guard.engine.sampler import Sampler
from rds_guard.errors import ConfigurationError, MissingExtraError
from rds_guard.integrations.langchain.guard import for_langchain, guard_model
from rds_guard.integrations.langchain.messages import calls_only, read_message, verdict_on
from rds_guard.integrations.langchain.replier import ModelReplier
from rds_guard.integrations.langchain.tracing import hidden
from rds_guard.policy import Policy
from rds_guard.verdict import Note

try:
    from langchain.agents.middleware import (
        AgentMiddleware,
        ModelRequest,
        ModelResponse,
        hook_config,
    )
    from langchain.agents.structured_output import StructuredOutputValidationError

    from rds_guard.integrations.langchain.review import review
except ImportError as error:
    raise MissingExtraError.of("RDSMiddleware", "agents") from error


class _Bypassed(Sampler):
    obstacle = Note(
        "bypassed",
        "A later middleware replaced the model or its reply. Put RDSMiddleware last in the list.",
    )


class RDSMiddleware(AgentMiddleware):
    """`tools` names the tools whose calls are guarded; None is all. Final answers always are."""

    def __init__(self, policy: Policy | None = None, *, tools: Iterable[Any] | None = None) -> None:
        if isinstance(tools, str):
            raise ConfigurationError(f"tools={tools!r} must be a list: tools=[{tools!r}].")
        self._engine = Engine(for_langchain(checked_policy(policy, "RDSMiddleware", ALL_ACTIONS)))
        # `tools` on a middleware would add them to the agent.
        self._guarded_tools = None if tools is None else set(map(_tool_name, tools))

    def wrap_model_call(
        self, request: ModelRequest, handler: Callable[[ModelRequest], ModelResponse]
    ) -> ModelResponse:
        try:
            response = handler(self._guarded(request))
        except StructuredOutputValidationError as error:
            return _unparsed(error)
        if answer := self._unchecked(request, response):
            sampler, replier = _bypassed(request)
            outcome = self._engine.start(sampler).finish(read_message(answer))
            return _with_reply(response, answer, deliver(outcome, replier, self._engine.policy))
        return response

    async def awrap_model_call(
        self, request: ModelRequest, handler: Callable[[ModelRequest], Awaitable[ModelResponse]]
    ) -> ModelResponse:
        try:
            response = await handler(self._guarded(request))
        except StructuredOutputValidationError as error:
            return _unparsed(error)
        if answer := self._unchecked(request, response):
            sampler, replier = _bypassed(request)
            outcome = await self._engine.astart(sampler).afinish(read_message(answer))
            reply = await adeliver(outcome, replier, self._engine.policy)
            return _with_reply(response, answer, reply)
        return response

    @hook_config(can_jump_to=["end"])
    def after_model(self, state: Any, runtime: Any) -> dict[str, Any] | None:
        """A pause belongs here: inside the model call, resuming would ask the model again."""
        reply = next((m for m in reversed(state["messages"]) if isinstance(m, AIMessage)), None)
        if reply is None or (verdict := verdict_on(reply)) is None:
            return None
        if verdict.action == "review":
            return review(reply, state, self._engine.policy.abstain_message)
        if verdict.last.action == "abstain" and "structured_response" in state:
            return {"jump_to": "end", "structured_response": None}  # Else last turn's may stay.
        # An agent with a response format would ask again and again for one.
        is_final = verdict.last.action in ("abstain", "custom") and not reply.tool_calls
        return {"jump_to": "end"} if is_final and state.get("structured_response") is None else None

    @hook_config(can_jump_to=["end"])
    async def aafter_model(self, state: Any, runtime: Any) -> dict[str, Any] | None:
        return self.after_model(state, runtime)

    def _guarded(self, request: ModelRequest) -> ModelRequest:
        guarded = guard_model(request.model, self._engine, skipped_tools=self._skipped(request))
        if not isinstance(request.model, BaseChatModel):
            return request.override(model=guarded)
        # The agent and other middleware choose options by the model's class, so that is kept.
        stand_in = request.model.model_copy()
        vars(stand_in).update(bind=guarded.bind, bind_tools=guarded.bind_tools)
        return request.override(model=stand_in)

    def _skipped(self, request: ModelRequest) -> set[str]:
        if self._guarded_tools is None:
            return set()
        return set(map(_tool_name, request.tools)) - self._guarded_tools

    def _unchecked(self, request: ModelRequest, response: ModelResponse) -> AIMessage | None:
        answer = next((m for m in response.result if isinstance(m, AIMessage)), None)
        return None if verdict_on(answer) or calls_only(answer, self._skipped(request)) else answer


def _unparsed(error: StructuredOutputValidationError) -> ModelResponse:
    verdict = verdict_on(error.ai_message)
    if verdict and verdict.last.action in ("abstain", "custom"):
        return ModelResponse(result=[error.ai_message])
    raise error


def _bypassed(request: ModelRequest) -> tuple[Sampler, ModelReplier]:
    prompt = ChatPromptValue(messages=[*filter(None, [request.system_message]), *request.messages])
    config = hidden(ensure_config())
    return _Bypassed(), ModelReplier(
        prompt, {"tools": request.tools}, config, takes_abstention=True
    )


def _with_reply(response: ModelResponse, answer: AIMessage, reply: AIMessage) -> ModelResponse:
    if reply.response_metadata["rds"]["action"] not in ("pass", "review"):
        return ModelResponse(result=[reply])
    result = [reply if message is answer else message for message in response.result]
    return ModelResponse(result=result, structured_response=response.structured_response)


def _tool_name(tool: Any) -> str:
    if isinstance(tool, dict):
        return str(tool.get("function", tool).get("name"))
    return str(getattr(tool, "name", None) or getattr(tool, "__name__", tool))
