"""One guarded call to a LangChain model."""

from collections.abc import AsyncIterator, Hashable, Iterator, Set
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from langchain_core.messages import AIMessage, AIMessageChunk
from langchain_core.messages.ai import add_ai_message_chunks
from langchain_core.prompt_values import PromptValue
from langchain_core.rate_limiters import BaseRateLimiter
from langchain_core.runnables import RunnableConfig

from rds_guard.engine.admission import AnswerTurn
from rds_guard.engine.check import Check, Engine
from rds_guard.engine.deliver import adeliver, deliver
from rds_guard.engine.outcome import Outcome
from rds_guard.engine.sampler import Candidate
from rds_guard.engine.skipping import Decision
from rds_guard.engine.turns import take_turn
from rds_guard.errors import UnsupportedError
from rds_guard.integrations.langchain.finality import final_in_graph
from rds_guard.integrations.langchain.handlers import Muting
from rds_guard.integrations.langchain.messages import (
    as_chunk,
    calls_only,
    read_conversation,
    read_message,
)
from rds_guard.integrations.langchain.replier import ModelReplier
from rds_guard.integrations.langchain.sampler import Model, ModelSampler, unstreamed
from rds_guard.integrations.langchain.tracing import as_current, aunder, hidden, under
from rds_guard.integrations.langchain.unparsed import flaw_in, reply_in
from rds_guard.integrations.langchain.wrappers import (
    AnyRunnable,
    Choice,
    Deferred,
    Whole,
    closed,
    is_model,
    map_models,
    unbound,
)
from rds_guard.scoring.conversation import Conversation


@dataclass(frozen=True, repr=False, eq=False)
class Guard:
    """A model, maybe in wrappers, and how it is guarded."""

    inner: AnyRunnable
    engine: Engine
    takes_abstention: bool = True
    skipped_tools: Set[str] = frozenset()  # A reply that calls only these goes unchecked.
    ends_agent: bool = False  # RDSMiddleware is there to end the agent's loop on an abstention.


