"""The rules by which claims conflict. `benchmarks/rules.py` measures what each one earns."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

from rds_guard.scoring.evidence import Evidence
from rds_guard.scoring.kinds import lists, point, polarity, prose, steps
from rds_guard.scoring.kinds.compare import AnswerRule
from rds_guard.scoring.languages import english
from rds_guard.scoring.places import ROOT, Mention, Place
from rds_guard.scoring.rivals import Dispute, Matches, Rival, keys, mentions, wording
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.sentences import is_label
from rds_guard.scoring.text.types import NAME, VALUE, Quantity

_SUBJECT = 5  # How many terms before a figure its subject may stand.


def example(mention: Mention, place: Place, rival: Rival, evidence: Evidence) -> bool:
    """The claim is one of many examples, unless it gives a figure for something that it names."""
    before = place.tokens[: mention.start]
    is_fact = mention.kind == VALUE and any(term.kind == NAME for term in before[-_SUBJECT:-1])
    is_fact = is_fact and before[-1].kind != NAME  # Or it is a part of that name.
    return not is_fact and _leads_to_example(phrases.written(before))


@lru_cache(maxsize=256)  # It is asked for each rival of a mention.
def _leads_to_example(before: str) -> bool:
    return occurs(english.EXAMPLE, before)


def within_range(mention: Mention, place: Place, rival: Rival, evidence: Evidence) -> bool:
    """The rival is one end of a range that holds the claim's value."""
    tokens, at = rival.place.tokens, rival.mention.start
    for span in (tokens[max(at - 2, 0) : at + 1], tokens[at : at + 3]):
        match [term.value or term.text for term in (*span, *mention.terms)]:
            case [Quantity() as low, "-" | "to", Quantity() as high, Quantity() as own]:
                is_alike = low.unit == high.unit == own.unit and not own.is_year
                if is_alike and low.amount < own.amount < high.amount:
                    return True
    return False


def placeholder(mention: Mention, place: Place, rival: Rival, evidence: Evidence) -> bool:
    """Either side only stands for something that the user will fill in."""
    for each, at in (
        ((mention, place), (rival.mention, rival.place)) if mention.kind == NAME else ()
    ):
        before = {term.text for term in at.tokens[max(each.start - 2, 0) : each.start]}
        after = {term.text for term in at.tokens[each.end : each.end + 2]}
        if (before & {"[", "{"} and after & {"]", "}"}) or occurs(
            english.PLACEHOLDER, phrases.written(each.terms)
        ):
            return True
    return False


def own_name(mention: Mention, place: Place, rival: Rival, evidence: Evidence) -> bool:
    """The answer's code defines the name, and could have chosen any other."""
    return mention.kind == NAME and mention.terms[0].written.lower() in evidence.answer.defined


def another_pick(mention: Mention, place: Place, rival: Rival, evidence: Evidence) -> bool:
    """Many answers are right, and the two places aren't about the same one."""
    if evidence.question.pick != "any" or not mention.terms:
        return False
    names = (each.texts - evidence.question.asked for each in place.mentions if each.kind == NAME)
    picked = next(filter(None, names), frozenset())
    if not picked and mention.kind == VALUE and not evidence.is_short:
        return False  # The figure is no pick itself, and belongs to none.
    return picked <= mention.texts or not all(
        text in rival.place.texts or text[:ROOT] in rival.place.context for text in picked
    )


def another_item(mention: Mention, place: Place, rival: Rival, evidence: Evidence) -> bool:
    """Each place opens with a name of its own, so what follows is about another thing."""
    ours, theirs = (
        next((m.texts for m in each.mentions[:1] if m.kind == NAME and m.start < 2), None)
        for each in (place, rival.place)
    )
    if not (ours and theirs) or ours & mention.texts or theirs & rival.mention.texts:
        return False
    return ours.isdisjoint(rival.place.texts) and theirs.isdisjoint(place.texts)


def fragment(mention: Mention, place: Place, rival: Rival, evidence: Evidence) -> bool:
    """The place is only a name beside other text, such as a publisher in a list of references."""
    is_all = 0 < mention.end - mention.start == len(place.tokens)
    return is_all and place.sentence.start > place.sentence.block.start


def title_case(mention: Mention, place: Place, rival: Rival, evidence: Evidence) -> bool:
    """A heading's words have capitals only because it is a heading."""
    if mention.kind != NAME or not is_label(place.sentence):
        return False
    return not rival.mention.texts - mention.texts <= evidence.names - evidence.words


class Rules(NamedTuple):
    answers: tuple[AnswerRule, ...]  # For a direct answer in words. The first that applies counts.
    rivals: tuple[Callable[[Place, Matches, Evidence], Iterator[Dispute]], ...]
    excuses: tuple[Callable[[Mention, Place, Rival, Evidence], bool], ...]  # Each voids a rival.


RULES = Rules(
    answers=(
        prose.near_copy,
        point.same_or_other_key,
        polarity.yes_or_no,
        lists.other_label,
        lists.other_item,
        steps.other_command,
        steps.other_order,
        prose.same_or_other_comparison,
        prose.other_in_bold,
    ),
    rivals=(
        mentions.other_value,
        mentions.other_name,
        mentions.opposite,
        wording.denial,
        wording.exchanged_roles,
        keys.other_cell,
        keys.other_parameter,
        keys.other_sign,
    ),
    excuses=(
        example,
        within_range,
        placeholder,
        own_name,
        another_pick,
        another_item,
        fragment,
        title_case,
    ),
)


def disputes(place: Place, evidence: Evidence) -> Iterator[Dispute]:
    matches = evidence.matches(place)
    for rule in RULES.rivals:
        for dispute in rule(place, matches, evidence):
            rivals = [
                [
                    rival
                    for rival in each
                    if not _is_excused(dispute.mention, place, rival, evidence)
                ]
                for each in dispute.rivals
            ]
            if any(rivals):
                yield dispute._replace(rivals=rivals)


def _is_excused(mention: Mention, place: Place, rival: Rival, evidence: Evidence) -> bool:
    return any(excuse(mention, place, rival, evidence) for excuse in RULES.excuses)
