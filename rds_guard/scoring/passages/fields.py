"""Check a value in JSON or in a tool's arguments against the conversation."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from rds_guard.scoring.claims import read_claims
from rds_guard.scoring.kinds.json.notation import in_plain_notation
from rds_guard.scoring.kinds.json.read import leaves
from rds_guard.scoring.kinds.json.values import terms_of
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.languages import english
from rds_guard.scoring.languages.units import CURRENCIES, UNITS
from rds_guard.scoring.passages.column import cells_for
from rds_guard.scoring.passages.data import as_shown
from rds_guard.scoring.passages.facts import Fact, read_facts
from rds_guard.scoring.passages.figures import Figures, is_worked_out
from rds_guard.scoring.places import read_places
from rds_guard.scoring.schemas import Schemas
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.sentences import read_sentences
from rds_guard.scoring.text.types import NAME, Quantity, Term, Value

_NOWHERE = Relation(0.1)
_FREE_TEXT = 6  # Words.
_LONGEST_VALUE = 400  # Characters.
# Brackets, or a minus after a figure, which the reader of sentences takes for no sign.
_MARKED = re.compile(r"\(\W?\d[\d.,]*\)|\d-(?!\w)")
_RECENT = 12  # The conversation's last figures, from which an amount may be worked out.
_ID = re.compile(r"(?=\S*\d)(?=\S*[^\W\d])[\w#./:-]+|\S+@\S+")


class FieldChecker:
    """A question may supply a value, so all of the conversation counts, and the schema too."""

    def __init__(self, texts: Texts) -> None:
        self._texts, conversation = texts, texts.conversation
        said = (text for turn in conversation.turns for text in (turn.text, *turn.documents))
        self._given = [*conversation.enum_values, *_said_in(conversation.schemas), *said]
        self._words = f" {_spaced(' '.join(self._given))} "

    def cell(self, value: object, *, is_argument: bool) -> Relation | None:
        """None for a value that the conversation can't show, as a switch or a search is."""
        if isinstance(value, bool) or not isinstance(value, str | int | float) or value == "":
            return None
        text = str(value)
        terms = phrases.content(terms_of(in_plain_notation(as_shown(text[:_LONGEST_VALUE]))))
        if settled := self._by_currency_or_sign(text, _lone_amount(terms)):
            return settled
        if f" {_spaced(text)} " in self._words:
            return AGREEMENT
        if len(text.split()) >= _FREE_TEXT:
            return None if is_argument else self._as_claims(text)
        if _ID.fullmatch(text) and not all(term.value for term in terms):
            letters = " ?".join(map(re.escape, _spaced(text).replace(" ", "")))
            return AGREEMENT if re.search(f" {letters} ", self._words) else _NOWHERE
        specifics = [t for t in terms if t.value or (t.kind == NAME and not text.isupper())]
        if not specifics:
            return None
        return AGREEMENT if all(map(self._has, specifics)) else _NOWHERE

    def _by_currency_or_sign(self, text: str, amount: Quantity | None) -> Relation | None:
        unit = amount.unit if amount else UNITS.get(text.lower())
        # Where the conversation names none, a currency may be a default that it doesn't show.
        if unit and unit.dimension in CURRENCIES and self._currencies:
            if unit.dimension not in self._currencies:
                return _NOWHERE
            if not amount:
                return AGREEMENT
        if amount and (flipped := self._with_other_sign(amount)):
            return AGREEMENT if any(map(_leaves_sign_open, flipped)) else _NOWHERE
        return None

    def _with_other_sign(self, amount: Quantity) -> list[Fact]:
        """The facts that have the amount with the other sign, if none has it with this one."""
        figures, opposite = self._figures[0], replace(amount, amount=-amount.amount)
        found = [] if figures.occurrences(amount) else figures.occurrences(opposite)
        return [self._facts[at] for at, _, _ in found]

    def _has(self, term: Term) -> bool:
        if not (value := term.value):
            return f" {_spaced(term.written)} " in self._words
        figures, recent = self._figures
        # A count or a page number is seldom given, and neither is a midnight in a timestamp.
        is_small = isinstance(value, Quantity) and value.amount in (0, 1)
        is_usual = is_small or term.text in ("0:00:00", "23:59:59")
        return is_usual or bool(figures.occurrences(value)) or is_worked_out(value, recent)

    def _as_claims(self, text: str) -> Relation | None:
        question = self._texts.question
        places = read_places(text, read_sentences([text], question.language)[0])
        cells = cells_for(read_claims(places, question), self._texts)
        return min((cell._replace(quote="") for _, cell in cells), default=None)

    @cached_property
    def _facts(self) -> list[Fact]:
        language = self._texts.question.language
        return [fact for text in self._given for fact in read_facts(text, language)]

    @cached_property
    def _figures(self) -> tuple[Figures, list[Value]]:
        values = [term.value for fact in self._facts for term in fact.terms if term.value]
        return Figures(self._facts), values[: -_RECENT - 1 : -1]

    @cached_property
    def _currencies(self) -> set[str]:
        words = {*re.findall(r"[^\W\d]+|\S", " ".join(self._given).lower())}
        units = (UNITS.get(word.removesuffix("s")) for word in words)
        found = {unit.dimension for unit in units if unit and unit.scale == 1} & CURRENCIES
        return found | {"£"} if found and words & {"pound", "pounds", "sterling"} else found


def _leaves_sign_open(fact: Fact) -> bool:
    words = {form for term in fact.terms for form in (term.written, term.written.removesuffix("s"))}
    return bool(words & english.SIGNED or _MARKED.search(fact.text))


def _lone_amount(terms: Sequence[Term]) -> Quantity | None:
    return terms[0].value if len(terms) == 1 and isinstance(terms[0].value, Quantity) else None


def _said_in(schemas: Schemas) -> list[str]:
    """Their descriptions, defaults and examples."""
    data = [json.loads(schemas.tools_json), json.loads(schemas.reply_json)]
    return [str(value) for _, value in leaves(data) if isinstance(value, str | int | float)]


def _spaced(text: str) -> str:
    """A number keeps its decimals, so that 4 isn't found in 4.5."""
    return " ".join(re.findall(r"\d+(?:[.,]\d+)*|[^\W\d_]+", text.casefold()))
