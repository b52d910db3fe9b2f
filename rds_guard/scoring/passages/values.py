"""Compare a claim's figures with those of the passages."""

from collections.abc import Sequence
from typing import NamedTuple

from rds_guard.scoring.languages import english
from rds_guard.scoring.passages.figures import Occurrence, is_stated_by, is_worked_out, may_rival
from rds_guard.scoring.passages.index import Passages
from rds_guard.scoring.passages.placing import Spot, Statement
from rds_guard.scoring.text.same_values import dimension_of
from rds_guard.scoring.text.types import Date, Quantity, Term, Value

_MAX_VALUES, _MAX_OCCURRENCES = 40, 12
_RECENT, _REMEMBERED = 6, 60  # Of the reply's earlier figures: as operands, and as repeats.
_IN_PLACE = 0.75  # At this fit, no rival is looked for.
_ACCOUNTED_FOR = 0.4  # A rival is none if the claim has it too, in a place that fits this well.
_IN_FORMULAS = (0, 1, 100, 1000, 1e6, 1e9)
_SHARED = 0.8
_FEW = 10


class Finding(NamedTuple):
    """One figure that the passages lack, or have in another place."""

    is_new: bool
    is_slight: bool  # It may be a count of what the passages list, or is the user's own.
    rival: Spot  # For a figure that they have, its fit is the lead over the figure's own.


class ValueChecker:
    """For one reply, since a figure that it has worked out may go into the next."""

    def __init__(self, asked: Sequence[Value]) -> None:
        self._asked = asked
        self._accepted: list[Value] = []

    def accept_asked(self) -> None:
        self._accepted += self._asked

    def findings(self, claim: Statement) -> list[Finding]:
        values = {at: t.value for at, t in enumerate(claim.content) if t.value}
        found = {at: _occurrences(value, claim.passages) for at, value in values.items()}
        own = [values[at] for at in values if found[at]]
        for at in [*values][:_MAX_VALUES][::-1]:  # A result may come before its parts.
            if not found[at] and is_worked_out(values[at], [*own, *self._asked]):
                own.append(values[at])
        findings = []
        for count, (at, value) in enumerate(values.items()):
            operands = [*own, *self._asked, *self._accepted[: -_RECENT - 1 : -1]]
            is_asked = any(is_stated_by(value, each) for each in self._asked)
            is_placed = count < _MAX_VALUES
            if found[at]:
                nearest = sorted(found[at], key=lambda each: each[0] not in claim.nearest)
                places = nearest[:_MAX_OCCURRENCES] if is_placed else ()
                fit = max((claim.around(at).fit(*each[:2]) for each in places), default=1.0)
                rival = _rival(claim, at, fit) if fit < _IN_PLACE and not is_asked else Spot()
                if rival.fit and not is_worked_out(value, [v for v in operands if v != value]):
                    findings.append(Finding(False, False, rival))
            elif value in own or self._follows(value, operands, claim, is_alone=len(values) == 1):
                own.append(value)
            else:
                rival = _rival(claim, at, 0.0) if is_placed else Spot()
                findings.append(Finding(True, is_asked or _is_count(claim.content[at]), rival))
                continue
            self._accepted.append(value)
        return findings

    def _follows(
        self, value: Value, operands: Sequence[Value], claim: Statement, *, is_alone: bool
    ) -> bool:
        if any(is_stated_by(value, each) for each in self._accepted[-_REMEMBERED:]):
            return True
        if isinstance(value, Quantity) and not value.unit and value.amount in _IN_FORMULAS:
            return not is_alone or "=" in claim.text or "*" in claim.text
        if is_worked_out(value, operands) or _is_loosely_dated(value, claim.passages):
            return True
        # Among many figures, some pair gives almost any other, so the claim must say that it did.
        return claim.may_calculate and is_worked_out(value, [*self._asked, *claim.figures_nearby])


def _occurrences(value: Value, passages: Passages) -> list[Occurrence]:
    """A bare 2 is not "2 hours" in a sentence that gives its hours."""
    kind = dimension_of(value)
    return [
        (at, index, theirs)
        for at, index, theirs in passages.figures.occurrences(value)
        if not kind
        or kind == "money"
        or dimension_of(theirs)
        or not any(t.value and dimension_of(t.value) == kind for t in passages.facts[at].terms)
    ]


def _is_loosely_dated(value: Value, passages: Passages) -> bool:
    """A month and its year may be given apart, and "the 18th" or "the 1970s" by a date."""
    figures = passages.figures
    if isinstance(value, Date) and value.year and not value.day:
        month = [*dict.fromkeys(english.MONTHS.values())][value.month - 1]
        has_month = month in passages.texts or figures.occurrences(Date(None, value.month, None))
        return bool(has_month and figures.occurrences(Quantity(value.year)))
    if not isinstance(value, Quantity) or value.unit:
        return False
    years = (Quantity(value.amount + n) for n in range(10 * (value.is_year and value.is_rough)))
    return value.amount in figures.days or any(map(figures.occurrences, years))


def _is_count(term: Term) -> bool:
    value = term.value
    is_small = isinstance(value, Quantity) and value.amount <= _FEW and value.step == 1
    return is_small and (not getattr(value, "unit", None) or term.written[0].isalpha())


def _rival(claim: Statement, at: int, own_fit: float) -> Spot:
    value, best = claim.content[at].value, Spot()
    assert value is not None
    spots = claim.around(at).spots(lambda term: bool(term.value and may_rival(value, term.value)))
    for spot, fact, index in spots:
        theirs = claim.passages.facts[fact].terms[index].value
        assert theirs is not None
        if is_stated_by(value, theirs):
            own_fit = max(own_fit, spot.fit)
        elif spot.fit > max(best.fit, own_fit) and not any(
            term.value
            and is_stated_by(term.value, theirs)
            and claim.around(other).fit(fact, index) >= _ACCOUNTED_FOR * spot.fit
            for other, term in enumerate(claim.content)
        ):
            best = spot
    # What the two places share doesn't tell them apart.
    return best._replace(fit=max(best.fit - own_fit, 0.0) / (1 - _SHARED * own_fit))
