"""Compare the shell commands and spreadsheet formulas in two sets of instructions."""

import re
from collections.abc import Sequence, Set
from difflib import SequenceMatcher
from typing import NamedTuple

from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, conflict, loosely

# A program and its arguments, or a spreadsheet function and its arguments, as in "=SUM(A1:A9)".
_COMMAND = re.compile(r"(?:sudo )?([\w./-]*[A-Za-z]\d?) +(?![=(])(.+)|=([A-Z.]+)\((.*)")
# A word such as "install", but not a placeholder such as "myfile" or "filename".
_SUBCOMMAND = re.compile(r"(?!my|new|old|your|example)[a-z]+(?:[:+][a-z]+)?(?<!name)")
_MAX_SUBCOMMANDS = 2
_NEAR_COPY = 0.9  # Two patterns or scripts that are this similar, but not equal, conflict.
_ALTERNATIVE_AGREEMENT = 0.8  # The agreement of commands that differ but don't conflict.


class _Command(NamedTuple):
    text: str
    program: str
    actions: frozenset[str]  # Its subcommands.
    flags: frozenset[str]
    numbers: frozenset[str]
    scripts: tuple[str, ...]  # Its arguments that are patterns or expressions.


def compare_commands(ours: Sequence[str], theirs: Sequence[str]) -> Relation | None:
    """Compare two lists of commands, or return None if either has none.

    Paths and names are ignored, since replies make them up.
    """
    a, b = ([*filter(None, map(_command, each))] for each in (ours, theirs))
    if not (a and b):
        return None
    own, rivals = (
        [command for command in one if all(command[1:] != each[1:] for each in other)]
        for one, other in ((a, b), (b, a))
    )
    if not (own and rivals):
        return AGREEMENT if a[0] not in own and b[0] not in rivals else loosely(1.0)
    for rival in rivals:
        if any(_is_rival(command, rival) for command in own):
            return conflict("step", rival.text)
    if {command.program for command in a}.isdisjoint(command.program for command in b):
        return conflict("step", rivals[0].text)
    return loosely(_ALTERNATIVE_AGREEMENT)


def _command(text: str) -> _Command | None:
    found = _COMMAND.fullmatch(text)
    if found is None:
        return None
    words = re.findall(r"'[^']*'|[^\s,()]+", found[2] or found[4] or "")
    flags: set[str] = set()
    actions: list[str] = []
    for index, word in enumerate(words):
        if re.fullmatch(r"-[a-zA-Z]{1,3}", word):
            flags |= set(word[1:])
        elif re.match(r"--?[a-zA-Z]", word):
            flags.add(word.lstrip("-").partition("=")[0])
        elif index == len(actions) < _MAX_SUBCOMMANDS and _SUBCOMMAND.fullmatch(word):
            actions.append(word)
    numbers = frozenset(
        word for word in words if re.fullmatch(r"(?:[-+]|HEAD~)?\d+\w?|TRUE|FALSE", word)
    )
    scripts = tuple(
        word.strip("'") for word in words if word[0] == "'" and re.search(r"[/{$^]", word)
    )
    return _Command(
        text,
        (found[1] or found[3]).rstrip("3"),
        frozenset(actions),
        frozenset(flags),
        numbers,
        scripts,
    )


def _is_rival(a: _Command, b: _Command) -> bool:
    """Whether two commands run one program with conflicting subcommands, numbers or options."""
    if a.program != b.program:
        return False
    if _each_has_its_own(a.actions, b.actions):
        return True
    if (
        a.numbers - b.numbers
        and b.numbers - a.numbers
        and len(a.flags) <= len(b.flags) + 1
        and bool(a.flags) == bool(b.flags)
    ):
        return True
    for ours, theirs in zip(a.scripts, b.scripts, strict=False):
        if _NEAR_COPY < SequenceMatcher(None, ours, theirs).ratio() < 1:
            return True
    # Short and long flags are compared separately, since -a and --all may be the same option.
    short = [{flag for flag in each.flags if len(flag) == 1} for each in (a, b)]
    return _each_has_its_own(*short) or _each_has_its_own(a.flags - short[0], b.flags - short[1])


def _each_has_its_own(ours: Set[str], theirs: Set[str]) -> bool:
    """Whether each set has a word that the other lacks. A prefix matches, as "i" does "install"."""

    def lacks(words: Set[str], others: Set[str]) -> bool:
        return any(not any(w.startswith(o) or o.startswith(w) for w in words) for o in others)

    return lacks(ours, theirs) and lacks(theirs, ours)
