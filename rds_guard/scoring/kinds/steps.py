"""Read and compare short instructions: their order and their commands."""

import re
from collections.abc import Sequence, Set
from difflib import SequenceMatcher
from itertools import groupby
from typing import NamedTuple

from rds_guard.scoring.kinds.lists import is_reordered
from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.prose import (
    compare_prose,
    read_prose,
    terms_of,
)
from rds_guard.scoring.kinds.reading import Prose, Steps, Worded
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, conflict, loosely, ramp
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.code_terms import code_terms, with_code_terms
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import Reply
from rds_guard.scoring.text.types import CODE

# A program and its arguments, or a spreadsheet function and its arguments, as in "=SUM(A1:A9)".
_COMMAND = re.compile(r"(?:sudo )?([\w./-]*[A-Za-z]\d?) +(?![=(])(.+)|=([A-Z.]+)\((.*)")
_CHAIN = re.compile(r" (?:&&|\|\|) ")
# A word such as "install", but not a placeholder such as "myfile" or "filename".
_SUBCOMMAND = re.compile(r"(?!my|new|old|your|example)[a-z]+(?:[:+][a-z]+)?(?<!name)")
_MAX_SUBCOMMANDS = 2
_NEAR_COPY = 0.9  # Two patterns or scripts that are this similar, but not equal, conflict.
_ALTERNATIVE_AGREEMENT = 0.8  # The agreement of commands that differ but don't conflict.
_MAX_ITEMS = 60
_ALIKE = 0.25, 0.55  # The cosines at which instructions count as unrelated, and as agreeing.


class _Command(NamedTuple):
    text: str
    program: str
    actions: frozenset[str]  # Its subcommands.
    flags: frozenset[str]
    numbers: frozenset[str]
    scripts: tuple[str, ...]  # Its arguments that are patterns or expressions.


def read_steps(reply: Reply, question: Question) -> Steps:
    terms = terms_of(reply.sentences)
    steps = [each.terms for each in reply.sentences if each.opens_item and each.block.number]
    if not steps:
        steps = [
            list(run) for is_link, run in groupby(terms, lambda t: t.text == "then") if not is_link
        ]
    code = next((term for term in terms if term.kind == CODE and "=" in term.text), None)
    return Steps(
        read_prose(reply, question),
        steps=tuple(phrases.content(each) for each in steps[:_MAX_ITEMS]),
        commands=tuple(dict.fromkeys(t.text for t in terms if t.kind == CODE))[:_MAX_ITEMS],
        setting=phrases.texts(code_terms(code.written) if code else ()),
        terms=phrases.texts(with_code_terms(terms)),
    )


def other_command(a: Worded, b: Worded, meaning: Meaning) -> Relation | None:
    if not (isinstance(a, Steps) and isinstance(b, Steps)):
        return None
    found = _compare_commands(a.commands, b.commands)
    return found or (AGREEMENT if a.setting and a.setting <= b.terms else None)


def other_order(a: Worded, b: Worded, meaning: Meaning) -> Relation | None:
    if not (isinstance(a, Steps) and isinstance(b, Steps)):
        return None
    is_shuffled = a.prose.whole.terms == b.prose.whole.terms and len(a.steps) == len(b.steps) > 1
    is_shuffled = is_shuffled and [*map(phrases.texts, a.steps)] != [*map(phrases.texts, b.steps)]
    return conflict("order") if is_shuffled or is_reordered(a.steps, b.steps) else None


def compare_steps(a: Prose, b: Prose, meaning: Meaning) -> Relation:
    """The relation by the encoder, where no rule has settled it."""
    if a.is_brief and b.is_brief:
        return compare_prose(a, b, meaning)
    return loosely(ramp(float(meaning.cosines([a.whole.gist], [b.whole.gist])[0, 0]), *_ALIKE))


def _compare_commands(ours: Sequence[str], theirs: Sequence[str]) -> Relation | None:
    """Compare two lists of commands, or return None if either has none.

    Paths and names are ignored, since replies make them up.
    """
    parts = ([part for line in each for part in _CHAIN.split(line)] for each in (ours, theirs))
    a, b = ([*filter(None, map(_command, each))] for each in parts)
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
