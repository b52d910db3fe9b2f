"""Check a value in JSON or in a tool's arguments against the conversation."""

import json
import re
from functools import cached_property

from rds_guard.scoring.claims import read_claims
from rds_guard.scoring.kinds.json.read import leaves
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.passages.column import cells_for
from rds_guard.scoring.passages.data import as_shown
from rds_guard.scoring.passages.facts import read_facts
from rds_guard.scoring.passages.figures import Figures, is_worked_out
from rds_guard.scoring.places import read_places
from rds_guard.scoring.schemas import Schemas
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.markup import marked
from rds_guard.scoring.text.sentences import read_sentences
from rds_guard.scoring.text.terms import read_terms
from rds_guard.scoring.text.types import NAME, Quantity, Term, Value

_NOWHERE = Relation(0.1)
_FREE_TEXT = 6  # Words.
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
        if f" {_spaced(text := str(value))} " in self._words:
            return AGREEMENT
        if len(text.split()) >= _FREE_TEXT:
            return None if is_argument else self._as_claims(text)
        terms = phrases.content(read_terms(marked(f", {as_shown(text)} ,")))
        if _ID.fullmatch(text) and not all(term.value for term in terms):
            letters = " ?".join(map(re.escape, _spaced(text).replace(" ", "")))
            return AGREEMENT if re.search(f" {letters} ", self._words) else _NOWHERE
        specifics = [t for t in terms if t.value or (t.kind == NAME and not text.isupper())]
        if not specifics:
            return None
        return AGREEMENT if all(map(self._has, specifics)) else _NOWHERE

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
    def _figures(self) -> tuple[Figures, list[Value]]:
        language = self._texts.question.language
        facts = [fact for text in self._given for fact in read_facts(text, language)]
        values = [term.value for fact in facts for term in fact.terms if term.value]
        return Figures(facts), values[: -_RECENT - 1 : -1]


def _said_in(schemas: Schemas) -> list[str]:
    """Their descriptions, defaults and examples."""
    data = [json.loads(schemas.tools_json), json.loads(schemas.reply_json)]
    return [str(value) for _, value in leaves(data) if isinstance(value, str | int | float)]


def _spaced(text: str) -> str:
    """A number keeps its decimals, so that 4 isn't found in 4.5."""
    return " ".join(re.findall(r"\d+(?:[.,]\d+)*|[^\W\d_]+", text.casefold()))
