"""Names for models, to tell them apart in usage, records and a calibration's conditions."""

import os
from collections.abc import Iterable

from rds_guard.models import default_settings
from rds_guard.policy.values import JudgeLike
from rds_guard.scoring.judges import nli_name

_NAME_FIELDS = ("model_name", "model", "model_id", "deployment_name")
# Where LangChain's bindings, retries, fallbacks and configurable models keep their first model.
_WRAPPED_FIELDS = ("bound", "runnable", "default")


def model_name(model: object) -> str | None:
    """The name that a model object has at its provider, if it has one."""
    found = (getattr(model, name, None) for name in _NAME_FIELDS)
    return next((name for name in found if name and isinstance(name, str)), None)


def name_of(model: object) -> str:
    """The name of a peer or a judge. A model without one goes by its class."""
    if isinstance(model, str):
        return model
    fields = getattr(model, "__dict__", {})
    for settings in (fields.get("kwargs"), default_settings(model)):
        if isinstance(settings, dict) and isinstance(name := settings.get("model"), str):
            return name
    if wrapped := next(filter(None, map(fields.get, _WRAPPED_FIELDS)), None):
        return name_of(wrapped)
    return model_name(model) or model.__class__.__name__


def distinct_names(models: Iterable[object]) -> tuple[str, ...]:
    """Each model's name. One that is taken gets a number, as in "gpt-5.6-sol #2"."""
    names: dict[str, None] = {}
    for name in map(name_of, models):
        numbered = (f"{name} #{number}" for number in range(2, len(names) + 2))
        names[next(each for each in (name, *numbered) if each not in names)] = None
    return tuple(names)


def judge_name(judge: JudgeLike) -> str | None:
    if isinstance(judge, str | os.PathLike):
        return nli_name(judge)
    return None if judge is None else name_of(judge)
