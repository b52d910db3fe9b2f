"""A record as a row of the label sheet, and whether a row still shows that record."""

import hashlib
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal

from rds_guard.errors import FileError
from rds_guard.evaluation.io.label_sheet import DIGEST, writable
from rds_guard.evaluation.io.records import Record
from rds_guard.evaluation.labels.marks import Entry
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.reasoning import without_reasoning
from rds_guard.scoring.text.sentences import split_sentences
from rds_guard.scoring.text.terms import read_terms
from rds_guard.scoring.text.types import Date, Time

_TURNS = 7  # The latest turns that a row shows, beside the system prompt and the last question.
_LONGEST_CELL = 32_000  # Characters. Excel's limit is 32,767.
_LONGEST_VALUE = 40  # Characters. A spreadsheet reads no longer cell as a number or a date.
_IN_VIEW = 300  # Characters at the start of a cell.
_HEADINGS = "question system user assistant tool"
_COMPARED = 200  # Characters at the end of a question.
_CUT = re.compile(r"\w{0,100} \[.{1,3}\] \w*")  # Where a text was shortened, maybe inside a word.
_NOT_WESTERN_SYMBOL = re.compile(r"[^\w\x00-\xff€‚„…†‡‰‹›‘’“”•–—™]")


def row_of(record: Record, sheet: str) -> dict[str, str]:
    """It shows no score and no sample, since either would sway the reader."""
    return {
        "id": record.id,
        "question": _shortened(_with_question_first(_shown_conversation(record), record)),
        "answer": _shortened(without_reasoning(record.answer.text)),
        DIGEST: f"{_question_key(record)}-{_answer_key(record)}-{sheet}",
    }


class Matcher:
    """Finds a record's rows by their digest, or else by an id, which may be 7 for "007"."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._by_key: dict[object, list[Entry]] = defaultdict(list)
        for entry in entries:
            self._by_key[entry.digest.question or _id_key(entry.id)].append(entry)
        self._seen: set[str] = set()
        self.found: set[Entry] = set()

    def rows_of(self, record: Record) -> list[Entry]:
        """The rows that have the record's question. They may have another answer."""
        name = writable(record.id).strip()
        rows = [*self._by_key.get(_question_key(record), ()), *self._by_id(name, record)]
        if name in self._seen or not self.found.isdisjoint(rows):
            raise FileError(
                f"{record.where}: the id {name!r:.60} is used twice, so a label could belong to "
                "either record. Give each its own id."
            )
        self._seen.add(name)
        self.found.update(rows)
        return rows

    def _by_id(self, name: str, record: Record) -> Iterator[Entry]:
        """An id that is a line's number can pass to another question."""
        for entry in self._by_key.get(_id_key(name), ()):
            asked = (record.question, record.conversation.question or "")
            shown = _letters(entry.question)
            if not shown or any(_letters(text[-_COMPARED:]) in shown for text in asked):
                yield entry


def shows_answer(entry: Entry, record: Record) -> bool:
    """Whether the row has the record's answer, to the same conversation.

    A row that shows neither is taken on trust.
    """
    if entry.digest.answer:
        return entry.digest.answer == _answer_key(record)
    shown = _words(_CUT.sub(" ", entry.question).replace("[image or file]", ""))
    if shown - _words(" ".join([*_texts(record), record.question, _HEADINGS])):
        return False
    texts = {record.answer.text, without_reasoning(record.answer.text)}
    return not entry.answer or any(_is_saved_as(_shortened(text), entry.answer) for text in texts)


def _is_saved_as(text: str, cell: str) -> bool:
    """Allow for what a spreadsheet does to spaces, to values and to symbols that it can't save."""
    text, cell = (" ".join(writable(each).split()).lstrip("'") for each in (text, cell))
    if text == cell or (text.lower() == cell.lower() in ("true", "false")):
        return True
    as_saved = re.sub(r"\?+", "?", _NOT_WESTERN_SYMBOL.sub("?", text))
    if _letters(cell) and as_saved == re.sub(r"\?+", "?", cell):
        return True
    return max(len(text), len(cell)) <= _LONGEST_VALUE and _is_same_value(text, cell)


def _is_same_value(text: str, cell: str) -> bool:
    if (number := _as_number(text)) is not None:
        forms = (_as_number(cell), _as_number(cell.replace(",", ".")))  # Or with a decimal comma.
        is_equal = any(f is not None and math.isclose(f, number, rel_tol=1e-14) for f in forms)
        return is_equal and {*cell} & {*"$€£"} <= {*text}
    ours, theirs = (phrases.content(read_terms(each)) for each in (text, cell))
    is_moment = len(ours) == len(theirs) == 1 and isinstance(ours[0].value, Date | Time)
    return is_moment and ours[0].text == theirs[0].text


def _as_number(text: str) -> float | None:
    with suppress(ValueError):
        bare = re.sub(r"[$€£%\s]|,(?=\d{3}(?!\d))", "", text)
        return float(bare) / (100 if text.endswith("%") else 1)
    return None


def _words(text: str) -> set[str]:
    return {*re.findall(r"[a-z0-9]+", text.lower())}


def _letters(text: str) -> str:
    """What no encoding or spreadsheet changes."""
    return re.sub(r"[^a-z0-9]", "", text.lower())


def _id_key(name: str) -> object:
    with suppress(ArithmeticError):
        return Decimal(name) if name.replace(".", "", 1).isdecimal() else name
    return name


def _question_key(record: Record) -> str:
    return f"q{_digest(record.id, record.question)}"


def _answer_key(record: Record) -> str:
    return f"a{_digest(record.answer.text, *_texts(record))}"


def _texts(record: Record) -> list[str]:
    return [text for turn in record.conversation.turns for text in (turn.text, *turn.documents)]


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode(errors="surrogatepass")).hexdigest()[:12]


def _with_question_first(conversation: str, record: Record) -> str:
    """A cell shows only its first lines, and passages would fill those."""
    last = record.conversation.question or ""
    asked = whole = (record.question if record.question in last else last).strip()
    if len(asked) > _IN_VIEW:
        sentences = split_sentences(asked[-_LONGEST_CELL:]) or [asked]
        # An instruction may follow the question, and a passage may have questions of its own.
        asked = next((each for each in sentences[:-4:-1] if each.endswith(("?", "？"))), "")
        asked = asked or ("" if "?" in whole[:_IN_VIEW] else sentences[-1])
    if asked in conversation[: len(asked) + _IN_VIEW // 3]:
        return conversation
    asked = _shortened(asked.removeprefix("Question: "), 2 * _IN_VIEW)
    return f"Question: {asked}\n\n{conversation}"


def _shown_conversation(record: Record) -> str:
    turns = record.conversation.turns
    texts = [turn.text + " [image or file]" * turn.has_attachment for turn in turns]
    if len(turns) > 1:
        said = [at for at, text in enumerate(texts) if text]
        asked = [at for at in said if turns[at].role == "user"][-1:]
        shown = sorted(
            {*said[-_TURNS:], *asked, *(at for at in said if turns[at].role == "system")}
        )
        share = _LONGEST_CELL // max(len(shown), 1) - 20
        texts = [f"{turns[at].role.title()}: {_shortened(texts[at], share)}" for at in shown]
    return "\n\n".join(texts)


def _shortened(text: str, limit: int = _LONGEST_CELL) -> str:
    half = max(limit // 2 - 3, 1)
    return text if len(text) <= limit else f"{text[:half]} […] {text[-half:]}"
