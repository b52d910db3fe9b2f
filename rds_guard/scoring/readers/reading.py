"""What the readers give, and the comparison takes."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from rds_guard.scoring.languages.units import CURRENCIES, Unit

# Kinds of term. Each row of `english.CONTRASTS` is a further kind.
FILLER, WORD, NAME, VALUE, LETTER, SYMBOL, CODE, FOREIGN = (
    "filler", "word", "name", "value", "letter", "symbol", "code", "foreign",
)  # fmt: skip
SPECIFIC = (NAME, VALUE, LETTER, CODE)


@dataclass(frozen=True)
class Quantity:
    amount: float
    unit: Unit | None = None
    step: float = 1.0  # The place of its last digit.
    is_rough: bool = False  # It comes after "about".
    bound: str = ""  # "upper" after "up to", and "lower" after "at least".
    may_be_decimal: bool = False  # As 42,195, in a language that has a decimal comma.

    @property
    def dimension(self) -> str:
        if self.unit is None:
            return ""
        return "money" if self.unit.dimension in CURRENCIES else self.unit.dimension

    @property
    def is_year(self) -> bool:
        return self.unit is None and self.step == 1 and 1000 < self.amount < 2200

    @property
    def text(self) -> str:
        return f"{self.amount + 0.0:.15g}"


@dataclass(frozen=True)
class Date:
    year: int | None
    month: int
    day: int | None
    may_swap: bool = False  # As 03/04/2021, whose day and month can't be told apart.
    dimension = "date"

    @property
    def text(self) -> str:
        return f"{self.year or ''}-{self.month}-{self.day or ''}"


@dataclass(frozen=True)
class Time:
    seconds: int
    is_exact: bool  # False where it may be before or after noon.
    dimension = "time"

    @property
    def text(self) -> str:
        return f"{self.seconds // 3600}:{self.seconds // 60 % 60:02}:{self.seconds % 60:02}"


@dataclass(frozen=True)
class Identifier:
    text: str
    dimension = "id"


Value: TypeAlias = Quantity | Date | Time | Identifier


class Term(NamedTuple):
    text: str  # The same for each of a word's forms.
    kind: str
    written: str  # As in the sentence, in lower case.
    value: Value | None = None
    denied: bool = False  # It stands in the scope of a negation.
    mark: str = ""  # The emphasis around it.


Phrase: TypeAlias = tuple[Term, ...]
Slot: TypeAlias = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Claim:
    """What a stretch of text asserts."""

    text: str
    gist: str  # What the encoder reads. The question's words would make any two replies alike.
    terms: frozenset[str]
    new: frozenset[str]  # The terms that it doesn't repeat from the conversation.
    spellings: dict[str, str]  # How each of those is written.
    filler: frozenset[str]
    values: tuple[Value, ...]
    exact: dict[str, frozenset[str]]  # The other new terms that must match exactly, by kind.
    names: tuple[frozenset[str], ...]  # Each new name, as its words.
    asserted: frozenset[str]
    denied: frozenset[str]
    negated: bool
    opposites: tuple[tuple[str, str], ...]  # Terms such as "unsafe", each with its "safe".
    foreign: bool


@dataclass(frozen=True, eq=False)
class Prose:
    """A reply in words: its main claim, and the rest. The kinds below it add a sharper point."""

    claim: Claim
    whole: Claim
    is_brief: bool  # All of it is one claim.
    stressed: tuple[Phrase, ...]  # What it puts in bold, other than headings.
    weights: dict[str, float]  # The terms of the whole reply, by how much each says.
    slots: dict[Slot, Phrase]  # Its values and names, by the words around them.
    endings: dict[Slot, Term]  # Each sentence's last term, by all the terms before it.


class Span(NamedTuple):
    """A part of a reply, and how strongly the reply puts it forward, from 0 to 1."""

    salience: float
    terms: Phrase


@dataclass(frozen=True, eq=False)
class Point:
    """A reply whose point is a value, a name or one of the question's options."""

    prose: Prose
    key: Phrase  # Empty where the reply has none.
    spans: tuple[Span, ...]
    is_sure: bool = True  # False where nothing shows that the key is more than a passing mention.
    is_result: bool = False  # The key is what the reply's working comes to.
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
    listed: frozenset[str]  # The items' terms, with their other names in brackets.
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
    facts: dict[str, float]  # Its names and values. A value is less often shared by chance.


@dataclass(frozen=True, eq=False)
class Courtesy:
    """A reply that only greets, thanks or asks back, and so claims nothing."""


class Token(NamedTuple):
    kind: str  # "keyword", "constant", "operator", or a "name" that is a "variable" or a "call".
    text: str


@dataclass(frozen=True, eq=False)
class Program:
    shape: frozenset[tuple[str, str]]  # Its pairs of tokens, with one spelling for its own names.
    features: frozenset[str]  # Its calls, constants and operators.
    library: frozenset[str]  # The names that it takes from what it imports.
    tokens: tuple[Token, ...]
    depths: tuple[int, ...]  # Of its returns and breaks, where indentation decides.
    disputed: frozenset[str] = frozenset()  # The features on which the replies are split.


@dataclass(frozen=True, eq=False)
class Query:
    """What an SQL statement does, by clause. Two that fill one clause differently are rivals."""

    clauses: dict[str, frozenset[str]]  # Empty where it can't be parsed.
    tokens: frozenset[str]


@dataclass(frozen=True, eq=False)
class Exact:
    """A literal, a program's output or a chosen option, which is the same or is not."""

    text: str  # In one spelling.
    point: str
    written: str


class Scalar(NamedTuple):
    values: tuple[complex, complex]  # With each of two sets of values for its variables.
    step: float = 0.0  # The place of its last digit, where it is written as a decimal.
    is_percent: bool = False


@dataclass(frozen=True)
class Group:
    """A tuple, an interval or a set."""

    brackets: str
    items: tuple["Scalar | Group", ...]


Maths: TypeAlias = Scalar | Group


@dataclass(frozen=True, eq=False)
class Formula:
    text: str
    value: Maths | None = None  # None where it can't be parsed.
    subject: Scalar | None = None  # The left side of an equation such as x + y = 7.
    unit: Unit | None = None


Path: TypeAlias = tuple[str | int, ...]


@dataclass(frozen=True, eq=False)
class Structure:
    """JSON, or tool calls."""

    values: dict[Path, str]
    claims: dict[Path, Claim]  # The values that are words.
    members: frozenset[tuple[Path, str]] = frozenset()  # The items of its lists that are sets.
    is_call: bool = False


Worded: TypeAlias = Point | Polarity | Items | Steps | Essay
Formal: TypeAlias = Program | Query | Structure | Exact | Formula
Reading: TypeAlias = Prose | Worded | Courtesy | Formal
Found: TypeAlias = dict[str, tuple[str, Reading]]  # Each reply's kind and reading.
