"""The record format: a question, the answer that is judged, and its samples."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from rds_guard.engine.assessment.score_answer import fewest_samples
from rds_guard.engine.candidate import Candidate
from rds_guard.engine.reporting.record_row import VERSION
from rds_guard.errors import ConfigurationError, FileError
from rds_guard.evaluation.io.fields import (
    as_label,
    as_list,
    as_number,
    as_references,
    as_text,
    named_fields,
)
from rds_guard.evaluation.io.json_rows import json_rows
from rds_guard.files import PathLike
from rds_guard.policy.names import distinct_names
from rds_guard.policy.values import MAX_PEERS, MAX_SAMPLES
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.logprobs import mean_logprob
from rds_guard.scoring.schemas import Schemas
from rds_guard.scoring.text.json_text import parse_json
from rds_guard.scoring.tool_calls import split_calls
from rds_guard.verdict import Usage

Source: TypeAlias = PathLike | Iterable[Mapping[str, Any]]

_FIELDS = (
    "id", "question", "prompt", "answer", "samples", "reference", "correct", "sample_correct",
    "answer_mean_logprob", "answer_token_count", "sample_mean_logprobs", "sample_token_counts",
    "eigen_score", "version", "model", "temperature", "messages", "structured", "peer_samples",
    "peer_models", "peer_usage",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Record:
    where: str  # Its file and line, for messages.
    raw: Mapping[str, Any]
    id: str
    question: str
    prompt: str  # What the model was asked: the question, in its template if it had one.
    conversation: Conversation
    is_structured: bool  # The answer is JSON or a tool call, or had to suit a parser.
    answer: Candidate
    samples: tuple[Candidate, ...]
    peers: Mapping[str, Candidate]  # Other models' replies, by name.
    has_peer_names: bool  # If not, they are called "peer 1" and so on.
    references: tuple[str, ...]
    correct: bool | None
    sample_correct: tuple[bool | None, ...]
    eigen_score: float | None
    model: str | None
    temperature: float | None
    logged_status: str | None  # The live call's status, if the record is from a log.
    scored_with: Mapping[str, Any]  # The settings of that call's score.
    stopped_early: bool  # Its number of samples depended on how they came out.
    asked_for: int | None  # The number of samples, with those that were lost, if it is known.
    share: float | None  # The chance that such a call was logged. 0 if it can't be known.
    wrong_spans: tuple[tuple[int, int], ...] | None = None
    wrong_fields: tuple[str, ...] | None = None
    skipped_before: int | None = None  # The calls that were skipped since the log's last record.
    lacks_mark: bool = False  # It is in a sheet's random sample, but has no mark that counts.

    @property
    def has_label(self) -> bool:
        """Whether its answer is marked right or wrong, or can be graded."""
        return self.correct is not None or bool(self.references)

    @property
    def is_unscored(self) -> bool:
        """Whether the live call couldn't be scored, so that its samples say nothing."""
        return self.logged_status == "unscored"


def read_records(source: Source) -> Iterator[Record]:
    """Yield the records of a file, or of dicts. A broken record raises, and is never dropped."""
    if isinstance(source, str | os.PathLike):
        name, rows = str(source), json_rows(source)
    elif isinstance(source, Iterable) and not isinstance(source, Mapping | bytes):
        name, rows = "The input", ((f"Record {n}", row) for n, row in enumerate(source, 1))
    else:
        raise FileError(f"records is a {type(source).__name__}. Give a path, or a list of dicts.")
    count = 0
    for count, (where, row) in enumerate(rows, 1):
        try:
            record = _record(where, count, row)
        except ValueError as error:
            raise FileError(f"{where}: {error}.") from error
        yield record
    if not count:
        raise FileError(f"{name} has no records. Make some with: rds-guard record")


def _record(where: str, number: int, row: object) -> Record:
    if not isinstance(row, Mapping):
        raise ValueError("a record must be a JSON object, with an answer and its samples")
    fields = {name: v for name, v in named_fields(row, _FIELDS).items() if v is not None}
    if (version := as_number("version", fields.get("version", VERSION))) != VERSION:
        raise ValueError(
            f"its format version is {version}, and this rds-guard reads {VERSION}. "
            "Upgrade rds-guard"
        )
    texts = as_list("samples", fields.get("samples"))
    verdict = fields.get("verdict")
    is_ours = "time" in fields or "drawn_with" in fields  # Users have fields of that name too.
    verdict = verdict if isinstance(verdict, Mapping) and is_ours else {}
    status, asked_for = verdict.get("status"), _asked_for(fields, verdict, len(texts))
    if asked_for and len(texts) != 1 and len(texts) < fewest_samples(asked_for):
        status = "unscored"
    if len(texts) > MAX_SAMPLES or (len(texts) == 1 and status != "unscored"):
        raise ValueError(f"it has {len(texts)} samples. A record has 2 to {MAX_SAMPLES:,}, or none")

    def per_sample(name: str, read: Callable[[str, Any], Any]) -> list[Any]:
        values = as_list(name, fields.get(name, [])) or [None] * len(texts)
        if len(values) != len(texts):
            raise ValueError(f"{name} has {len(values)} entries for {len(texts)} samples")
        return [read(name, value) for value in values]

    def one(name: str, read: Callable[[str, Any], Any]) -> Any:
        return read(name, fields[name]) if name in fields else None

    logprobs = per_sample("sample_mean_logprobs", _logprob)
    counts = per_sample("sample_token_counts", _count)
    answer = as_text("answer", fields.get("answer"))
    prompt = one("prompt", as_text) or one("question", as_text) or ""
    conversation = _conversation(fields.get("messages"), prompt)
    if isinstance(allowed := fields.get("enum_values"), list):
        conversation = replace(conversation, enum_values=tuple(map(str, allowed)))
    schemas = Schemas.of(_tools(fields.get("tools")), fields.get("response_schema"))
    conversation = conversation.with_schemas(schemas)
    cut = fields.get("cut_off_samples")
    return Record(
        where=where,
        raw=row,
        id=one("id", as_text) or str(number),
        question=one("question", as_text) or conversation.question or "",
        prompt=prompt or conversation.question or "",
        conversation=conversation,
        is_structured=fields.get("structured") is True or parse_json(answer) is not None,
        answer=Candidate(
            answer,
            logprob=one("answer_mean_logprob", _logprob),
            tokens=one("answer_token_count", _count),
            incomplete="cut_off" if fields.get("cut_off") is True else None,
        ),
        samples=tuple(
            Candidate(
                as_text(f"samples[{index}]", text),
                logprob=logprobs[index],
                tokens=counts[index],
                incomplete="cut_off" if isinstance(cut, list) and index in cut else None,
            )
            for index, text in enumerate(texts)
        ),
        peers=_peers(fields),
        has_peer_names=bool(fields.get("peer_models")),
        references=as_references(fields.get("reference")),
        correct=one("correct", as_label),
        sample_correct=tuple(per_sample("sample_correct", as_label)),
        eigen_score=one("eigen_score", _finite),
        model=one("model", as_text),
        temperature=one("temperature", _finite),
        logged_status=status if isinstance(status, str) else None,
        scored_with=fields["scored_with"] if isinstance(fields.get("scored_with"), Mapping) else {},
        stopped_early=fields.get("stopped_early") is True,
        asked_for=asked_for,
        skipped_before=one("skipped_before", lambda *given: _count(*given) or 0),
        wrong_spans=one("wrong_spans", _spans),
        wrong_fields=one("wrong_fields", _pointers),
        share=_share(fields, answer) if verdict and "time" in fields else None,
    )


