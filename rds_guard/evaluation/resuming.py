"""Resume a recording: refuse records that were drawn another way, and update references."""

import hashlib
import json
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rds_guard.errors import FileError
from rds_guard.evaluation.io.fields import as_references
from rds_guard.evaluation.io.questions import Question
from rds_guard.evaluation.io.record_writer import open_record_writer
from rds_guard.files import PathLike, atomic_write
from rds_guard.policy import Policy
from rds_guard.policy.names import name_of

_MODEL_SETTINGS = (
    "temperature", "max_tokens", "top_p", "reasoning_effort", "stop", "extra_body", "model_kwargs",
)  # fmt: skip
_ANY_QUESTION = Question("", "", (), "")
_LONGEST_SHOWN = 80  # Characters of a value in a message.


@dataclass(frozen=True)
class Setup:
    """How this run asks its questions."""

    policy: Policy
    models: Sequence[str]  # The target's model, or all of those in a chain.
    drawn_with: Mapping[str, Any]  # What each record stores of this, beside its own fields.
    prompt_of: Callable[[Question], str] | None  # A question's whole prompt, if that is known.


def parts_of(target: Any) -> tuple[list[str], dict[str, Any]]:
    """The names of a LangChain target's models, and the settings and prompts that they get."""
    from langchain_core.language_models import BaseLanguageModel
    from langchain_core.prompts import BasePromptTemplate

    from rds_guard.integrations.langchain.wrappers import default_model

    parts = [target]
    with suppress(Exception):  # A chain's own steps may not describe themselves.
        parts = [node.data for node in target.get_graph().nodes.values()]
    models = [
        model for part in parts if isinstance(model := default_model(part), BaseLanguageModel)
    ]
    settings = [{name: vars(model).get(name) for name in _MODEL_SETTINGS} for model in models]
    settings += _bound_in(target)
    prompts = [_text_of(part) for part in parts if isinstance(part, BasePromptTemplate)]
    names = [*map(name_of, models)] or [name_of(target)]
    return names, {"settings": [*map(without_secrets, settings)], "chain's prompt": digest(prompts)}


def _bound_in(runnable: Any) -> list[dict[str, Any]]:
    """The settings that `bind` has put on a model, at any depth of a sequence."""
    fields = getattr(runnable, "__dict__", {})
    kwargs = fields.get("kwargs") or {}
    own = {name: kwargs[name] for name in ("model", *_MODEL_SETTINGS) if name in kwargs}
    inner = [*map(fields.get, ("bound", "runnable", "first", "last")), *fields.get("middle", ())]
    return [own] * bool(own) + [found for each in inner if each for found in _bound_in(each)]


def without_secrets(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Numbers as they are, and all else as a digest. Headers and timeouts don't shape a reply."""
    return {
        name: value if isinstance(value, int | float) else digest(_as_json(value))
        for name, value in settings.items()
        if value not in (None, {}) and not name.endswith(("headers", "timeout"))
    }


def _as_json(value: object) -> str:
    return json.dumps(value, default=lambda each: type(each).__name__)


def _text_of(template: Any) -> object:
    filled = {name: v for name, v in template.partial_variables.items() if isinstance(v, str)}
    try:
        return template.pretty_repr(), sorted(filled.items())
    except Exception:  # Only the common kinds of template can show themselves.
        return type(template).__name__


def digest(value: object) -> str | None:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:12] if value else None


def stored_setup(setup: Setup, question: Question) -> dict[str, Any]:
    """`Setup.drawn_with` for one question, as it reads back from a file."""
    given = {**setup.drawn_with, "context": digest(question.context)}
    stored: dict[str, Any] = json.loads(_as_json(given))
    return {name: value for name, value in stored.items() if value is not None}


def resume(output: PathLike, questions: Sequence[Question], setup: Setup) -> tuple[set[str], int]:
    """The ids of the questions that `output` has, and the number whose references were updated."""
    by_id = {question.id: question for question in questions}
    # If the input has no reference at all, its column was lost, and the records' own are kept.
    has_references = any(question.references for question in questions)
    done, stale, most_samples = set(), set(), 0
    with open_record_writer(output) as writer:
        for where, row in writer.recover():
            question = by_id.get(name := str(row["id"]))
            for what, then, now in _differences(row, question, setup):
                raise FileError(_mixing(where, what, then, now))
            if "drawn_with" not in row:
                most_samples = max(most_samples, len(row["samples"]))
            done.add(name)
            if (
                question
                and has_references
                and as_references(row.get("reference")) != question.references
            ):
                stale.add(name)
        if most_samples and most_samples != setup.policy.n:
            raise FileError(_mixing(str(output), "n", most_samples, setup.policy.n))
        if stale:
            with atomic_write(output) as file:
                for _, row in writer.recover():
                    if (name := str(row["id"])) in stale:
                        row["reference"] = [*by_id[name].references] or None
                    file.write(json.dumps(row, ensure_ascii=False) + "\n")
    if others := len(done - by_id.keys()):
        warnings.warn(
            f"{others:,} records in {output} are for questions that this input doesn't have. If "
            "those were reworded or removed, delete their lines, or they will still count.",
            stacklevel=3,
        )
    return done & by_id.keys(), len(stale)


def _differences(
    row: Mapping[str, Any], question: Question | None, setup: Setup
) -> Iterator[tuple[str, object, object]]:
    """Each way in which the row wasn't drawn as this run would draw it."""
    lists = (row.get(key) for key in ("peer_models", "lost_peers"))
    peers = sorted(str(name) for names in lists if isinstance(names, list) for name in names)
    pairs: dict[str, tuple[object, object]] = {"peers": (peers, sorted(setup.policy.peer_names))}
    if question:
        pairs["question"] = row.get("question", question.text), question.text
    if isinstance(then := row.get("drawn_with"), dict):
        now = stored_setup(setup, question or _ANY_QUESTION)
        names = (then.keys() | now.keys()) - (set() if question else {"context"})
        pairs |= {name: (then.get(name), now.get(name)) for name in sorted(names)}
    else:  # It is from a release that didn't store this, so go by what the record shows.
        if row.get("model") not in (None, *setup.models):
            pairs["model"] = row["model"], setup.models[0]
        pairs["temperature"] = (
            row.get("temperature", setup.policy.temperature),
            setup.policy.temperature,
        )
        if question and setup.prompt_of and "question" in row:
            pairs["prompt"] = row.get("prompt", row["question"]), setup.prompt_of(question)
    yield from ((what, then, now) for what, (then, now) in pairs.items() if then != now)


def _mixing(where: str, what: str, then: object, now: object) -> str:
    return (
        f"{where}: it was recorded with the {what} {then!r:.{_LONGEST_SHOWN}}, not "
        f"{now!r:.{_LONGEST_SHOWN}}. Records that were drawn differently can't be mixed, so use a "
        "different output file."
    )
