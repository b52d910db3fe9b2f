"""Evaluate a mathematical expression numerically, so that equivalent notations compare equal.

Variables take two fixed sets of values, so (x + 1)^2 equals x^2 + 2x + 1. The text is parsed here,
and never passed to `eval`.
"""

import cmath
import math
import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

from rds_guard.scoring.kinds.reading import Equation, Group, Maths, Scalar

FUNCTIONS: dict[str, Callable[[complex], complex]] = {
    "sqrt": cmath.sqrt,
    "sin": cmath.sin,
    "cos": cmath.cos,
    "tan": cmath.tan,
    "sec": lambda x: 1 / cmath.cos(x),
    "csc": lambda x: 1 / cmath.sin(x),
    "cot": lambda x: 1 / cmath.tan(x),
    "arcsin": cmath.asin,
    "arccos": cmath.acos,
    "arctan": cmath.atan,
    "sinh": cmath.sinh,
    "cosh": cmath.cosh,
    "tanh": cmath.tanh,
    "ln": cmath.log,
    "log": cmath.log10,
    "exp": cmath.exp,
    "abs": abs,
}
CONSTANTS: dict[str, complex] = {"pi": math.pi, "e": math.e, "i": 1j, "∞": math.inf}
NAMES = frozenset([*FUNCTIONS, "pi", "frac", "binom"])
NAME_PATTERN = "|".join(sorted(NAMES, key=len, reverse=True))  # "sinh" must precede "sin".

_TOKEN = re.compile(
    rf"\d{{1,3}}(?:,\d{{3}})+(?![\d)\]])|\d*\.\d+|\d+|{NAME_PATTERN}"
    r"|[<>]=|[^\W\d_](?:_\{?\w{1,3}\b\}?)?'*|\S"
)
_MIXED_NUMBER = re.compile(r"(?<![\w^/.{])(\d+) ?(frac ?\{\d+\}\{\d+\}|(?<= )\d+/\d+)")
_SHORT_FRACTION = re.compile(r"frac ?(\d) ?(\d)")
# The left side of a solved equation: "y", "f(x)" or "dy/dx". "2y" and "x + y" aren't.
_VARIABLE = re.compile(r"(?!.*\^)[^\W\d][^-+]*")
_RELATIONS = ("=", "≈", "<", "<=", ">", ">=", "∈", "≠")
_SEPARATORS = (",", ";", "∪")
_CLOSING = (")", "]", "}", "⟩")
_MAX_TOKENS, _MAX_DEPTH = 300, 20
_EXACT_DIGITS = 12

# An equation or inequality: its sides, the relations between them, and the first side's text.
_Sides: TypeAlias = tuple[list[Maths], list[str], str]


def evaluate(text: str) -> tuple[Maths, Equation | None]:
    """Return the text's value and, if it is an equation with a variable, that equation.

    Raises ValueError if the text is not an expression.
    """
    text = _MIXED_NUMBER.sub(r"(\1+\2)", _SHORT_FRACTION.sub(r"frac{\1}{\2}", text))
    both_signs = [text.replace("±", sign) for sign in "+-"] if "±" in text else [text]
    try:
        parts = [part for each in both_signs for part in _Parser(each).whole()]
    except (ArithmeticError, IndexError) as error:
        raise ValueError(text) from error
    sides, relations, name = parts[0]
    left, right = sides[0], sides[-1]
    equation = None
    if relations == ["="] and isinstance(left, Scalar) and isinstance(right, Scalar):
        difference = _apply(lambda x, y: x - y, left, right)
        is_solved = _VARIABLE.fullmatch(name) is not None
        equation = (
            None if _is_constant(left) and _is_constant(right) else Equation(difference, is_solved)
        )
    return _joined(parts), equation if len(parts) == 1 else None


def _joined(parts: Sequence[_Sides]) -> Maths:
    """Combine several solutions into a set, or into a tuple if each is for a different variable."""
    values = [_meaning(sides, relations) for sides, relations, _ in parts]
    names = [name for _, relations, name in parts if relations[:1] == ["="]]
    if len(values) == 1:
        return values[0]
    if len({name[0] for name in names}) == len(values):
        pairs = sorted(zip(names, values, strict=True), key=lambda pair: pair[0])
        return Group("()", tuple(value for _, value in pairs))
    return Group("{}", tuple(values))


