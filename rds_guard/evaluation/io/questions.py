"""Read a file of questions: CSV, TSV, xlsx, JSON, JSON Lines or plain text."""

import hashlib
import io
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from rds_guard.errors import FileError
from rds_guard.evaluation.io.fields import as_references, as_text, field_name, named_fields
from rds_guard.evaluation.io.json_rows import json_rows_in
from rds_guard.evaluation.io.tables import (
    MAX_FILE_SIZE,
    Columns,
    is_workbook,
    separator_of,
    sheet_lines,
    text_lines,
)
from rds_guard.files import PathLike, read_text

MAX_QUESTION_LENGTH = 1_000_000  # Characters, its context included.

# Accepted column names. If a file has several, the first name here wins. Two of the others without
# it are an error.
_QUESTION = ("question", "questions", "prompt", "query", "input")
_REFERENCE = (
    "reference", "references", "answer", "answers", "correct_answer", "expected",
    "expected_answer", "reference_answer", "ground_truth", "gold", "target", "right_answer",
    "right_answers", "correct_answers", "true_answer", "gold_answer", "expected_output",
)  # fmt: skip
_KNOWN = ("id", "context", *_QUESTION, *_REFERENCE)
_COLUMNS = Columns(
    _QUESTION, _KNOWN, "Add a header row, or save the questions as a .txt file, one on each line."
)
_FENCE = re.compile(r"^[ \t]*(?:```+|~~~+)[\w ]*$", re.MULTILINE)
_ID = re.compile(r"[A-Za-z#_-]{0,10}\d+[.)]?")
# In a text file: a separator straight after the question, or a line that is labelled as an answer.
_ANSWER_FOLLOWS = re.compile(
    r'\? {3,}\S|\?"? *(?:[,;|]|[-=]+>| - ) *\S|^\W*(?:a|answer) ?:', re.IGNORECASE
)


@dataclass(frozen=True)
class Question:
    """One question, as `record` passes it to `as_input`."""

    id: str
    """The input's own id, or one that is made from the text."""

    text: str
    """The question."""

    references: tuple[str, ...]
    """Its right answers, if the input has any."""

    context: str
    """A passage to answer from, or an empty string."""


Questions: TypeAlias = PathLike | Iterable[str | Mapping[str, Any] | Question]


@dataclass(frozen=True)
class QuestionSet:
    questions: list[Question]
    ignored_columns: list[str]  # Those that hold something, and that nothing was read from.


def read_questions(source: Questions) -> list[Question]:
    return read_question_set(source).questions


def read_question_set(source: Questions | QuestionSet) -> QuestionSet:
    """Read and check every question first, so that a broken file fails before any request."""
    if isinstance(source, QuestionSet):
        return source
    if isinstance(source, str | os.PathLike):
        name, rows = str(source), _rows(source)
    else:
        name, rows = "The input", ((f"Question {n}", row) for n, row in enumerate(source, 1))
    questions: list[Question] = []
    places: dict[str, str] = {}
    asked: Counter[str] = Counter()
    ignored: dict[str, None] = {}
    for where, row in rows:
        ignored |= dict.fromkeys(_ignored_in(row))
        try:
            question = _question({"question": row} if isinstance(row, str) else row, asked)
        except ValueError as error:
            raise FileError(f"{where}: {error}.") from error
        if question.id in places:
            raise FileError(
                f"{where}: the id {question.id!r:.60} is already used ({places[question.id]})."
            )
        places[question.id] = where
        questions.append(question)
    if not questions:
        raise FileError(f"{name} has no questions.")
    return QuestionSet(questions, [*ignored])


def _ignored_in(row: object) -> list[str]:
    if not isinstance(row, Mapping):
        return []
    fields = {field_name(name): value for name, value in row.items()}
    used = [next((n for n in names if n in fields), "id") for names in (_QUESTION, _REFERENCE)]
    return [
        name or "(no name)"
        for name, value in fields.items()
        if name not in ("id", "context", *used) and value not in (None, "")
    ]


