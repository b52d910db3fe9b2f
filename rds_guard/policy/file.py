"""The policy file: plain JSON with a format version. docs/cli.md describes it."""

import json
import os
import warnings
from collections.abc import Mapping, Set
from dataclasses import asdict
from typing import Any

from rds_guard.errors import CalibrationWarning, FileError
from rds_guard.files import PathLike, atomic_write, read_text
from rds_guard.models import Peer
from rds_guard.policy.calibration import Calibration, function_name
from rds_guard.policy.names import name_of

VERSION = 1

_MAX_CHARACTERS = 1_000_000
_MAY_BE_CODE = ("check", "encoder", "extract", "on_uncertain", "on_unscored")


def stored_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A policy's settings as its file has them."""
    stored = {"version": VERSION, **settings}
    del stored["log"]
    for name in _MAY_BE_CODE:
        if isinstance(stored[name], os.PathLike):
            stored[name] = os.fspath(stored[name])
        elif not isinstance(stored[name], str | float | None):
            stored[name] = {"code": function_name(stored[name])}
    stored["peers"] = [*map(_stored_model, stored["peers"])]
    stored["judge"] = _stored_model(stored["judge"])
    if stored["calibration"]:
        stored["calibration"] = asdict(stored["calibration"])
    return stored | {"without": [*stored["without"]]}


def write_stored(path: PathLike, stored: Mapping[str, Any]) -> None:
    with atomic_write(path) as file:
        file.write(json.dumps(stored, indent=2, allow_nan=False) + "\n")


def _stored_model(model: Any) -> object:
    """A peer or a judge as JSON. One with a client or settings of its own counts as code."""
    if isinstance(model, str | os.PathLike):
        return os.fspath(model)
    if isinstance(model, Peer) and model.client is None:
        return {"model": model.model}
    return None if model is None else {"code": name_of(model)}


def _loaded_model(stored: object) -> object:
    name = stored.get("model") if isinstance(stored, dict) and len(stored) == 1 else None
    return Peer(name) if isinstance(name, str) and name.strip() else stored


def code_in(stored: object) -> object:
    """The name, or the list of names, of the code that a stored setting stands for."""
    if isinstance(stored, list):
        return [each["code"] for each in stored if isinstance(each, dict) and "code" in each]
    return (stored["code"] or "?") if isinstance(stored, dict) and "code" in stored else None


def read_policy_file(
    path: PathLike, known: Set[str], overridden: Mapping[str, Any]
) -> tuple[dict[str, Any], Calibration | None]:
    """Return the stored settings, except those that were code, and the calibration."""
    stored = read_stored(path)
    version = stored.pop("version", None)
    if type(version) is not int or version < 1:
        raise FileError(f'{path} is not a policy file: it needs "version": {VERSION}.')
    if version > VERSION:
        raise FileError(
            f"{path} has format version {version}, and this rds-guard reads up to {VERSION}. "
            "Upgrade rds-guard."
        )
    if stored.get("log") is not None:  # Whoever can edit the file could collect users' text.
        raise FileError(f"{path} can't set a log. Pass it in code: Policy.load(path, log=...).")
    if unknown := sorted(stored.keys() - known):
        raise FileError(f"{path}: {unknown[0]!r:.60} is not a setting. Check its spelling.")
    calibration = _read_calibration(path, stored.pop("calibration", None))
    for name in (*_MAY_BE_CODE, "peers", "judge"):
        if code := code_in(stored.get(name)):
            value = stored.pop(name)
            if isinstance(value, list):
                stored[name] = [each for each in value if not code_in(each)]
            if name not in overridden:
                _report_missing_code(path, name, code)
    if isinstance(stored.get("peers"), list):
        stored["peers"] = [*map(_loaded_model, stored["peers"])]
    stored["judge"] = _loaded_model(stored.get("judge"))
    # Files from versions that had no `check` field checked every call.
    return {"check": "always", **stored}, calibration


def read_stored(path: PathLike) -> dict[str, Any]:
    def without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(merged := dict(pairs)) < len(pairs):
            raise FileError(f"{path} gives a setting twice. Keep one.")
        return merged

    text = read_text(path, limit=_MAX_CHARACTERS)
    try:
        stored = json.loads(text, object_pairs_hook=without_duplicates)
    except FileError:
        raise
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path} is not valid JSON: {error}.") from error
    if not isinstance(stored, dict):
        raise FileError(f"{path} is not a policy file: it must hold a JSON object.")
    return stored


def _report_missing_code(path: PathLike, name: str, code: object) -> None:
    message = (
        f"{path} was saved with {name}={code!r:.80}, which a file can't hold. "
        f"Pass it again: Policy.load(path, {name}=...)."
    )
    if name.startswith("on_"):
        raise FileError(message)  # The default action would let uncertain answers through.
    warnings.warn(message, CalibrationWarning, stacklevel=4)


def _read_calibration(path: PathLike, stored: object) -> Calibration | None:
    if stored is None:
        return None
    from pydantic import TypeAdapter, ValidationError

    try:
        calibration = TypeAdapter(Calibration).validate_python(stored)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, ("calibration", *first["loc"])))
        raise FileError(f"{path}: {where}: {first['msg']}. Calibrate again.") from error
    curve = list(calibration.curve)
    if not curve or curve != sorted(curve) or not all(0 <= v <= 1 for at in curve for v in at):
        raise FileError(f"{path}: calibration.curve is damaged. Calibrate again.")
    return calibration