def _spans(name: str, given: object) -> tuple[tuple[int, int], ...]:
    pairs = [as_list(name, each) for each in as_list(name, given)]
    if any([*map(type, pair)] != [int, int] for pair in pairs):
        raise ValueError(f"{name} must be a list of [start, end] pairs of whole numbers")
    return tuple((start, end) for start, end in pairs)


def _pointers(name: str, given: object) -> tuple[str, ...]:
    paths = (as_text(name, each) for each in as_list(name, given))
    return tuple(path if path.startswith("/") else f"/{path}" for path in paths)


def _tools(given: object) -> list[Any]:
    """Users have fields of that name too, such as a list of names, and those are ignored."""
    listed = given if isinstance(given, list) else [given]
    return [each for each in listed if isinstance(each, Mapping)]


def _asked_for(fields: Mapping[str, Any], verdict: Mapping[str, Any], kept: int) -> int | None:
    drawn_with, lost = fields.get("drawn_with"), fields.get("lost_samples", {})
    if isinstance(drawn_with, Mapping):
        return _count("drawn_with.n", drawn_with.get("n"))
    if not verdict or (not lost and "samples_lost" in str(verdict.get("notes"))):
        return None
    counts = lost.values() if isinstance(lost, Mapping) else ()
    return kept + sum(_count("lost_samples", count) or 0 for count in counts)


def _share(fields: Mapping[str, Any], answer: str) -> float:
    """A log that doesn't say has every tool call, but maybe only a share of the other replies."""
    stated = _finite("logged_share", fields.get("logged_share"))
    return float(bool(split_calls(answer)[1])) if stated is None else stated


def _peers(fields: Mapping[str, Any]) -> dict[str, Candidate]:
    """The peers' replies. A null is a peer that didn't reply."""
    texts = as_list("peer_samples", fields.get("peer_samples", []))
    if len(texts) > MAX_PEERS:
        raise ValueError(f"it has {len(texts)} peer_samples. A record can have {MAX_PEERS}")

    def per_peer(name: str, default: list[Any]) -> list[Any]:
        values = as_list(name, fields.get(name, [])) or default
        if len(values) != len(texts):
            raise ValueError(f"{name} has {len(values)} entries for {len(texts)} peer_samples")
        return values

    numbered = [f"peer {number}" for number in range(1, len(texts) + 1)]
    names = distinct_names(as_text("peer_models", n) for n in per_peer("peer_models", numbered))
    usages = per_peer("peer_usage", [None] * len(texts))
    return {
        name: Candidate(as_text("peer_samples", text), usage=_tokens(usage))
        for name, text, usage in zip(names, texts, usages, strict=True)
        if text is not None
    }


def _tokens(usage: object) -> Usage:
    if not isinstance(usage, Mapping | None):
        raise ValueError("each entry of peer_usage must have input_tokens and output_tokens")
    counts = usage or {}
    read, written = (_count(key, counts.get(key)) for key in ("input_tokens", "output_tokens"))
    return Usage(0, read or 0, written or 0)


def _conversation(messages: object, prompt: str) -> Conversation:
    """Read `messages` if it is a conversation. Users' own field of that name is ignored."""
    with suppress(ConfigurationError):
        conversation = Conversation.of(None, messages)
        if conversation.question is not None or not prompt:
            return conversation
    return Conversation.of(prompt)


def _finite(name: str, value: object) -> float | None:
    number = as_number(name, value)
    return number if number is not None and math.isfinite(number) else None


def _count(name: str, value: object) -> int | None:
    number = _finite(name, value)
    return int(number) if number and number > 0 else None


def _logprob(name: str, value: object) -> float | None:
    number = _finite(name, value)
    if number is not None and number > 0.001:
        raise ValueError(f"{name} holds {number:g}. A logprob is at most 0")
    return mean_logprob([number])
