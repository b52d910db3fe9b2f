"""One guarded call: make the user's own request, with a `Check` beside it."""

from contextlib import ExitStack
from typing import Any

from rds_guard.engine.check import Check
from rds_guard.engine.concurrency import stagger_start
from rds_guard.engine.engine import Engine
from rds_guard.errors import UnsupportedError
from rds_guard.integrations.error_text import hiding_words
from rds_guard.integrations.wire.json_data import as_json
from rds_guard.integrations.wire.refusal_cache import cache_refusal, cached_refusal
from rds_guard.integrations.wire.reply_builder import ResponseBuilder
from rds_guard.integrations.wire.request import Request
from rds_guard.integrations.wire.sampler import RequestSampler
from rds_guard.integrations.wire.stream import Relay


class Call:
    def __init__(self, request: Request, engine: Engine) -> None:
        if request.body.get("thread") and engine.policy.holds_answer:
            # The next turn would go on from the withheld answer, or from an id that isn't known.
            raise UnsupportedError(
                "A `thread` can't be guarded by a policy that withholds answers. Leave it out, "
                "and send the whole conversation in `messages`."
            )
        self._request, self._engine = request, engine
        self.sampler = RequestSampler(request, engine.policy)
        self._builder = ResponseBuilder(request)
        # A stream whose answer may be withheld must know before its first chunk if it is checked.
        self._decides_first = request.is_stream and engine.policy.holds_answer

    def run(self) -> Any:
        request, engine, sampler = self._request, self._engine, self.sampler
        if refusal := self._cached_refusal():
            return refusal
        decision = engine.decide(sampler.conversation) if self._decides_first else None
        check = Check(engine, sampler, self._builder, blocking=True, decision=decision)
        with ExitStack() as on_exit:
            on_exit.enter_context(check).permit.acquire()
            with hiding_words(check.holds_answer):
                answer = request.send()
            if request.is_stream:
                on_exit.pop_all()  # From here the stream cancels the check when it ends.
                return request.guarded_stream(answer, Relay(request, sampler, self._builder, check))
            return self._result(check.finish(sampler.read_answer(answer)))

    async def arun(self) -> Any:
        request, engine, sampler = self._request, self._engine, self.sampler
        await stagger_start()
        if refusal := self._cached_refusal():
            return refusal
        decision = await engine.adecide(sampler.conversation) if self._decides_first else None
        check = Check(engine, sampler, self._builder, blocking=False, decision=decision)
        with ExitStack() as on_exit:
            await on_exit.enter_context(check).permit.aacquire()
            with hiding_words(check.holds_answer):
                answer = await request.send()
            if request.is_stream:
                on_exit.pop_all()
                return request.guarded_stream(answer, Relay(request, sampler, self._builder, check))
            return self._result(await check.afinish(sampler.read_answer(answer)))

    def _cached_refusal(self) -> Any:
        if not self._builder.needs_structure or self._request.is_stream:
            return None
        refusal = cached_refusal(self._engine, self.sampler)
        return None if self._request.is_raw else refusal  # It has no HTTP response.

    def _result(self, reply: Any) -> Any:
        if self._builder.built_refusal:
            unpaid = self._request.build(
                as_json(reply) | {"usage": self._request.endpoint.no_usage}
            )
            cache_refusal(self._engine, self.sampler, self._request.parsed(unpaid))
        return self._request.handed_over(reply)
