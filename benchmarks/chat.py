"""How often the default policy stops good and bad chat replies, and which turns it skips."""

import itertools
from collections import Counter
from pathlib import Path

from langchain_core.language_models import BaseChatModel
from langchain_core.messages import AIMessage
from langchain_core.outputs import ChatGeneration, ChatResult

from benchmarks.claims import conversation_of, is_skipped
from benchmarks.common import EVERYDAY, SETS, load, print_table, samples_parser
from rds_guard import Policy, guard, verdict_of
from rds_guard.engine.engine import Engine

OWN_CASES = Path(__file__).with_name("chat_cases")
READER_CASES = Path(__file__).with_name("reader_cases")
NO_CLAIM = "Thanks for asking!"  # The reply to a prompt that has no recorded one.
POLICY = Policy(n=4, on_uncertain="abstain")


class Recorded(BaseChatModel):
    """Gives a case's answer at temperature 0, and its samples in turn at any other."""

    answer: str
    samples: object
    temperature: float = 0.0

    @property
    def _llm_type(self):
        return "recorded"

    def _generate(self, messages, stop=None, run_manager=None, **kwargs):
        text = next(self.samples) if self.temperature else self.answer
        return ChatResult(generations=[ChatGeneration(message=AIMessage(text))])


def verdict_on(case, policy=POLICY):
    model = Recorded(answer=case["answer"], samples=itertools.cycle(case["samples"]))
    return verdict_of(guard(model, policy).invoke(case["messages"]))


def is_right(case, verdict):
    """A refusal that the samples don't share reaches the user, and is caught if it is uncertain."""
    return verdict.action == "pass" if case["expect"] == "pass" else verdict.status == "uncertain"


def share(count, total):
    return f"{count} of {total} ({count / total:.1%})" if total else ""


def chat_tables(sets):
    totals, by_kind = [], {}
    for name, cases in sets.items():
        count = Counter((case["kind"], case["expect"]) for case in cases)
        right = Counter(
            (case["kind"], case["expect"]) for case in cases if is_right(case, verdict_on(case))
        )
        totals.append([name])
        for expect in ("pass", "stop"):
            keys = [key for key in count if key[1] == expect]
            totals[-1].append(share(*(sum(each[key] for key in keys) for each in (right, count))))
        by_kind[name] = [
            [kind, *(share(right[kind, to], count[kind, to]) for to in ("pass", "stop"))]
            for kind in sorted({kind for kind, _ in count})
        ]
    header = ["Good replies passed", "Bad replies stopped"]
    print_table("Chat cases", ["Cases", *header], totals)
    for name in ("Chat, held out", "Code, SQL, maths and data, held out"):
        print_table(f"{name}, by kind", ["Kind", *header], by_kind[name])


def gate_table(folder):
    groups = {}
    for name in ("clinc", "justeval"):
        for row in load(folder / "prompts", name):
            category = row["category"]
            category = "writing and role-play" if category in ("writing", "role-play") else category
            groups.setdefault(f"{name}: {category}", []).append(row | {"answer": NO_CLAIM})
    groups["The eight sets"] = [row for name in SETS for row in load(folder, name)]
    groups["wide"] = rows_in(folder / "wide", "*")
    groups |= {name: load(folder / "everyday", name) for name in EVERYDAY}
    # With an encoder of the user's own, the gate goes by words alone and never calls it.
    engines = [Engine(Policy()), Engine(Policy(encoder=lambda texts: []))]
    table = []
    for name, rows in groups.items():
        counts = (sum(is_skipped(row, engine) for row in rows) for engine in engines)
        fiction = sum(not engines[0].decide(conversation_of(row)).may_check_text for row in rows)
        table.append([name, *(share(count, len(rows)) for count in (*counts, fiction))])
    header = ["Prompts", "Skipped", "With another encoder", "Skipped whatever the reply"]
    print_table("Turns skipped", header, table)


def rows_in(folder, pattern):
    return [
        row for path in sorted(folder.glob(f"{pattern}.jsonl")) for row in load(folder, path.stem)
    ]


def development_cases():
    patterns = ("development-*", "explanations-*", "claims", "reworded-development")
    return [row for pattern in patterns for row in rows_in(OWN_CASES, pattern)]


def chat_sets():
    return {
        "Chat, development": rows_in(OWN_CASES, "development-*"),
        "Chat, held out": rows_in(OWN_CASES, "held-out-*"),
        "Chat, unseen": load(OWN_CASES, "unseen"),
        "Explanations, development": rows_in(OWN_CASES, "explanations-*"),
        "Claims, development": load(OWN_CASES, "claims"),
        "Freely reworded, development": load(OWN_CASES, "reworded-development"),
        "Freely reworded, held out": load(OWN_CASES, "reworded-held-out"),
        "Support bots and pipelines, development": load(OWN_CASES, "turns"),
    }


if __name__ == "__main__":
    parser = samples_parser(__doc__)
    parser.add_argument("--cases", type=Path, help="a further file of chat cases")
    given = parser.parse_args()
    sets = {
        **chat_sets(),
        "Code, SQL, maths and data, development": load(READER_CASES, "development-formal"),
        "Code, SQL, maths and data, held out": load(READER_CASES, "held-out-formal"),
        "Other languages, development": load(READER_CASES, "development-languages"),
        "Other languages, held out": load(READER_CASES, "held-out-languages"),
    }
    if given.cases:
        sets[given.cases.name] = load(given.cases.parent, given.cases.stem)
    chat_tables(sets)
    gate_table(given.samples)
