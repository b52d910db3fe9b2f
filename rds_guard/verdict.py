"""What the guard found out about one reply, and what it did."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal

Status = Literal["confident", "uncertain", "unscored"]
Action = Literal["pass", "abstain", "raise", "reroute", "review", "custom"]


class _Keyed:
    """Lets a part of a verdict be read as it is in `to_dict()`: `note["code"]`."""

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]


@dataclass(frozen=True)
class Note(_Keyed):
    """Something that bears on the score. It quotes a reply only under `include_samples`."""

    code: str
    message: str


@dataclass(frozen=True)
class Usage(_Keyed):
    """What the samples cost."""

    requests: int = 0
    input_tokens: int = 0
    output_tokens: int = 0

    def __add__(self, other: "Usage") -> "Usage":
        return Usage(
            self.requests + other.requests,
            self.input_tokens + other.input_tokens,
            self.output_tokens + other.output_tokens,
        )


@dataclass(frozen=True)
class SentenceScore(_Keyed):
    """One sentence of an answer, and how little the samples support it, from 0 to 1."""

    text: str
    uncertainty: float


@dataclass(frozen=True, kw_only=True)
class Verdict(_Keyed):
    status: Status
    action: Action
    uncertainty: float | None = None
    rds: float | None = None
    rds_w: float | None = None
    p_correct: float | None = None
    threshold: float
    method: str
    kind: str | None = None  # How the answer was read, such as "prose", "value" or "sql".
    weighted: bool = False
    n: int = 0
    usage: Usage = field(default_factory=Usage)
    notes: tuple[Note, ...] = ()
    rerouted: "Verdict | None" = None
    sentences: tuple[SentenceScore, ...] | None = None
    samples: tuple[str, ...] | None = None
    answer: str | None = None

    @property
    def last(self) -> "Verdict":
        """The verdict of the last guarded model in a cascade, or this one."""
        return self.rerouted.last if self.rerouted else self

    def to_dict(self) -> dict[str, Any]:
        """The verdict as plain JSON values."""
        return asdict(
            self,
            dict_factory=lambda items: {
                key: list(value) if isinstance(value, tuple) else value for key, value in items
            },
        )

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Verdict":
        """The reverse of `to_dict`."""
        values = {each.name: data[each.name] for each in fields(cls) if each.name in data}
        values["usage"] = Usage(**data["usage"])
        values["notes"] = tuple(Note(**note) for note in data["notes"])
        if data.get("rerouted") is not None:
            values["rerouted"] = cls.from_dict(data["rerouted"])
        if data.get("sentences") is not None:
            values["sentences"] = tuple(SentenceScore(**item) for item in data["sentences"])
        if data.get("samples") is not None:
            values["samples"] = tuple(data["samples"])
        return cls(**values)


_collectors: ContextVar[tuple[list[Verdict], ...]] = ContextVar("rds_collectors", default=())


@contextmanager
def collect_verdicts() -> Iterator[list[Verdict]]:
    """Yield a list that gains every verdict reached inside the block.

    It follows the context into tasks and into the threads that LangChain starts.
    """
    verdicts: list[Verdict] = []
    token = _collectors.set((*_collectors.get(), verdicts))
    try:
        yield verdicts
    finally:
        _collectors.reset(token)


def publish(verdict: Verdict) -> None:
    for verdicts in _collectors.get():
        verdicts.append(verdict)
