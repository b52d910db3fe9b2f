"""One guarded call on an OpenAI client: make the user's own request, with a `Check` beside it."""

import inspect
from contextlib import ExitStack
from typing import Any

from rds_guard.engine.check import Check
from rds_guard.engine.concurrency import stagger_start
from rds_guard.engine.engine import Engine
from rds_guard.integrations.openai.raw_response import raw_reply
from rds_guard.integrations.openai.refusal_cache import cache_refusal, cached_refusal
from rds_guard.integrations.openai.reply_builder import ResponseBuilder
from rds_guard.integrations.openai.request import Request
from rds_guard.integrations.openai.sampler import RequestSampler
from rds_guard.integrations.openai.stream import GuardedAsyncStream, GuardedStream, Relay


class Call:
    _builder_type, _relay_type = ResponseBuilder, Relay

    def __init__(self, request: Request, engine: Engine) -> None:
        self._request, self._engine = request, engine
        self._sampler = RequestSampler(request, engine.policy)
        self._builder = self._builder_type(request)
        # A stream whose answer may be withheld must know before its first chunk whether it is
        # checked.
        self._decides_first = request.is_stream and engine.policy.holds_answer

    def run(self) -> Any:
        request, engine, sampler = self._request, self._engine, self._sampler
        if refusal := self._cached_refusal():
            return refusal
        decision = None
        if self._decides_first:
            decision = engine.decide(sampler.conversation, wants_structure=sampler.wants_structure)
        check = Check(engine, sampler, self._builder, blocking=True, decision=decision)
        with ExitStack() as on_exit:
            on_exit.enter_context(check).permit.acquire()
            response = request.send()
            answer = self._parsed(response)
            if request.is_stream:
                on_exit.pop_all()  # From here the stream cancels the check when it ends.
                stream = GuardedStream(answer, self._relay_type(request, sampler, check))
                return self._result(response, stream)
            return self._result(response, check.finish(sampler.read_answer(answer)))

    async def arun(self) -> Any:
        request, engine, sampler = self._request, self._engine, self._sampler
        await stagger_start()
        if refusal := self._cached_refusal():
            return refusal
        decision = None
        if self._decides_first:
            decision = await engine.adecide(
                sampler.conversation, wants_structure=sampler.wants_structure
            )
        check = Check(engine, sampler, self._builder, blocking=False, decision=decision)
        with ExitStack() as on_exit:
            await on_exit.enter_context(check).permit.aacquire()
            response = await request.send()
            answer = self._parsed(response)
            answer = await answer if inspect.isawaitable(answer) else answer
            if request.is_stream:
                on_exit.pop_all()
                stream = GuardedAsyncStream(answer, self._relay_type(request, sampler, check))
                return self._result(response, stream)
            return self._result(response, await check.afinish(sampler.read_answer(answer)))

    def _parsed(self, response: Any) -> Any:
        return response.parse() if self._request.is_raw else response

    def _cached_refusal(self) -> Any:
        if not self._builder.needs_structure or self._request.is_stream:
            return None
        refusal = cached_refusal(self._engine, self._sampler)
        return refusal and self._handed_over(None, refusal)

    def _result(self, response: Any, reply: Any) -> Any:
        if self._builder.built_refusal:
            cache_refusal(self._engine, self._sampler, reply)
        return self._handed_over(response, reply)

    def _handed_over(self, response: Any, reply: Any) -> Any:
        """The reply in the form that the caller asked for. A raw one needs an HTTP response."""
        if not self._request.is_raw:
            return reply
        return response and raw_reply(response, reply, is_stream=self._request.is_stream)
