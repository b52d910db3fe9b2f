"""Decide whether a reply is right, where a record has no label."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeAlias

from rds_guard.errors import ConfigurationError, FileError, MissingExtraError
from rds_guard.evaluation.records import Record
from rds_guard.scoring.focus import read_prose
from rds_guard.scoring.terms import FILLER, NUMBER, UNIT, read_terms
from rds_guard.scoring.text import plain, without_reasoning

Grade: TypeAlias = str | Callable[[str, list[str]], object]

_ROUGE_CUTOFF = 0.3
_WORD = re.compile(
    r"[\u0e00-\u0eff\u3040-\u9fff]|(?:(?<!\w)-(?=\d))?\d+(?:[.,]\d+)*|[^\W\d_\u3040-\u9fff]+"
)


class Grader:
    """Uses a record's own label where it has one. `used` counts how the answers were graded."""

    def __init__(self, grade: Grade = "auto") -> None:
        if not callable(grade) and grade != "auto" and grade not in _RULES:
            raise ConfigurationError(
                f"grade={grade!r} is unknown. Use 'auto', 'exact', 'rouge', 'contains', "
                "or a function (answer, references)."
            )
        self._grade = grade
        self.used: Counter[str] = Counter()

    def answer(self, record: Record) -> bool:
        if record.correct is not None:
            self.used["label"] += 1
            return record.correct
        if not record.references:
            raise FileError(f"{record.where}: it has neither 'correct' nor a 'reference'. Add one.")
        self.used[self._name(record)] += 1
        return self._apply(record, record.answer.text)

    def sample(self, record: Record, index: int) -> bool | None:
        """None where it can't be graded."""
        label, text = record.sample_correct[index], record.samples[index].text
        if label is None and text == record.answer.text:
            label = record.correct
        return self._apply(record, text) if label is None and record.references else label

    def _name(self, record: Record) -> str:
        if callable(self._grade):
            return f"function {getattr(self._grade, '__name__', '')}".strip()
        if self._grade != "auto":
            return self._grade
        is_closed = all(_number(r) or _words(r) in (["yes"], ["no"]) for r in record.references)
        return "exact" if is_closed else "contains"

    def _apply(self, record: Record, reply: str) -> bool:
        if callable(self._grade):
            return bool(self._grade(reply, list(record.references)))
        rule = _RULES[self._name(record)]
        return any(rule(without_reasoning(reply), reference) for reference in record.references)


def final_answer(reply: str) -> str:
    """A reply's answer in one spelling, for votes: its yes or no, its one number, or its words."""
    prose = read_prose([without_reasoning(reply)], frozenset())[0]
    if prose is None:
        return ""
    if prose.answer.yes is not None:
        return "yes" if prose.answer.yes else "no"
    numbers = prose.answer.values.get(NUMBER, frozenset())
    return min(numbers) if len(numbers) == 1 else " ".join(_words(prose.answer.text))


def majority(replies: Sequence[str]) -> tuple[int, int]:
    """The index of the first reply with the commonest answer, and that answer's votes."""
    keys = {reply: final_answer(reply) for reply in set(replies)}
    answers = [keys[reply] for reply in replies]
    winner, votes = Counter(answers).most_common(1)[0]
    return answers.index(winner), votes


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", plain(text).casefold())
    words = _WORD.findall(re.sub(r"[\u0300-\u036f]|(?<=\d),(?=\d{3})", "", letters))
    return [word for word in words if word not in ("a", "an", "the")] or words


def _number(text: str) -> str | None:
    """The number that the text is, with or without a unit."""
    terms = [term for term in read_terms(plain(text)) if term.kind not in (FILLER, UNIT)]
    return terms[0].text if len(terms) == 1 and terms[0].kind == NUMBER else None


def _exact(reply: str, reference: str) -> bool:
    if (number := _number(reference)) is None:
        wanted = " ".join(_words(reference)) or reference
        return wanted in (" ".join(_words(reply)), final_answer(reply), reply)
    prose = read_prose([reply], frozenset())[0]
    numbers = [t.text for t in read_terms(prose.answer.text if prose else "") if t.kind == NUMBER]
    return numbers[-1:] == [number]


def _contains(reply: str, reference: str) -> bool:
    wanted = " ".join(_words(reference))
    return f" {wanted} " in f" {' '.join(_words(reply))} " if wanted else reference in reply


def _rouge(reply: str, reference: str) -> bool:
    return bool(_rouge_scorer().score(reference, reply)["rougeL"].fmeasure > _ROUGE_CUTOFF)


@cache
def _rouge_scorer() -> Any:
    try:
        from rouge_score.rouge_scorer import RougeScorer
    except ImportError as error:
        raise MissingExtraError.of("Grading by ROUGE-L", "eval") from error
    # Its own tokenizer drops every letter outside a to z.
    tokenizer = SimpleNamespace(tokenize=lambda text: re.findall(r"[^\W_]+", text.casefold()))
    return RougeScorer(["rougeL"], tokenizer=tokenizer)


_RULES = {"exact": _exact, "rouge": _rouge, "contains": _contains}
