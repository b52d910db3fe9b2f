"""One guarded call to a LangChain model: make the user's own request, with a `Check` beside it."""

from collections.abc import AsyncIterator, Iterator, Set
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from langchain_core.messages import AIMessage
from langchain_core.prompt_values import PromptValue
from langchain_core.runnables import RunnableConfig

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.check import Check
from rds_guard.engine.concurrency import stagger_start
from rds_guard.engine.engine import Engine
from rds_guard.engine.skipping import Decision
from rds_guard.errors import UnsupportedError
from rds_guard.integrations.error_text import hiding_words
from rds_guard.integrations.langchain import tracing
from rds_guard.integrations.langchain.callback_filter import CallbackFilter
from rds_guard.integrations.langchain.chunks import inner_chunk, join_chunks, last_chunks
from rds_guard.integrations.langchain.messages import calls_only, read_conversation, read_message
from rds_guard.integrations.langchain.no_retry import no_retry_in_agent
from rds_guard.integrations.langchain.parse_errors import incomplete_reason_of, reply_in
from rds_guard.integrations.langchain.rate_limiter import AnswerRateLimiter
from rds_guard.integrations.langchain.reply_builder import MessageBuilder
from rds_guard.integrations.langchain.sampler import ModelSampler
from rds_guard.integrations.langchain.stream_start import OnStreamStart
from rds_guard.integrations.langchain.wrappers import (
    AnyRunnable,
    LazyRunnable,
    Model,
    NonStreaming,
    Resolved,
    closing_stream,
    is_model,
    map_models,
    streaming_off,
    would_stream,
)
from rds_guard.integrations.verdicts import verdict_of
from rds_guard.models import Guarded, guard_of
from rds_guard.scoring.conversation import Conversation
from rds_guard.verdict import PASSING_ACTIONS


@dataclass(frozen=True, repr=False, eq=False)
class Guard(Guarded):
    """A model, possibly inside bindings, retries or fallbacks, and how it is guarded."""

    inner: AnyRunnable
    engine: Engine
    accepts_abstention: bool = True  # False if a parser follows that would fail on one.
    skipped_tools: Set[str] = frozenset()  # A reply that calls only these goes unchecked.
    has_middleware: bool = False  # RDSMiddleware will end the agent's loop on an abstention.