def _rows(path: PathLike) -> Iterator[tuple[str, Any]]:
    suffix = Path(path).suffix.lower()
    if is_workbook(path):
        return _COLUMNS.rows(sheet_lines(path, _COLUMNS)[1], path)
    text = _without_fence(read_text(path, limit=MAX_FILE_SIZE))
    opens_as_json = "".join(text[:2000].split()).startswith(('{"', '[{"', '["'))
    if opens_as_json or suffix in (".json", ".jsonl", ".ndjson"):
        return json_rows_in(io.StringIO(text), path)
    separator, columns = separator_of(text, _COLUMNS, "\t" if suffix == ".tsv" else ",")
    if columns > 1 or (suffix in (".csv", ".tsv") and text.strip()):
        return _COLUMNS.rows(text_lines(text, separator, path, one_column=columns == 1), path)
    lines = [
        (f"{path}, line {n}", line) for n, line in enumerate(text.split("\n"), 1) if line.strip()
    ]
    return _text_rows(lines[1:] if lines and field_name(lines[0][1]) in _QUESTION else lines)


def _without_fence(text: str) -> str:
    """Blank out a Markdown fence that was copied from a chat, and the chat's words around it."""
    fences = [*islice(_FENCE.finditer(text), 3)]
    # A fence after an odd number of quotes is inside a cell.
    if not fences or fences[2:] or any(text.count('"', 0, at.start()) % 2 for at in fences[:1]):
        return text
    first, last = fences[0], fences[-1]
    if first is last:
        return text[: first.start()] + text[first.end() :]
    before, inside = text[: first.start()], text[first.end() : last.start()]
    if "?" in before or ("?" not in inside and before.strip() and "question" not in inside.lower()):
        return text  # A question shows some code.
    return "\n" * before.count("\n") + inside


def _text_rows(lines: list[tuple[str, str]]) -> Iterator[tuple[str, Any]]:
    """The rows of a text file with no header. No answer in it may end up in a prompt."""
    if fenced := [where for where, line in lines if _FENCE.match(line)]:
        raise FileError(
            f"{fenced[0]}: it has a block of code, but each line of a text file is one question. "
            "Save the file as .csv with the header question, and each in double quotes."
        )
    rows = [(where, _cells_of(line)) for where, line in lines]
    doubtful = [
        where for where, cells in rows if not cells[1:] and _ANSWER_FOLLOWS.search(cells[0])
    ]
    # More columns, or a first one that is an id rather than a question.
    unclear = [
        where
        for where, cells in rows
        if cells[2:] or (cells[1:] and (cells[1].endswith("?") or _ID.fullmatch(cells[0])))
    ]
    if unclear or (doubtful and 5 * len(doubtful) >= len(rows)):
        raise FileError(
            f"{(unclear or doubtful)[0]}: it seems to hold more than a question. Name the "
            "columns in a first row, such as question,reference. For questions alone, save the "
            "file as .csv with the header question, and each in double quotes."
        )
    return (
        (where, dict(zip(("question", "reference"), cells, strict=False))) for where, cells in rows
    )


def _cells_of(line: str) -> list[str]:
    """A line's cells, split at tabs. A tab after a colon only sets off the rest of a question."""
    cells = re.split(r"(?<![:\s]) *\t\s*", line.strip())
    if len(cells) == 1:
        return [line]
    return [cell[1:-1] if cell[1:] and cell[0] == cell[-1] == '"' else cell for cell in cells]


def _question(row: object, asked: Counter[str]) -> Question:
    if isinstance(row, Question):
        return row
    if not isinstance(row, Mapping):
        raise ValueError("a question must be a text, or an object with a 'question'")
    fields = named_fields(row, _KNOWN)
    text = as_text("the question", _one_of(fields, _QUESTION)).strip()
    context = as_text("context", fields.get("context") or "").strip()
    if not text:
        raise ValueError("the question is empty. Fill it in, or remove the row")
    if len(text) + len(context) > MAX_QUESTION_LENGTH:
        raise ValueError(f"it is over the limit of {MAX_QUESTION_LENGTH:,} characters")
    given = "" if fields.get("id") is None else as_text("id", fields["id"]).strip()
    # An id made from the text survives added and reordered rows, so a run can resume.
    digest = hashlib.sha256(ascii((text, context)).encode()).hexdigest()[:12]
    asked[digest] += 1
    made = digest if asked[digest] == 1 else f"{digest}-{asked[digest]}"
    return Question(given or made, text, as_references(_one_of(fields, _REFERENCE)), context)


def _one_of(fields: Mapping[str, Any], names: tuple[str, ...]) -> Any:
    found = [name for name in names if name in fields]
    if len(found) > 1 and found[0] != names[0]:
        raise ValueError(f"either {found[0]!r} or {found[1]!r} could be the {names[0]}. Rename one")
    return fields[found[0]] if found else None
