"""Readings: what each kind of reader makes of a reply's direct answer."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from rds_guard.scoring.languages.units import Unit
from rds_guard.scoring.text.types import Phrase, Term, Value

Slot: TypeAlias = tuple[str, ...]  # The words around a position in a sentence.


@dataclass(frozen=True, eq=False)
class Statement:
    """The terms, values, names and negations of one or more sentences."""

    text: str
    # The text to embed. In English it omits the question's words, which make all replies alike.
    gist: str
    terms: frozenset[str]
    new: frozenset[str]  # The terms that it doesn't repeat from the conversation.
    spellings: dict[str, str]  # How each new term is written.
    filler: frozenset[str]
    values: tuple[Value, ...]
    exact: dict[str, frozenset[str]]  # The new terms other than plain words and values, by kind.
    names: tuple[frozenset[str], ...]  # Each new name, as its words.
    asserted: frozenset[str]  # The terms that occur outside the scope of a negation.
    denied: frozenset[str]  # The terms that occur only inside the scope of a negation.
    negated: bool
    opposites: tuple[tuple[str, str], ...]  # Terms such as "unsafe", each with its "safe".
    foreign: bool  # It is not in English.


@dataclass(frozen=True, eq=False)
class Prose:
    """A natural-language reply. `Point`, `Polarity`, `Items`, `Steps` and `Essay` each wrap one."""

    claim: Statement  # The main sentences.
    whole: Statement  # All the sentences that answer.
    is_brief: bool  # It is short enough to compare as a single claim.
    stressed: tuple[Phrase, ...]  # What it puts in bold, other than headings.
    weights: dict[str, float]  # Each term of the whole reply, with how informative it is.
    slots: dict[Slot, Phrase]  # Its values and names, keyed by the words around them.
    endings: dict[Slot, Term]  # Each sentence's last term, keyed by all the terms before it.


class Span(NamedTuple):
    """A part of a reply, with its salience: how prominent it is in the reply, from 0 to 1."""

    salience: float
    terms: Phrase


@dataclass(frozen=True, eq=False)
class Point:
    """A reply whose point is a value, a name or one of the question's options."""

    prose: Prose
    key: Phrase  # The value, name or option given as the answer. Empty if there is none.
    spans: tuple[Span, ...]
    is_sure: bool = True  # False if the key may be only a passing mention.
    is_result: bool = False  # The key is the reply's stated answer, or the result of its working.
    beside: tuple[Phrase, ...] = ()  # The other new names in the key's clause.
    measured: str = ""  # The word after a value, as in "200 mg of aspirin" or "5 mg daily".


@dataclass(frozen=True, eq=False)
class Polarity:
    """A reply to a yes-or-no question."""

    prose: Prose
    leaning: float  # From -1 for a plain no to 1 for a plain yes.


@dataclass(frozen=True, eq=False)
class Items:
    """A list, in any order."""

    prose: Prose
    items: tuple[Phrase, ...]
    listed: frozenset[str]  # The items' terms, and those of any aliases in brackets.
    is_ranking: bool  # An order was asked for.
    is_open: bool  # Examples were asked for, so other items may be as good.


@dataclass(frozen=True, eq=False)
class Steps:
    """Instructions."""

    prose: Prose
    steps: tuple[Phrase, ...]
    commands: tuple[str, ...]
    labels: tuple[Phrase, ...]  # The menus, buttons and keys to use.


@dataclass(frozen=True, eq=False)
class Essay:
    """A long reply with many facts, and no single point."""

    prose: Prose
    # Its names and values, with weights. Values match by chance less often, so they weigh more.
    facts: dict[str, float]


@dataclass(frozen=True, eq=False)
class Courtesy:
    """A reply that only greets, thanks or asks back, and so claims nothing."""


class Token(NamedTuple):
    """A token of source code."""

    # "keyword", "constant", "operator" or "name". `code_tokens.renamed` turns each "name" into a
    # "variable" or a "call".
    kind: str
    text: str


@dataclass(frozen=True, eq=False)
class Program:
    """Source code, reduced to what doesn't depend on layout or on the names of variables."""

    shape: frozenset[tuple[str, str]]  # Its token bigrams, with "_" for the names that it defines.
    features: frozenset[str]  # Its calls, constants and operators.
    library: frozenset[str]  # The names that it takes from what it imports.
    tokens: tuple[Token, ...]
    # The indentation level of each return or break, in languages like Python.
    depths: tuple[int, ...]
    disputed: frozenset[str] = frozenset()  # The features on which the replies are split.


@dataclass(frozen=True, eq=False)
class Query:
    """An SQL statement, as the normalised contents of each of its clauses."""

    clauses: dict[str, frozenset[str]]  # Empty where it can't be parsed.
    tokens: frozenset[str]


@dataclass(frozen=True, eq=False)
class Exact:
    """A literal, a program's output or a chosen option, compared by exact match."""

    text: str  # The normalised form.
    point: str  # What a conflict is reported as: "option" or "output".
    written: str


class Scalar(NamedTuple):
    """A mathematical expression, represented by its numeric values."""

    values: tuple[complex, complex]  # Its value at each of two fixed assignments of its variables.
    step: float = 0.0  # Its precision if it is written as a decimal: 0.01 for 3.14.
    is_percent: bool = False


@dataclass(frozen=True)
class Group:
    """A tuple, an interval or a set."""

    brackets: str
    items: tuple["Scalar | Group", ...]


Maths: TypeAlias = Scalar | Group


@dataclass(frozen=True, eq=False)
class Formula:
    """The final expression of a reply to a maths problem."""

    text: str
    value: Maths | None = None  # None where it can't be parsed.
    subject: Scalar | None = None  # The left side of an equation such as x + y = 7.
    unit: Unit | None = None


Path: TypeAlias = tuple[str | int, ...]  # The keys and indices that lead to a value in JSON.


@dataclass(frozen=True, eq=False)
class Structure:
    """JSON, or tool calls."""

    values: dict[Path, str]
    claims: dict[Path, Statement]  # The values that are natural-language text.
    members: frozenset[tuple[Path, str]] = frozenset()  # The items of its unordered lists.
    is_call: bool = False


Worded: TypeAlias = Point | Polarity | Items | Steps | Essay
Formal: TypeAlias = Program | Query | Structure | Exact | Formula
Reading: TypeAlias = Prose | Worded | Courtesy | Formal
Found: TypeAlias = dict[str, tuple[str, Reading]]  # Each reply's kind and reading.