def _meaning(sides: list[Maths], relations: list[str]) -> Maths:
    """Reduce an equation to its right side, and an inequality to an interval."""
    if relations[-1:] == ["≈"] and (len(sides) > 2 or _is_constant(sides[0])):
        return _meaning(sides[:-1], relations[:-1])
    if not relations or relations[-1] in ("=", "≈", "∈"):
        return sides[-1]
    if relations[0][0] == ">":
        sides, relations = sides[::-1], [each.replace(">", "<") for each in relations[::-1]]
    if relations == ["≠"]:
        return Group(
            "{}", (Group("()", (_of(-math.inf), sides[1])), Group("()", (sides[1], _of(math.inf))))
        )
    if len(sides) == 2 and _is_constant(sides[0]) != _is_constant(sides[1]):
        if _is_constant(sides[0]):
            sides, relations = [*sides, _of(math.inf)], [*relations, "<"]
        else:
            sides, relations = [_of(-math.inf), *sides], ["<", *relations]
    if len(sides) != 3:
        return Group("".join(relations), tuple(sides))
    return Group("(["[relations[0] == "<="] + ")]"[relations[1] == "<="], (sides[0], sides[2]))


def _is_constant(value: Maths) -> bool:
    return isinstance(value, Scalar) and value.values[0] == value.values[1]


def _of(number: complex, step: float = 0.0) -> Scalar:
    return Scalar((number, number), step)


def _apply(operation: Callable[..., complex], *operands: Maths) -> Scalar:
    scalars = [each for each in operands if isinstance(each, Scalar)]
    if len(scalars) < len(operands):
        raise ValueError("arithmetic on a list")
    first, second = (operation(*(each.values[at] for each in scalars)) for at in (0, 1))
    return Scalar((first, second))


def _negated(value: Maths) -> Scalar:
    negated = _apply(lambda x: 0 - x, value)
    if isinstance(value, Scalar):
        return negated._replace(step=value.step, is_percent=value.is_percent)
    return negated


def _positive(value: Maths) -> Maths:
    """Under a root or a logarithm, a variable's negative value is outside the domain."""
    if isinstance(value, Scalar) and not _is_constant(value) and value.values[1].real < 0:
        return Scalar((value.values[0], math.nan))
    return value


def _factorial(x: complex) -> complex:
    return math.gamma(x.real + 1)


