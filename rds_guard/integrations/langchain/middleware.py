"""The guard for `langchain.agents.create_agent`: it checks final answers and tool calls."""

import warnings
from collections.abc import Awaitable, Callable, Iterable
from typing import Any

from langchain_core.language_models import BaseChatModel
from langchain_core.messages import AIMessage
from langchain_core.prompt_values import ChatPromptValue
from langchain_core.runnables import ensure_config
from langchain_core.tools import BaseTool

from rds_guard.engine.check import ALL_ACTIONS, Engine, checked_policy
from rds_guard.engine.deliver import adeliver, deliver
from rds_guard.engine.sampler import Sampler
from rds_guard.errors import ConfigurationError, MissingExtraError
from rds_guard.integrations.langchain.chain import parts_of
from rds_guard.integrations.langchain.finality import final_in_graph
from rds_guard.integrations.langchain.guard import for_langchain, guard_model
from rds_guard.integrations.langchain.messages import calls_only, read_message, verdict_on
from rds_guard.integrations.langchain.replier import ModelReplier
from rds_guard.integrations.langchain.tools import tool_names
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
        given = [*(tools or ())]
        # `tools` on a middleware would add them to the agent.
        self._guarded_tools = None if tools is None else tool_names(given)
        # A tool object has its name right, and may be one that a middleware adds later.
        self._typed_names = tool_names([tool for tool in given if not isinstance(tool, BaseTool)])

    def wrap_model_call(
        self, request: ModelRequest, handler: Callable[[ModelRequest], ModelResponse]
    ) -> ModelResponse:
        self._check_names(request, handler)
        try:
            response = handler(self._guarded(request))
        except StructuredOutputValidationError as error:
            return _unparsed(error)
        if answer := self._unchecked(request, response):
            sampler, replier = _bypassed(request)
            outcome = self._engine.start(sampler).finish(read_message(answer))
            with final_in_graph(ensure_config(), self._engine):
                return _with_reply(response, answer, deliver(outcome, replier, self._engine.policy))
        return response

    async def awrap_model_call(
        self, request: ModelRequest, handler: Callable[[ModelRequest], Awaitable[ModelResponse]]
    ) -> ModelResponse:
        self._check_names(request, handler)
        try:
            response = await handler(self._guarded(request))
        except StructuredOutputValidationError as error:
            return _unparsed(error)
        if answer := self._unchecked(request, response):
            sampler, replier = _bypassed(request)
            outcome = await self._engine.astart(sampler).afinish(read_message(answer))
            with final_in_graph(ensure_config(), self._engine):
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

    def _check_names(self, request: ModelRequest, handler: object) -> None:
        """A misspelt name would leave its tool unguarded."""
        known = tool_names(request.tools)
        if (self._guarded_tools or set()) <= known:
            return
        # An earlier middleware may offer the model only some of the agent's tools.
        for part in parts_of(handler):
            known |= {*getattr(part, "tools_by_name", ())}
        known |= {spec.name for spec in getattr(request.response_format, "schema_specs", ())}
        unknown = sorted((self._guarded_tools or set()) - known)
        message = f"RDSMiddleware is to guard {unknown}, but the agent's tools are {sorted(known)}."
        if self._typed_names - known:
            fix = "Correct the name. For a tool that is added later, give the tool itself."
            raise ConfigurationError(f"{message} {fix}")
        if unknown:
            warnings.warn(message, stacklevel=2)

    def _guarded(self, request: ModelRequest) -> ModelRequest:
        skipped = self._skipped(request)
        guarded = guard_model(request.model, self._engine, skipped_tools=skipped, ends_agent=True)
        if not isinstance(request.model, BaseChatModel):
            return request.override(model=guarded)
        # The agent and other middleware choose options by the model's class, so that is kept.
        stand_in = request.model.model_copy()
        vars(stand_in).update(bind=guarded.bind, bind_tools=guarded.bind_tools)
        return request.override(model=stand_in)

    def _skipped(self, request: ModelRequest) -> set[str]:
        if self._guarded_tools is None:
            return set()
        return tool_names(request.tools) - self._guarded_tools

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
