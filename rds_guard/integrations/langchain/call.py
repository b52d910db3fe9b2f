"""One guarded call to a LangChain model."""

from collections.abc import AsyncIterator, Callable, Iterator, Set
from dataclasses import dataclass
from typing import Any

from langchain_core.messages import AIMessage, AIMessageChunk
from langchain_core.messages.ai import add_ai_message_chunks
from langchain_core.prompt_values import PromptValue
from langchain_core.runnables import RunnableConfig

from rds_guard.engine.check import Check, Engine
from rds_guard.engine.deliver import adeliver, deliver
from rds_guard.engine.sampler import Candidate, Sampler
from rds_guard.engine.skipping import Decision
from rds_guard.engine.turns import take_turn
from rds_guard.errors import UnsupportedError
from rds_guard.integrations.langchain.messages import (
    as_chunk,
    calls_only,
    read_conversation,
    read_message,
)
from rds_guard.integrations.langchain.replier import ModelReplier
from rds_guard.integrations.langchain.sampler import Model, ModelSampler, unstreamed
from rds_guard.integrations.langchain.tracing import hidden
from rds_guard.integrations.langchain.wrappers import (
    AnyRunnable,
    Choice,
    Deferred,
    Whole,
    closed,
    is_model,
    map_models,
)
from rds_guard.scoring.conversation import Conversation


@dataclass(frozen=True, repr=False, eq=False)
class Guard:
    """A model, maybe in wrappers, and how it is guarded."""

    inner: AnyRunnable
    engine: Engine
    takes_abstention: bool = True
    skipped_tools: Set[str] = frozenset()  # A reply that calls only these goes unchecked.


class Call:
    """The user's wrappers run as they are, and sampling starts when one reaches a model.

    So the samples come from the model that answers, after any retry or fallback, with the
    kwargs that it really got.
    """

    def __init__(
        self, guard: Guard, prompt: PromptValue, config: RunnableConfig, kwargs: dict[str, Any]
    ) -> None:
        self._guard, self._policy = guard, guard.engine.policy
        self._prompt, self._config, self._kwargs = prompt, hidden(config), kwargs
        self._checks: list[Check] = []
        self._decided: Decision | None = None
        self._replier: ModelReplier

    def invoke(self) -> Any:
        try:
            model = self._tapped(self._guard.engine.start)
            return self._judged(model.invoke(self._prompt, self._config, **self._kwargs))
        finally:
            self._cancel()

    async def ainvoke(self) -> Any:
        await take_turn()
        try:
            model = self._tapped(self._guard.engine.astart)
            return await self._ajudged(
                await model.ainvoke(self._prompt, self._config, **self._kwargs)
            )
        finally:
            self._cancel()

    def stream(self) -> Iterator[Any]:
        if self._policy.holds_answer:
            self._decided = self._guard.engine.decide(self._conversation())
            if not self._decided.skip:
                yield _piece(self.invoke(), "last")
                return
        try:
            model, pieces = self._tapped(self._guard.engine.start), []
            for piece in model.stream(self._prompt, self._config, **self._kwargs):
                pieces.append(piece)
                if not self._is_held:
                    yield _piece(piece)
            yield from self._ending(self._judged(self._joined(pieces)))
        finally:
            self._cancel()

    async def astream(self) -> AsyncIterator[Any]:
        if self._policy.holds_answer:
            self._decided = await self._guard.engine.adecide(self._conversation())
            if not self._decided.skip:
                yield _piece(await self.ainvoke(), "last")
                return
        await take_turn()
        try:
            model, pieces = self._tapped(self._guard.engine.astart), []
            async with closed(model.astream(self._prompt, self._config, **self._kwargs)) as stream:
                async for piece in stream:
                    pieces.append(piece)
                    if not self._is_held:
                        yield _piece(piece)
            for piece in self._ending(await self._ajudged(self._joined(pieces))):
                yield piece
        finally:
            self._cancel()

    def _conversation(self) -> Conversation:
        return read_conversation(self._prompt.to_messages())

    @property
    def _is_held(self) -> bool:
        return bool(self._checks) and self._checks[-1].holds_answer

    def _joined(self, pieces: list[Any]) -> AIMessage | str:
        if self._is_held or all(isinstance(piece, str) for piece in pieces):
            return pieces[0] if len(pieces) == 1 else "".join(pieces)
        last = AIMessageChunk(content="", chunk_position="last")
        return add_ai_message_chunks(*map(_piece, pieces), last)

    def _ending(self, reply: AIMessage | str) -> Iterator[AIMessageChunk | str]:
        if self._is_held:
            yield _piece(reply, "last")
        elif not isinstance(reply, str):
            verdict = {key: value for key, value in reply.response_metadata.items() if key == "rds"}
            empty: Any = "" if isinstance(reply.content, str) else []
            yield AIMessageChunk(content=empty, response_metadata=verdict, chunk_position="last")

    def _tapped(self, start: Callable[[Sampler, Decision | None], Check]) -> AnyRunnable:
        def begin(model: Model, config: RunnableConfig, kwargs: dict[str, Any]) -> Choice:
            if not is_model(model) or hasattr(model, "guard"):
                raise UnsupportedError(
                    f"{type(model).__name__} is not a model, or is already guarded. "
                    "Guard each model once, before you put it in a wrapper."
                )
            self._cancel()
            guard = self._guard
            sampler = ModelSampler(
                model,
                self._prompt,
                kwargs,
                config,
                guard.skipped_tools,
                is_parsed=not guard.takes_abstention,
            )
            # A stream decided before it could see a schema among the model's kwargs.
            self._checks.append(start(sampler, None if sampler.wants_structure else self._decided))
            self._replier = ModelReplier(
                self._prompt, kwargs, self._config, takes_abstention=guard.takes_abstention
            )
            if not self._is_held:
                return model, kwargs
            changes = unstreamed(model, config)
            model = model.model_copy(update=changes) if changes else model
            return Whole(model), {name: value for name, value in kwargs.items() if name != "stream"}

        return map_models(
            self._guard.inner,
            lambda model: Deferred(model, lambda _, config, kwargs: begin(model, config, kwargs)),
        )

    def _judged(self, answer: Any) -> Any:
        if calls_only(answer, self._guard.skipped_tools):
            return answer
        return deliver(self._checks[-1].finish(self._read(answer)), self._replier, self._policy)

    async def _ajudged(self, answer: Any) -> Any:
        if calls_only(answer, self._guard.skipped_tools):
            return answer
        outcome = await self._checks[-1].afinish(self._read(answer))
        return await adeliver(outcome, self._replier, self._policy)

    def _read(self, answer: AIMessage | str) -> Candidate:
        if isinstance(answer, str):
            return Candidate(answer.removeprefix(self._prompt.to_string()) or answer, answer)
        return read_message(answer, self._guard.skipped_tools)

    def _cancel(self) -> None:
        for check in self._checks:
            check.cancel()


def _piece(reply: AIMessage | str, position: Any = None) -> Any:
    """The model's own last chunk is not the last: the verdict's is."""
    if isinstance(reply, str):
        return reply
    chunk = as_chunk(reply)
    chunk.chunk_position = position
    return chunk