class _Parser:
    """A recursive descent parser that evaluates as it parses."""

    def __init__(self, text: str) -> None:
        self._tokens = [*_TOKEN.findall(text[: 10 * _MAX_TOKENS]), ""]
        self._at = self._depth = self._bars = 0
        if len(self._tokens) > _MAX_TOKENS:
            raise ValueError("too long")

    def whole(self) -> list[_Sides]:
        parts = self._list()
        if self._next:
            raise ValueError(f"unread: {self._next}")
        return parts

    @property
    def _next(self) -> str:
        return str(self._tokens[self._at])

    def _take(self, *wanted: str) -> str:
        """Consume and return the next token, or return "" if `wanted` is given and lacks it."""
        token = self._next
        if wanted and token not in wanted:
            return ""
        self._at += 1
        return token

    def _list(self) -> list[_Sides]:
        parts = [self._relation()]
        while self._take(*_SEPARATORS):
            parts.append(self._relation())
        return parts

    def _relation(self) -> _Sides:
        start = self._at
        sides, relations = [self._sum()], []
        name = "".join(self._tokens[start : self._at])
        while relation := self._take(*_RELATIONS):
            relations.append(relation)
            sides.append(self._sum())
        return sides, relations, name

    def _sum(self) -> Maths:
        value = self._product()
        while self._next in ("+", "-"):
            value = _apply(lambda x, y: x + y, value, self._product())
        return value

    def _product(self) -> Maths:
        value = self._signed()
        while True:
            if self._take("/", ":"):
                value = _apply(lambda x, y: x / y, value, self._signed())
            elif self._take("*") or self._starts_factor():
                value = _apply(lambda x, y: x * y, value, self._signed())
            else:
                return value

    def _starts_factor(self) -> bool:
        token = self._next
        if token[:1].isdigit() and self._tokens[self._at - 1][:1].isdigit():
            raise ValueError("two numbers in a row")
        return token[:1].isalnum() or token in ("(", "{") or (token == "|" and not self._bars)

    def _signed(self) -> Maths:
        sign = self._take("+", "-")
        return _negated(self._power()) if sign == "-" else self._power()

    def _power(self) -> Maths:
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise ValueError("too deep")
        value = self._atom()
        if self._take("!"):
            value = _apply(_factorial, value)
        if self._take("^"):
            power = self._signed()
            is_root = isinstance(power, Scalar) and power.values[1].real % 1 and _is_constant(power)
            value = _apply(pow, _positive(value) if is_root else value, power)
        if self._take("%") and isinstance(value, Scalar):
            value = _apply(lambda x: x / 100, value)._replace(
                step=value.step / 100, is_percent=True
            )
        self._depth -= 1
        return value

    def _atom(self) -> Maths:
        token = self._take()
        if token[-1:].isdigit() and not token[0].isalpha():
            digits = token.replace(",", "")
            if len(digits) > _EXACT_DIGITS and "." not in digits:
                return Group(digits, ())  # A float would lose its last digits.
            return _of(float(digits), 10.0 ** -len(digits.partition(".")[2]) * ("." in digits))
        if token in ("(", "[", "{", "⟨"):
            return self._bracketed(token)
        if token == "|":
            self._bars += 1
            value = _apply(abs, self._sum())
            self._bars -= len(self._take("|"))
            return value
        if token in NAMES - {"pi"}:
            return self._call(token)
        if token in CONSTANTS:
            return _of(CONSTANTS[token])
        if token == "∅":
            return Group("{}", ())
        if not token[:1].isalpha():
            raise ValueError(f"unread: {token}")
        # A variable. Its two values are pseudo-random, and depend only on its name.
        seed = sum((at + 1) * ord(char) for at, char in enumerate(token))
        return Scalar((1.3 + seed * 0.618034 % 1, -0.4 - seed * 0.414214 % 1))

    def _bracketed(self, opening: str) -> Maths:
        parts = [] if self._next in _CLOSING else self._list()
        closing = self._take(*_CLOSING)
        if not closing:
            raise ValueError("unclosed")
        values = tuple(_meaning(sides, relations) for sides, relations, _ in parts)
        brackets = (opening + closing).replace("⟨⟩", "()")
        return values[0] if len(values) == 1 else Group(brackets, values)

    def _call(self, name: str) -> Maths:
        if name == "frac":
            return _apply(lambda x, y: x / y, self._argument(), self._argument())
        if name == "binom":
            return _apply(
                lambda n, k: _factorial(n) / _factorial(k) / _factorial(n - k),
                self._argument(),
                self._argument(),
            )
        if name == "sqrt":
            degree = self._argument() if self._next == "[" else _of(2.0)
            return _apply(lambda x, n: complex(x) ** (1 / n), _positive(self._argument()), degree)
        base = self._argument() if self._take("_") else None
        power = self._argument() if self._take("^") else _of(1.0)
        if f"arc{name}" in FUNCTIONS and isinstance(power, Scalar) and power.values == (-1, -1):
            name, power = f"arc{name}", _of(1.0)
        argument = self._atom() if self._next in ("(", "{") else self._power()
        while self._next.isalpha() and self._next not in FUNCTIONS and _is_constant(argument):
            argument = _apply(lambda x, y: x * y, argument, self._power())  # As in sin 2x.
        argument = _positive(argument) if name in ("ln", "log") else argument
        value = _apply(cmath.log, argument, base) if base else _apply(FUNCTIONS[name], argument)
        return _apply(pow, value, power)

    def _argument(self) -> Maths:
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise ValueError("too deep")
        value = self._atom()
        self._depth -= 1
        return value