class Call:
    """Runs the user's wrappers unchanged, and starts a `Check` when one of them reaches a model.

    The samples therefore come from the model that really answers, after any retry or fallback,
    and with the kwargs that it really got.
    """

    def __init__(
        self,
        guard: Guard,
        prompt: PromptValue,
        config: RunnableConfig,
        kwargs: dict[str, Any],
        *,
        relays_tokens: bool = False,  # The guard's own run sends the tokens to the handlers.
    ) -> None:
        policy = self._policy = guard.engine.policy
        self._guard = guard
        self._filter = CallbackFilter(not policy.include_samples) if policy.holds_answer else None
        if self._filter or relays_tokens:
            config = (self._filter or CallbackFilter()).config(config)
        self._prompt, self._config, self._kwargs = prompt, tracing.child_config(config), kwargs
        self._checks: list[Check[Any]] = []  # One for each attempt. The last one is in use.
        self._decision: Decision | None = None
        self._parse_error: Exception | None = None
        self._is_stream = relays_tokens

    def invoke(self) -> Any:
        with self._running(), tracing.as_current(self._config):
            model = self._intercepted(blocking=True)
            try:
                answer = model.invoke(self._prompt, self._config, **self._kwargs)
            except Exception as error:
                answer = self._answer_in(error)
            return self._finish(answer)

    async def ainvoke(self) -> Any:
        await stagger_start()
        with self._running(), tracing.as_current(self._config):
            model = self._intercepted(blocking=False)
            try:
                answer = await model.ainvoke(self._prompt, self._config, **self._kwargs)
            except Exception as error:
                answer = self._answer_in(error)
            return await self._afinish(answer)

    def stream(self) -> Iterator[Any]:
        if self._policy.holds_answer:
            self._decision = self._guard.engine.decide(self._conversation())
            if self._decision.may_check_text:  # Nothing can go out early.
                yield from last_chunks(self.invoke())
                return
        with self._running():
            model, chunks = self._intercepted(blocking=True), []
            stream = model.stream(self._prompt, self._config, **self._kwargs)
            for chunk in tracing.iterate_in(self._config, stream):
                chunks.append(chunk)
                if not self._is_held:
                    yield inner_chunk(chunk)
            sent = None if self._is_held else join_chunks(chunks)
            yield from last_chunks(self._finish(chunks[0] if sent is None else sent), sent)

    async def astream(self) -> AsyncIterator[Any]:
        if self._policy.holds_answer:
            self._decision = await self._guard.engine.adecide(self._conversation())
            if self._decision.may_check_text:
                for chunk in last_chunks(await self.ainvoke()):
                    yield chunk
                return
        await stagger_start()
        with self._running():
            model, chunks = self._intercepted(blocking=False), []
            inner = model.astream(self._prompt, self._config, **self._kwargs)
            async with closing_stream(tracing.aiterate_in(self._config, inner)) as stream:
                async for chunk in stream:
                    chunks.append(chunk)
                    if not self._is_held:
                        yield inner_chunk(chunk)
            sent = None if self._is_held else join_chunks(chunks)
            reply = await self._afinish(chunks[0] if sent is None else sent)
            for chunk in last_chunks(reply, sent):
                yield chunk

    @contextmanager
    def _running(self) -> Iterator[None]:
        try:
            with no_retry_in_agent(self._config):
                yield
        finally:
            self._cancel()

    def _conversation(self) -> Conversation:
        return read_conversation(self._prompt.to_messages())

    @property
    def _is_held(self) -> bool:
        return bool(self._checks) and self._checks[-1].holds_answer

    def _intercepted(self, *, blocking: bool) -> AnyRunnable:
        """A copy of the user's wrappers, in which calling a model first starts a check."""

        def resolve(
            model: Model, _: object, config: RunnableConfig, kwargs: dict[str, Any]
        ) -> Resolved:
            model = self._start_check(model, config, kwargs, blocking=blocking)
            if blocking:
                self._checks[-1].permit.acquire()
            if not self._is_held:
                return model, kwargs
            return NonStreaming(model), {k: v for k, v in kwargs.items() if k != "stream"}

        async def ready() -> None:
            await self._checks[-1].permit.aacquire()

        return map_models(
            self._guard.inner,
            lambda model: LazyRunnable(model, partial(resolve, model), None if blocking else ready),
            reconfigure=self._filter.config if self._filter else None,
        )

    def _start_check(
        self, model: Model, config: RunnableConfig, kwargs: dict[str, Any], *, blocking: bool
    ) -> Model:
        """Start checking a call to `model`. Return the model to ask for the answer."""
        if not is_model(model) or guard_of(model):
            raise UnsupportedError(
                f"{type(model).__name__} is not a model, or is already guarded. "
                "Guard each model once, before you put it in a wrapper."
            )
        self._cancel()  # An earlier attempt has failed.
        if self._filter and model.callbacks:
            model = model.model_copy(update={"callbacks": self._filter.callbacks(model.callbacks)})
        guard, accepts = self._guard, self._guard.accepts_abstention
        streams = would_stream(model, kwargs, is_asked=self._is_stream)
        given = model, self._prompt, kwargs, config, guard.skipped_tools
        sampler = ModelSampler(*given, is_parsed=not accepts, is_stream=streams)
        builder = MessageBuilder(
            self._prompt, kwargs, self._config, accepts_abstention=accepts, source=model
        )
        check = Check(guard.engine, sampler, builder, blocking=blocking, decision=self._decision)
        self._checks.append(check)
        changes: dict[str, Any] = {}
        if check.holds_answer:  # Some models answer only in a stream. No handler gets its tokens.
            changes = {"streaming": True} if streams else streaming_off(model, config)
        if check.awaits_stream:
            changes["callbacks"] = OnStreamStart(check.begin).beside(model.callbacks)
        if sampler.rate_limiter is not None:
            changes["rate_limiter"] = AnswerRateLimiter(sampler.rate_limiter, check.permit)
        return model.model_copy(update=changes) if changes else model

    def _finish(self, answer: Any) -> Any:
        if calls_only(answer, self._guard.skipped_tools):
            return answer
        with tracing.as_current(self._config):
            return self._raise_parse_error_if_passed(self._checks[-1].finish(self._read(answer)))

    async def _afinish(self, answer: Any) -> Any:
        if calls_only(answer, self._guard.skipped_tools):
            return answer
        with tracing.as_current(self._config):
            return self._raise_parse_error_if_passed(
                await self._checks[-1].afinish(self._read(answer))
            )

    def _read(self, answer: AIMessage | str) -> Candidate:
        if isinstance(answer, str):  # A Hugging Face pipeline repeats the prompt.
            text = answer.removeprefix(self._prompt.to_string()) or answer
            return Candidate(text, answer, ending=None)
        return read_message(answer, self._guard.skipped_tools)

    def _answer_in(self, error: Exception) -> AIMessage:
        """Take the answer out of a parse error. The error quotes it, so it needs a verdict too."""
        if not (self._is_held and incomplete_reason_of(error)):
            with hiding_words(self._is_held):
                raise error
        self._parse_error = error
        return reply_in(error)

    def _raise_parse_error_if_passed(self, reply: Any) -> Any:
        """If an answer that failed to parse has passed the guard, raise its error after all."""
        if (
            self._parse_error
            and (verdict := verdict_of(reply))
            and verdict.action in PASSING_ACTIONS
        ):
            raise self._parse_error
        return reply

    def _cancel(self) -> None:
        for check in self._checks:
            check.cancel()
