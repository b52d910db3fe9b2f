"""Leave out each rule of `scoring/rules.py` in turn, and count the decisions that change."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from inspect import isgenerator
from unittest.mock import patch

from benchmarks.chat import READER_CASES, development_cases, rows_in
from benchmarks.claims import is_checked, outcome
from benchmarks.common import (
    EVERYDAY,
    SETS,
    is_held_out,
    load,
    load_wide,
    print_table,
    samples_parser,
)
from rds_guard.scoring import rules

ROWS_OF_A_QUIZ = 150


@contextmanager
def rules_without(left_out, applied):
    """Use every rule but one, and add those that find something to `applied`."""

    def watched(rule, *arguments):
        found = rule(*arguments)
        found = [*found] if isgenerator(found) else found
        if found:
            applied.add(rule.__name__)
        return found

    groups = (
        [partial(watched, r) for r in group if r.__name__ != left_out] for group in rules.RULES
    )
    with patch.object(rules, "RULES", rules.Rules(*groups)):
        yield


def decide(left_out, row):
    applied = set()
    with rules_without(left_out, applied):
        return outcome(row)[1], applied


def development_rows(folder):
    """Yield each row with its source, and whether the guard should stop it."""
    quizzes = [load(folder, name) for name in SETS] + [*load_wide(folder).values()]
    recorded = [row for rows in quizzes for row in rows[:ROWS_OF_A_QUIZ]]
    for name in (*EVERYDAY, "novelty_2025", "planted", "subtle"):
        recorded += load(folder / "everyday", name)
    for row in recorded:
        if not is_held_out(row):
            yield "recorded", not row.get("correct", True), row
    cases = [*development_cases(), *rows_in(READER_CASES, "development-*")]
    for row in cases:
        yield "written", row["expect"] == "stop", row


if __name__ == "__main__":
    folder = samples_parser(__doc__).parse_args().samples
    table = []
    with ProcessPoolExecutor() as pool:
        every = [*development_rows(folder)]
        checked = pool.map(is_checked, [row for *_, row in every], chunksize=32)
        every = [each for each, is_kept in zip(every, checked, strict=True) if is_kept]
        base = [*pool.map(partial(decide, None), [row for *_, row in every], chunksize=16)]
        for name in (rule.__name__ for group in rules.RULES for rule in group):
            # A rule can change only the rows on which it found something.
            at = [index for index, (_, applied) in enumerate(base) if name in applied]
            without = pool.map(partial(decide, name), [every[i][2] for i in at], chunksize=8)
            changes = Counter(
                (every[index][0], base[index][0] == every[index][1])
                for index, (is_stopped, _) in zip(at, without, strict=True)
                if is_stopped != base[index][0]
            )
            cells = (f"{changes[s, True]} / {changes[s, False]}" for s in ("recorded", "written"))
            table.append([f"`{name}`", len(at), *cells])
    header = ["Rule", "Rows it applies to", "Recorded: helps / harms", "Written: helps / harms"]
    print_table(f"Decisions that each rule changes, of {len(every):,}", header, table)
