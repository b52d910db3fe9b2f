"""A guarantee needs records that are a fair sample of the calls that its policy will check."""

from collections.abc import Iterator, Sequence

from rds_guard.errors import CalibrationError
from rds_guard.evaluation.io.records import Record
from rds_guard.policy import Policy


def distinct(records: Sequence[Record]) -> list[Record]:
    """A record that is in the file twice is no further evidence."""
    first: dict[object, Record] = {}
    for record in records:
        texts = tuple(turn.text for turn in record.conversation.turns)
        first.setdefault((record.id, record.is_structured, texts), record)
    return [*first.values()]


def check_same_calls(policy: Policy, records: Sequence[Record]) -> None:
    """A log has none of the calls that its `check` function skipped."""
    now = policy.conditions().check
    for record in records:
        if (then := record.scored_with.get("check", now)) != now:
            raise CalibrationError(
                f"{record.where}: only the calls that check={then!r:.60} chose were logged, so "
                "they say nothing of the others. Calibrate in Python, with that function as the "
                "policy's `check`."
            )


def groups_to_test(shares: Sequence[float | None]) -> Iterator[tuple[list[int], str]]:
    """The indices of each group in which the guarantee must hold, and the reason to test it.

    Calls that were logged at a lower share are commoner than they look. Whatever the true mix, its
    error lies between those of the groups "up to this share", so it is low if each of theirs is.
    """
    yield [*range(len(shares))], ""
    for limit in sorted({share for share in shares if share is not None}, reverse=True)[1:]:
        why = (
            f"The calls that were logged with check={limit:g} are commoner than they look here, so "
            "they must pass on their own. Keep the calls of one share only, or label more."
            if limit
            else "This log doesn't say what share of the replies in words it has, so those must "
            "pass on their own, without its tool calls. Collect a new log, or label more."
        )
        yield [at for at, share in enumerate(shares) if share is not None and share <= limit], why
