"""The guard for `langchain.agents.create_agent`: it checks final answers and tool calls."""

import warnings
from collections.abc import Awaitable, Callable, Iterable
from typing import Any

from langchain_core.language_models import BaseChatModel
from langchain_core.messages import AIMessage
from langchain_core.prompt_values import ChatPromptValue
from langchain_core.runnables import ensure_config
from langchain_core.tools import BaseTool

from rds_guard.engine.check import Check
from rds_guard.engine.engine import ALL_ACTIONS, Engine, checked_policy
from rds_guard.engine.sampling.interface import Sampler
from rds_guard.errors import ConfigurationError, MissingExtraError
from rds_guard.integrations.langchain.chain import parts_of
from rds_guard.integrations.langchain.guard import for_langchain, guard_model
from rds_guard.integrations.langchain.messages import calls_only, read_message
from rds_guard.integrations.langchain.no_retry import no_retry_in_agent
from rds_guard.integrations.langchain.reply_builder import MessageBuilder
from rds_guard.integrations.langchain.tools import tool_names
from rds_guard.integrations.langchain.tracing import child_config
from rds_guard.integrations.verdicts import verdict_of
from rds_guard.policy import Policy
from rds_guard.verdict import PASSING_ACTIONS, Note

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
    cannot_sample = Note(
        "bypassed",
        "A later middleware replaced the model or its reply. Put RDSMiddleware last in the list.",
    )


