"""Readings: what each kind of reader makes of a reply's direct answer."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from rds_guard.scoring.languages.units import Unit
from rds_guard.scoring.schemas import Schemas
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.sentences import Sentence
from rds_guard.scoring.text.types import Phrase, Value
from rds_guard.scoring.tool_calls import ToolCall


@dataclass(frozen=True, eq=False)
class Statement:
    """The terms, values, names and negations of one or more sentences."""

    text: str
    # The text to embed. In English it omits the question's words, which make all replies alike.
    gist: str
    terms: frozenset[str]
    new: frozenset[str]  # The terms that it doesn't repeat from the conversation.
    spellings: dict[str, str]  # How each new term is written.
    values: tuple[Value, ...]
    exact: dict[str, frozenset[str]]  # The new terms other than plain words and values, by kind.
    asserted: frozenset[str]  # The terms that occur outside the scope of a negation.
    denied: frozenset[str]  # The terms that occur only inside the scope of a negation.
    foreign: bool  # It is not in English.


@dataclass(frozen=True, eq=False)
class Prose:
    """A natural-language reply. `Point`, `Polarity`, `Items` and `Steps` each wrap one."""

    claim: Statement  # The main sentences.
    whole: Statement  # All the sentences that answer.
    is_brief: bool  # It is short enough to compare as a single claim.
    stressed: tuple[Phrase, ...]  # What it puts in bold, other than headings.
    weights: dict[str, float]  # Each term of the whole reply, with how informative it is.
    sentence: Sentence  # Where its direct answer stands.

    @property
    def prose(self) -> "Prose":
        return self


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
    is_long: bool = False
    is_result: bool = False  # The key is the reply's stated answer, or the result of its working.


@dataclass(frozen=True, eq=False)
class Polarity:
    """A reply to a yes-or-no question."""

    prose: Prose
    leaning: float  # From -1 for a plain no to 1 for a plain yes.
    is_aside: bool = False  # It neither answers the question nor restates it.


@dataclass(frozen=True, eq=False)
class Items:
    """A list, in any order."""

    prose: Prose
    items: tuple[Phrase, ...]
    listed: frozenset[str]  # The items' terms, and those of any aliases in brackets.
    labels: tuple[Phrase, ...]  # Its items whole and in order, as they are if each labels an input.
    is_batch: bool
    is_ranking: bool  # An order was asked for.
    is_open: bool  # Examples were asked for, so other items may be as good.


@dataclass(frozen=True, eq=False)
class Steps:
    """Instructions."""

    prose: Prose
    steps: tuple[Phrase, ...]
    commands: tuple[str, ...]
    setting: frozenset[str]  # The terms of its first code such as `leave=False`.
    terms: frozenset[str]  # All its terms, those inside its code included.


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
    tokens: tuple[str, ...]
    writes: tuple["Query", ...] = ()  # The further statements that change data.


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


class Equation(NamedTuple):
    difference: Scalar  # The left side minus the right.
    is_solved: bool  # Its left side is just a variable, as in y = 2x + 1.


@dataclass(frozen=True, eq=False)
class Formula:
    """The final expression of a reply to a maths problem."""

    text: str
    value: Maths | None = None  # None where it can't be parsed.
    equation: Equation | None = None
    unit: Unit | None = None


Path: TypeAlias = tuple[str | int, ...]  # The keys and indices that lead to a value in JSON.


@dataclass(frozen=True, eq=False)
class Structure:
    """JSON, or tool calls."""

    data: Any
    question: Question
    schemas: Schemas
    calls: tuple[ToolCall, ...] = ()


Worded: TypeAlias = Prose | Point | Polarity | Items | Steps
Formal: TypeAlias = Program | Query | Structure | Exact | Formula
Reading: TypeAlias = Worded | Courtesy | Formal
