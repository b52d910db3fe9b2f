"""Decide whether a reply is right, where a record has no label."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeAlias

from rds_guard.errors import ConfigurationError, FileError, MissingExtraError
from rds_guard.evaluation.io.records import Record
from rds_guard.evaluation.model_grader import ModelGrader
from rds_guard.evaluation.reference import gives_reference
from rds_guard.models import Peer, kind_of
from rds_guard.policy.values import PeerLike
from rds_guard.scoring.encoders import Encoder, load_encoder
from rds_guard.scoring.kinds.polarity import stated_polarity
from rds_guard.scoring.kinds.prose import main_sentences, terms_of
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.markup import plain
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reasoning import without_reasoning
from rds_guard.scoring.text.reply import parse_reply
from rds_guard.scoring.text.sentences import Sentence
from rds_guard.scoring.text.terms import read_terms

Grade: TypeAlias = Callable[[str, list[str]], object] | PeerLike

MODEL_PREFIX = "model:"
UNSURE = "unsure"

# Only free text in JSON needs it, so an offline setup with its own encoder never loads it.
_ENCODER = Encoder(lambda texts: load_encoder(None)(texts))
_ROUGE_CUTOFF = 0.3
_WORD = re.compile(
    r"[\u0e00-\u0eff\u3040-\u9fff]|(?:(?<!\w)-(?=\d))?\d+(?:[.,]\d+)*|[^\W\d_\u3040-\u9fff]+"
)


class Grader:
    """Uses a record's own label where it has one. `used` counts how the answers were graded.

    If `is_strict`, as for a guarantee, an answer that `"auto"` isn't sure of is wrong.
    """

    def __init__(self, grade: Grade = "auto", *, is_strict: bool = False) -> None:
        if isinstance(grade, str) and grade.startswith(MODEL_PREFIX):
            grade = Peer(grade.removeprefix(MODEL_PREFIX))
        is_model = kind_of(grade) in ("peer", "runnable")
        if not (is_model or callable(grade) or grade in ("auto", *_RULES)):
            raise ConfigurationError(
                f"grade={grade!r:.60} is unknown. Use 'auto', 'exact', 'rouge', 'contains', "
                "'model:NAME', or a function (answer, references)."
            )
        self._model = ModelGrader(grade) if is_model else None
        self._grade, self._is_strict = grade, is_strict
        self.used: Counter[str] = Counter()

    def answer(self, record: Record) -> bool:
        if record.correct is not None:
            self.used["label"] += 1
            return record.correct
        if not record.references:
            raise FileError(f"{record.where}: it has neither 'correct' nor a 'reference'. Add one.")
        self.used[UNSURE if self.is_unsure(record) else self._name(record)] += 1
        return self._apply(record, record.answer.text)

    def is_unsure(self, record: Record) -> bool:
        """Whether the answer has no label, and seems right to `"auto"` without plainly being so."""
        if self._grade != "auto" or record.correct is not None:
            return False
        text = record.answer.text
        return _gives(record, text, surely=False) and not _gives(record, text, surely=True)

    def sample(self, record: Record, index: int) -> bool | None:
        """Whether the sample at `index` is right, or None if it can't be graded."""
        label, text = record.sample_correct[index], record.samples[index].text
        if label is None and text == record.answer.text:
            label = record.correct
        return self._apply(record, text) if label is None and record.references else label

    def _name(self, record: Record) -> str:
        if self._model:
            return MODEL_PREFIX + self._model.name
        if callable(self._grade):
            return f"function {getattr(self._grade, '__name__', '')}".strip()
        if self._grade != "auto":
            return str(self._grade)
        is_closed = all(_number(r) or _words(r) in (["yes"], ["no"]) for r in record.references)
        return "exact" if is_closed else "contains"

    def _apply(self, record: Record, reply: str) -> bool:
        if self._model:
            return self._model(record.question, reply, record.references)
        if callable(self._grade):
            return bool(self._grade(reply, list(record.references)))
        if self._grade == "auto":
            return _gives(record, reply, surely=self._is_strict)
        rule = _RULES[self._name(record)]
        return any(rule(without_reasoning(reply), reference) for reference in record.references)


def _gives(record: Record, reply: str, *, surely: bool) -> bool:
    return any(
        gives_reference(reply, each, record.conversation, _ENCODER, surely=surely)
        for each in record.references
    )


def final_answer(reply: str) -> str:
    """A reply's answer, normalized for voting: its yes or no, its only number, or its words."""
    read = parse_reply(without_reasoning(reply), Question())
    if not read.sentences:
        return ""
    if (is_yes := stated_polarity(read.sentences[0])) is not None:
        return "yes" if is_yes else "no"
    part = main_sentences(read, frozenset())
    numbers = set(_numbers(part))
    return min(numbers) if len(numbers) == 1 else " ".join(_words(" ".join(s.text for s in part)))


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
    """The number, if the text is one number with or without a unit, and otherwise None."""
    terms = phrases.content(read_terms(plain(text)))
    return terms[0].text if len(terms) == 1 and terms[0].value else None


def _numbers(sentences: list[Sentence]) -> list[str]:
    return [term.text for term in terms_of(sentences) if term.value]


def _exact(reply: str, reference: str) -> bool:
    if (number := _number(reference)) is None:
        wanted = " ".join(_words(reference)) or reference
        return wanted in (" ".join(_words(reply)), final_answer(reply), reply)
    read = parse_reply(reply, Question())
    return _numbers(main_sentences(read, frozenset()))[-1:] == [number]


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
