"""Let the judge settle a close call: a local NLI model, or a chat model."""

import asyncio
import time
from dataclasses import replace
from functools import partial

from rds_guard.engine.assessment.score_answer import Assessment
from rds_guard.engine.concurrency import run_in_thread
from rds_guard.engine.engine import Engine
from rds_guard.engine.sampling.interface import Sampler
from rds_guard.scoring.judges.chat import judge_prompt, read_rulings
from rds_guard.verdict import Note, Usage


async def judged(
    assessment: Assessment, engine: Engine, sampler: Sampler, seconds: float, *, blocking: bool
) -> Assessment:
    """If the judge fails, the score stays as it is, with a note."""
    if (pairs := assessment.pairs_to_judge(engine.policy.cutoff)) is None:
        return assessment
    deadline, usage, notes, rulings = time.monotonic() + seconds, Usage(), [], None
    if nli := engine.nli_judge:
        try:
            work = run_in_thread(partial(nli, pairs, deadline=deadline))
            rulings = await asyncio.wait_for(work, seconds)
        except Exception as error:
            cause = "timed out" if isinstance(error, TimeoutError) else type(error).__name__
    else:
        judge = engine.chat_judge(sampler, judge_prompt(pairs), blocking=blocking)
        await judge.ask(deadline, attempts=1)  # The caller is waiting, and the rules can stand in.
        usage, notes = judge.usage.of_model(judge.name), judge.notes
        rulings = read_rulings(judge.reply.text, pairs) if judge.reply else None
        cause = "its reply isn't in the format" if judge.reply else judge.loss
    if rulings is None:
        message = f"The judge failed ({cause}), so the score is the rules' own."
        notes.append(Note("judge_failed", message))
    elif rulings:
        assessment = assessment.ruled(rulings, engine.policy)
    return replace(assessment, notes=(*assessment.notes, *notes), judge_usage=usage)
