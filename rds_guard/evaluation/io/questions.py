"""Read a file of questions: CSV, TSV, xlsx, JSON, JSON Lines or plain text."""

import hashlib
import os
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from rds_guard.errors import FileError
from rds_guard.evaluation.io.fields import as_references, as_text, field_name, named_fields
from rds_guard.evaluation.io.json_rows import json_rows
from rds_guard.evaluation.io.tables import (
    MAX_FILE_SIZE,
    Columns,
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
    "expected_answer", "reference_answer", "ground_truth", "gold", "target",
)  # fmt: skip
_KNOWN = ("id", "context", *_QUESTION, *_REFERENCE)
_COLUMNS = Columns(_QUESTION, _KNOWN)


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


def read_questions(source: Questions) -> list[Question]:
    """Read and check every question first, so that a broken file fails before any request."""
    if isinstance(source, str | os.PathLike):
        name, rows = str(source), _rows(source)
    else:
        name, rows = "The input", ((f"Question {n}", row) for n, row in enumerate(source, 1))
    questions: list[Question] = []
    places: dict[str, str] = {}
    asked: Counter[str] = Counter()
    for where, row in rows:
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
    return questions


def _rows(path: PathLike) -> Iterator[tuple[str, Any]]:
    suffix = Path(path).suffix.lower()
    if suffix in (".json", ".jsonl", ".ndjson"):
        return json_rows(path)
    if Path(path).is_file() and zipfile.is_zipfile(path):
        return _COLUMNS.rows(sheet_lines(path, _COLUMNS), path)
    text = read_text(path, limit=MAX_FILE_SIZE)
    if "".join(text[:200].split()).startswith(('{"', '[{"', '["')) and Path(path).is_file():
        return json_rows(path)
    separator, columns = separator_of(text, _COLUMNS, "\t" if suffix == ".tsv" else ",")
    if columns > 1 or (suffix in (".csv", ".tsv") and text.strip()):
        return _COLUMNS.rows(text_lines(text, separator, path, one_column=columns == 1), path)
    lines = [
        (f"{path}, line {n}", line) for n, line in enumerate(text.split("\n"), 1) if line.strip()
    ]
    return iter(lines[1:] if lines and field_name(lines[0][1]) in _QUESTION else lines)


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
