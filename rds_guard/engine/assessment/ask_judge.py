"""Get the judge's rulings on a call's open pairs, from a local NLI model or from a chat model."""

import asyncio
import time
from functools import partial

from rds_guard.engine.concurrency import run_in_thread
from rds_guard.engine.engine import Engine
from rds_guard.engine.sampling.interface import Sampler
from rds_guard.scoring.judges.chat import judge_prompt, read_rulings
from rds_guard.scoring.rulings import OpenPairs, Rulings
from rds_guard.verdict import Note, Usage


class Judging:
    """One call's use of the judge. A judge that fails gives no rulings, and leaves a note."""

    def __init__(self, engine: Engine, sampler: Sampler, *, blocking: bool) -> None:
        self.usage = Usage()
        self.notes: list[Note] = []
        self.has_failed = False
        self._engine, self._sampler, self._blocking = engine, sampler, blocking

    async def rulings(self, pairs: OpenPairs, seconds: float) -> Rulings:
        if (nli := self._engine.nli_judge) is None:
            return await self._ask_chat_model(pairs, time.monotonic() + seconds)
        work = partial(nli, pairs, deadline=time.monotonic() + seconds)
        try:
            return await asyncio.wait_for(run_in_thread(work), seconds)
        except TimeoutError:
            return self._fail("timed out")
        except Exception as error:
            return self._fail(type(error).__name__)

    async def _ask_chat_model(self, pairs: OpenPairs, deadline: float) -> Rulings:
        judge = self._engine.chat_judge(self._sampler, judge_prompt(pairs), blocking=self._blocking)
        # No retry: the caller is already waiting, and the rules' score can stand in.
        await judge.ask(deadline, attempts=1)
        self.usage = judge.usage.of_model(judge.name)
        self.notes += judge.notes
        if judge.reply is None:
            return self._fail(judge.loss)
        rulings = read_rulings(judge.reply.text, pairs)
        return self._fail("its reply isn't in the format") if rulings is None else rulings

    def _fail(self, cause: str) -> Rulings:
        self.has_failed = True
        message = f"The judge failed ({cause}), so the score is the rules' own."
        self.notes.append(Note("judge_failed", message))
        return {}