class RDSMiddleware(AgentMiddleware[Any, Any]):
    """Middleware for `create_agent` that guards the agent's final answers and tool calls.

    It needs the `agents` extra. Put it last in the list of middleware.

    Args:
        policy: The settings. `"review"` needs the agent to have a checkpointer.
        tools: The tools, or their names, whose calls are guarded. None is all of them, and an empty
            list guards only final answers.

    Raises:
        ConfigurationError: `tools` names a tool that the agent doesn't have.

    Example:
        ```python
        from langchain.agents import create_agent
        from rds_guard import Policy, RDSMiddleware

        middleware = RDSMiddleware(Policy(on_uncertain="abstain"))
        agent = create_agent("openai:gpt-5.6-luna", middleware=[middleware])
        ```
    """

    def __init__(self, policy: Policy | None = None, *, tools: Iterable[Any] | None = None) -> None:
        if isinstance(tools, str):
            raise ConfigurationError(f"tools={tools!r} must be a list: tools=[{tools!r}].")
        self._engine = Engine(for_langchain(checked_policy(policy, "RDSMiddleware", ALL_ACTIONS)))
        given = [*(tools or ())]
        # This isn't named `tools`, because an agent adds a middleware's `tools` to its own.
        self._guarded_tools = None if tools is None else tool_names(given)
        # Only these can be misspelt. A tool object may be one that a middleware adds later.
        self._given_by_name = tool_names([tool for tool in given if not isinstance(tool, BaseTool)])

    def wrap_model_call(
        self, request: ModelRequest, handler: Callable[[ModelRequest], ModelResponse]
    ) -> ModelResponse:
        self._check_names(request, handler)
        try:
            response = handler(self._guarded(request))
        except StructuredOutputValidationError as error:
            return _abstention_in(error)
        if answer := self._unchecked(request, response):
            with no_retry_in_agent(ensure_config()):
                reply = self._bypassed(request, blocking=True).finish(read_message(answer))
            return _with_reply(response, answer, reply)
        return response

    async def awrap_model_call(
        self, request: ModelRequest, handler: Callable[[ModelRequest], Awaitable[ModelResponse]]
    ) -> ModelResponse:
        self._check_names(request, handler)
        try:
            response = await handler(self._guarded(request))
        except StructuredOutputValidationError as error:
            return _abstention_in(error)
        if answer := self._unchecked(request, response):
            with no_retry_in_agent(ensure_config()):
                reply = await self._bypassed(request, blocking=False).afinish(read_message(answer))
            return _with_reply(response, answer, reply)
        return response

    @hook_config(can_jump_to=["end"])
    def after_model(self, state: Any, runtime: Any) -> dict[str, Any] | None:
        """Pause for review, or end the run after an abstention.

        LangGraph reruns an interrupted node, so pausing in the model's node would call it again.
        """
        reply = next((m for m in reversed(state["messages"]) if isinstance(m, AIMessage)), None)
        if reply is None or (verdict := verdict_of(reply)) is None:
            return None
        if verdict.action == "review":
            return review(reply, state, self._engine.policy.abstain_message)
        if verdict.last.action == "abstain" and "structured_response" in state:
            # Clear the structured response, or the previous turn's would remain.
            return {"jump_to": "end", "structured_response": None}
        # End the run: an agent with a response format would keep asking the model for one.
        is_final = verdict.last.action in ("abstain", "custom") and not reply.tool_calls
        return {"jump_to": "end"} if is_final and state.get("structured_response") is None else None

    @hook_config(can_jump_to=["end"])
    async def aafter_model(self, state: Any, runtime: Any) -> dict[str, Any] | None:
        return self.after_model(state, runtime)

    def _check_names(self, request: ModelRequest, handler: object) -> None:
        """Raise for a name in `tools` that the agent lacks, since its tool would go unguarded."""
        known = tool_names(request.tools)
        if (self._guarded_tools or set()) <= known:
            return
        # An earlier middleware may offer the model only some of the agent's tools.
        for part in parts_of(handler):
            known |= {*getattr(part, "tools_by_name", ())}
        known |= {spec.name for spec in getattr(request.response_format, "schema_specs", ())}
        unknown = sorted((self._guarded_tools or set()) - known)
        message = f"RDSMiddleware's tools include {unknown}, but the agent has {sorted(known)}."
        if self._given_by_name - known:
            fix = "Correct the name. For a tool that is added later, give the tool itself."
            raise ConfigurationError(f"{message} {fix}")
        if unknown:
            warnings.warn(message, stacklevel=2)

    def _guarded(self, request: ModelRequest) -> ModelRequest:
        skipped = self._unguarded_tools(request)
        guarded = guard_model(
            request.model, self._engine, skipped_tools=skipped, has_middleware=True
        )
        if not isinstance(request.model, BaseChatModel):
            return request.override(model=guarded)
        # Only the agent's own call, which goes through `bind` or `bind_tools`, is guarded. Other
        # middleware that uses the model gets the plain one.
        stand_in = request.model.model_copy()
        vars(stand_in).update(bind=guarded.bind, bind_tools=guarded.bind_tools)
        return request.override(model=stand_in)

    def _unguarded_tools(self, request: ModelRequest) -> set[str]:
        if self._guarded_tools is None:
            return set()
        return tool_names(request.tools) - self._guarded_tools

    def _unchecked(self, request: ModelRequest, response: ModelResponse) -> AIMessage | None:
        """The reply, if it needed a verdict and has none."""
        answer = next((m for m in response.result if isinstance(m, AIMessage)), None)
        return (
            None
            if verdict_of(answer) or calls_only(answer, self._unguarded_tools(request))
            else answer
        )

    def _bypassed(self, request: ModelRequest, *, blocking: bool) -> Check[Any]:
        """A check that draws nothing, so that an unchecked reply gets the `on_unscored` action."""
        messages = [*filter(None, [request.system_message]), *request.messages]
        prompt, config = ChatPromptValue(messages=messages), child_config(ensure_config())
        builder = MessageBuilder(prompt, {"tools": request.tools}, config)
        return Check(self._engine, _Bypassed(), builder, blocking=blocking)


def _abstention_in(error: StructuredOutputValidationError) -> ModelResponse:
    """Return the abstention that the agent failed to parse. Re-raise any other parse error."""
    verdict = verdict_of(error.ai_message)
    if verdict and verdict.last.action in ("abstain", "custom"):
        return ModelResponse(result=[error.ai_message])
    raise error


def _with_reply(response: ModelResponse, answer: AIMessage, reply: AIMessage) -> ModelResponse:
    if reply.response_metadata["rds"]["action"] not in PASSING_ACTIONS:
        return ModelResponse(result=[reply])
    result = [reply if message is answer else message for message in response.result]
    return ModelResponse(result=result, structured_response=response.structured_response)
