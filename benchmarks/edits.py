"""Put one plausible error into a recorded reply, where its samples say otherwise."""

import random
import re

_NAME = r"(?<=[a-z,] )[A-Z][a-z]{2,}(?: [A-Z][a-z]{2,})*"
_NUMBER = r"(?<=[a-z,:] )(?<!Step )\d{1,4}(?![\w]|[.,]\d|[:.]\*)"
_VERB = r"\b(is|are|should|can|will|was)( not)?(?= (\w+ \w+))"


def edited(rows, seed=1):
    """Yield copies of the rows, each with a near number, another name, or a negation."""
    rng = random.Random(seed)
    names = [name for row in rows for name in re.findall(_NAME, row["answer"])]
    for row in rows:
        numbers = [each for each in _shared(row, _NUMBER) if int(each[0]) > 2]
        for found in rng.sample(numbers, min(2, len(numbers))):
            yield _with(row, found, str(_near(int(found[0]), rng)), "number")
        if named := _shared(row, _NAME):
            found = rng.choice(named)
            yield _with(row, found, rng.choice(names), "name")
            texts = [row["answer"], *row["samples"]]
            local = [name for text in texts for name in re.findall(_NAME, text)]
            if local := [name for name in local if not {*name.split()} & {*found[0].split()}]:
                yield _with(row, found, rng.choice(local), "name from the topic")
        if verbs := _shared(row, _VERB):
            found = rng.choice(verbs)
            yield _with(row, found, found[1] + ("" if found[2] else " not"), "negation")


def _shared(row, pattern):
    """The matches outside code that three samples in four have too, and the question hasn't."""
    code = [block.span() for block in re.finditer(r"(?s)```.*?```", row["answer"])]
    asked, kept = row.get("question") or str(row["messages"]), []
    for found in re.finditer(pattern, row["answer"]):
        text = f"{found[0]} {found[3]}" if found.groups() else found[0]
        word = re.compile(rf"(?<![\w.]){re.escape(text)}(?!\w)")
        having = sum(bool(word.search(sample)) for sample in row["samples"])
        is_code = any(start <= found.start() < end for start, end in code)
        if having >= 0.75 * len(row["samples"]) and text not in asked and not is_code:
            kept.append(found)
    return kept


def _near(number, rng):
    if 1400 < number < 2100:
        return number + rng.choice([-9, -3, -2, 2, 4, 11])
    return rng.choice([number * 2, number // 2, number + max(2, number // 3), number * 3 + 2])


def _with(row, found, text, category):
    answer = row["answer"][: found.start()] + text + row["answer"][found.end() :]
    span = [found.start(), found.start() + len(text)]
    return {**row, "answer": answer, "wrong_spans": [span], "category": category}
