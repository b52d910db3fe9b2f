"""The values that a policy's fields can take."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

from rds_guard.errors import ConfigurationError
from rds_guard.models import Peer, kind_of
from rds_guard.verdict import Action, Verdict

MAX_SAMPLES = 1000
MAX_PEERS = 16

NamedAction: TypeAlias = Literal["annotate", "abstain", "raise", "review", "trim", "warn"]
Parameter: TypeAlias = Literal["temperature", "logprobs", "store", "n", "stream", "cache_control"]


@dataclass(frozen=True)
class Reroute:
    """The action that sends the request to another model, for `wrap_openai` or `wrap_anthropic`.

    With `guard`, give the LangChain model itself as `on_uncertain`.

    Raises:
        ConfigurationError: `model` is empty, or isn't a string.

    Example:
        ```python
        from rds_guard import Policy, Reroute

        policy = Policy(on_uncertain=Reroute("gpt-5.6-sol"))
        ```
    """

    model: str
    """The other model's name. On Azure, a deployment's name."""

    client: Any = None
    """Another client of the same SDK to send it on. A guarded client makes a cascade."""

    def __post_init__(self) -> None:
        if not (isinstance(self.model, str) and self.model):
            raise ConfigurationError(f"Reroute({self.model!r:.60}) needs a model's name.")


class _Runnable(Protocol):
    def invoke(self, *args: Any, **kwargs: Any) -> Any: ...


Handler: TypeAlias = NamedAction | Reroute | _Runnable | Callable[[Verdict, Any, Any], object]
PeerLike: TypeAlias = str | Peer | _Runnable
JudgeLike: TypeAlias = str | os.PathLike[str] | Peer | _Runnable | None


def action_of(handler: Handler) -> Action:
    """The name that a verdict gives to this value of `on_uncertain` or `on_unscored`."""
    if isinstance(handler, str):
        return "pass" if handler == "annotate" else handler
    return "reroute" if isinstance(handler, Reroute) or kind_of(handler) == "runnable" else "custom"
