"""The interface that an integration implements to build its kind of reply."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

from rds_guard.engine.reporting.verdict import Outcome
from rds_guard.verdict import Verdict

Reply = TypeVar("Reply")


class ReplyBuilder(ABC, Generic[Reply]):
    """Makes the replies of one call. It never chooses the action."""

    messages: Any  # The conversation, in the form in which the user's handler gets it.
    accepts_abstention: bool = True  # False if the reply goes to a parser that would fail on one.

    @abstractmethod
    def selected(self, outcome: Outcome) -> Reply:
        """The reply that was scored: the answer, or the central sample in the answer's place.

        If the outcome `is_held`, it has no words that weren't scored, as beside an error.
        """

    @abstractmethod
    def followed_by(self, reply: Reply, text: str) -> Reply:
        """The reply with this text at the end of its own."""

    @abstractmethod
    def accepts_text(self, text: str, outcome: Outcome) -> bool:
        """Whether the caller's parser, if there is one, can take a reply with this text."""

    @abstractmethod
    def from_text(self, text: str, outcome: Outcome) -> Reply:
        """A reply with this text and the answer's token usage, and none of the answer's content."""

    @abstractmethod
    def from_handler(self, result: object, outcome: Outcome) -> Reply:
        """A reply from the object that a reroute's target or the user's function returned."""

    @abstractmethod
    def reroute(self, target: Any, *, blocking: bool) -> object:
        """Send the same request to `target`. Unless `blocking`, its reply has to be awaited."""

    def would_be_retried(self, error: Exception) -> bool:
        """Whether the caller would answer this error of a reroute by repeating the whole call."""
        return False

    @abstractmethod
    def with_verdict(self, reply: Reply, verdict: Verdict) -> Reply:
        """The reply, with the verdict where `verdict_of` finds it."""

    def id_of(self, reply: Any) -> str | None:
        found = reply.get("id") if isinstance(reply, dict) else getattr(reply, "id", None)
        return found if isinstance(found, str) else None