class Call:
    """The user's wrappers run as they are, and sampling starts when one reaches a model.

    So the samples come from the model that answers, after any retry or fallback, with the
    kwargs that it really got.
    """

    def __init__(
        self,
        guard: Guard,
        prompt: PromptValue,
        config: RunnableConfig,
        kwargs: dict[str, Any],
        *,
        relays_tokens: bool = False,  # The guard's own run gives them to the config's handlers.
    ) -> None:
        policy = self._policy = guard.engine.policy
        self._guard = guard
        self._muting = Muting(not policy.include_samples) if policy.holds_answer else None
        if self._muting or relays_tokens:
            config = (self._muting or Muting()).config(config)
        self._prompt, self._config, self._kwargs = prompt, hidden(config), kwargs
        self._checks: list[Check] = []
        self._decided: Decision | None = None
        self._parse_error: Exception | None = None
        self._replier: ModelReplier

    def invoke(self) -> Any:
        with self._running(), as_current(self._config):
            model = self._tapped(blocking=True)
            try:
                answer = model.invoke(self._prompt, self._config, **self._kwargs)
            except Exception as error:
                answer = self._unparsed(error)
            return self._judged(answer)

    async def ainvoke(self) -> Any:
        await take_turn()
        with self._running(), as_current(self._config):
            model = self._tapped(blocking=False)
            try:
                answer = await model.ainvoke(self._prompt, self._config, **self._kwargs)
            except Exception as error:
                answer = self._unparsed(error)
            return await self._ajudged(answer)

    def stream(self) -> Iterator[Any]:
        if self._policy.holds_answer:
            self._decided = self._guard.engine.decide(self._conversation())
            if not self._decided.skip:
                yield _piece(self.invoke(), "last")
                return
        with self._running():
            model, pieces = self._tapped(blocking=True), []
            stream = model.stream(self._prompt, self._config, **self._kwargs)
            for piece in under(self._config, stream):
                pieces.append(piece)
                if not self._is_held:
                    yield _piece(piece)
            yield from self._ending(self._judged(self._joined(pieces)))

    async def astream(self) -> AsyncIterator[Any]:
        if self._policy.holds_answer:
            self._decided = await self._guard.engine.adecide(self._conversation())
            if not self._decided.skip:
                yield _piece(await self.ainvoke(), "last")
                return
        await take_turn()
        with self._running():
            model, pieces = self._tapped(blocking=False), []
            inner = model.astream(self._prompt, self._config, **self._kwargs)
            async with closed(aunder(self._config, inner)) as stream:
                async for piece in stream:
                    pieces.append(piece)
                    if not self._is_held:
                        yield _piece(piece)
            for piece in self._ending(await self._ajudged(self._joined(pieces))):
                yield piece

    @contextmanager
    def _running(self) -> Iterator[None]:
        try:
            with final_in_graph(self._config, self._guard.engine, self._request):
                yield
        finally:
            self._cancel()

    def _request(self) -> Hashable:
        bound = unbound(self._guard.inner)[1] | self._kwargs
        return hash((self._conversation(), repr(bound)))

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

    def _tapped(self, *, blocking: bool) -> AnyRunnable:
        def begin(
            model: Model, _: object, config: RunnableConfig, kwargs: dict[str, Any]
        ) -> Choice:
            choice = self._begin(model, config, kwargs, blocking=blocking)
            if blocking:
                self._checks[-1].turn.wait()
            return choice

        async def ready() -> None:
            await self._checks[-1].turn.await_slot()

        return map_models(
            self._guard.inner,
            lambda model: Deferred(model, partial(begin, model), None if blocking else ready),
            reconfigure=self._muting.config if self._muting else None,
        )

    def _begin(
        self, model: Model, config: RunnableConfig, kwargs: dict[str, Any], *, blocking: bool
    ) -> Choice:
        if not is_model(model) or hasattr(model, "guard"):
            raise UnsupportedError(
                f"{type(model).__name__} is not a model, or is already guarded. "
                "Guard each model once, before you put it in a wrapper."
            )
        self._cancel()
        if self._muting and model.callbacks:
            model = model.model_copy(update={"callbacks": self._muting.callbacks(model.callbacks)})
        guard, takes = self._guard, self._guard.takes_abstention
        sampler = ModelSampler(
            model, self._prompt, kwargs, config, guard.skipped_tools, is_parsed=not takes
        )
        start = guard.engine.start if blocking else guard.engine.astart
        # A stream decided before it could see a schema among the model's kwargs.
        self._checks.append(start(sampler, None if sampler.wants_structure else self._decided))
        self._replier = ModelReplier(
            self._prompt, kwargs, self._config, takes_abstention=takes, source=model
        )
        changes = unstreamed(model, config) if self._is_held else {}
        if sampler.rate_limiter is not None:
            changes["rate_limiter"] = _AnswerFirst(sampler.rate_limiter, self._checks[-1].turn)
        model = model.model_copy(update=changes) if changes else model
        if not self._is_held:
            return model, kwargs
        return Whole(model), {name: value for name, value in kwargs.items() if name != "stream"}

    def _unparsed(self, error: Exception) -> AIMessage:
        """An error that quotes the answer goes out only if the answer may."""
        if not (self._is_held and flaw_in(error)):
            raise error
        self._parse_error = error
        return reply_in(error)

    def _raise_if_passed(self, outcome: Outcome) -> None:
        if self._parse_error and outcome.verdict.action in ("pass", "review"):
            raise self._parse_error

    def _judged(self, answer: Any) -> Any:
        if calls_only(answer, self._guard.skipped_tools):
            return answer
        outcome = self._checks[-1].finish(self._read(answer))
        self._raise_if_passed(outcome)
        with as_current(self._config):
            return deliver(outcome, self._replier, self._policy)

    async def _ajudged(self, answer: Any) -> Any:
        if calls_only(answer, self._guard.skipped_tools):
            return answer
        outcome = await self._checks[-1].afinish(self._read(answer))
        self._raise_if_passed(outcome)
        with as_current(self._config):
            return await adeliver(outcome, self._replier, self._policy)

    def _read(self, answer: AIMessage | str) -> Candidate:
        if isinstance(answer, str):
            return Candidate(answer.removeprefix(self._prompt.to_string()) or answer, answer)
        return read_message(answer, self._guard.skipped_tools)

    def _cancel(self) -> None:
        for check in self._checks:
            check.cancel()


@dataclass(frozen=True)
class _AnswerFirst(BaseRateLimiter):
    """The model's rate limiter. It tells the samples when the answer has had its turn."""

    limiter: BaseRateLimiter
    turn: AnswerTurn

    def acquire(self, *, blocking: bool = True) -> bool:
        acquired = self.limiter.acquire(blocking=blocking)
        self.turn.pass_rate_limiter()
        return acquired

    async def aacquire(self, *, blocking: bool = True) -> bool:
        acquired = await self.limiter.aacquire(blocking=blocking)
        self.turn.pass_rate_limiter()
        return acquired


def _piece(reply: AIMessage | str, position: Any = None) -> Any:
    """The model's own last chunk is not the last: the verdict's is."""
    if isinstance(reply, str):
        return reply
    chunk = as_chunk(reply)
    chunk.chunk_position = position
    return chunk
