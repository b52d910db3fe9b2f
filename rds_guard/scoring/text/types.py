"""Terms, the normalised tokens of a sentence, and the values that they may have."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from rds_guard.scoring.languages.units import CURRENCIES, Unit

# Kinds of term. Each row of `english.CONTRASTS` is a further kind.
FILLER, WORD, NAME, VALUE, LETTER, SYMBOL, CODE, FOREIGN = (
    "filler", "word", "name", "value", "letter", "symbol", "code", "foreign",
)  # fmt: skip
SPECIFIC = (NAME, VALUE, LETTER, CODE)  # The kinds that state a fact and can't be paraphrased.


@dataclass(frozen=True)
class Quantity:
    amount: float
    unit: Unit | None = None
    step: float = 1.0  # Its precision: 0.01 for 3.14, and 0 for an exact number.
    is_rough: bool = False  # It comes after "about".
    bound: str = ""  # "upper" after "up to", and "lower" after "at least".
    trend: int = 0  # -1 in "a loss of 4" and "fell by 4", and 1 for a gain or a rise.
    may_be_decimal: bool = False  # Its comma may be a decimal comma, as in 42,195 in German.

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
    may_swap: bool = False  # Its day and month could be the other way round, as in 03/04/2021.
    dimension = "date"

    @property
    def text(self) -> str:
        return f"{self.year or ''}-{self.month}-{self.day or ''}"


@dataclass(frozen=True)
class Time:
    seconds: int
    is_exact: bool  # False if it could be either a.m. or p.m.
    dimension = "time"

    @property
    def text(self) -> str:
        return f"{self.seconds // 3600}:{self.seconds // 60 % 60:02}:{self.seconds % 60:02}"


@dataclass(frozen=True)
class Identifier:
    """Digits that aren't an amount, such as a version or a telephone number."""

    text: str
    dimension = "id"


Value: TypeAlias = Quantity | Date | Time | Identifier


class Term(NamedTuple):
    """A normalised token: a word, a name, a value, a symbol or a piece of code."""

    text: str  # The normalised form, such as a stem, which all forms of a word share.
    kind: str
    written: str  # As in the sentence, in lower case.
    value: Value | None = None
    denied: bool = False  # It stands in the scope of a negation.
    mark: str = ""  # The emphasis around it: `markup.BOLD`, `markup.TITLE` or "".


Phrase: TypeAlias = tuple[Term, ...]
