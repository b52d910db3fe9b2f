"""Read replies to maths problems: find the final expression and evaluate it."""

import re
from collections.abc import Iterator, Mapping

from rds_guard.scoring.kinds.maths.expression import evaluate
from rds_guard.scoring.kinds.maths.notation import has_notation, segments, to_plain_notation
from rds_guard.scoring.kinds.reading import Formula, Group
from rds_guard.scoring.languages import Language, english
from rds_guard.scoring.text.gloss import words_for
from rds_guard.scoring.text.patterns import pattern
from rds_guard.scoring.text.question import Question

_LONGEST = 1500  # How many characters at the end of a reply are searched for its result.
# In characters: a reply's opening, its ending, and the longest reply that is only a result.
_OPENING, _ENDING, _BARE = 200, 400, 60
_BOX = "\\boxed{"
_SENTENCE_END = re.compile(r"\n|(?<=[.!?])\s")
_CODE = re.compile(r"`[^`\n]{1,400}`")
_BOLD = re.compile(r"\*\*([^\n]{0,200}?[^:\n])\*\*")
_PLAIN_VALUE = re.compile(r"-?[\d.,]+%?|\d+([-/])\d+\1\d+|\d+:\d\d")
_CONSTANT_OF_INTEGRATION = re.compile(r" ?\+ ?[CK]$")


def read_formulas(replies: Mapping[str, str], lead: str, question: Question) -> dict[str, Formula]:
    """Return each reply's final formula, or {} if `lead`, which decides the reader, isn't maths.

    If `lead` ends in a plain, unboxed number, all plain numbers are left to the value reader.
    """
    if lead not in replies or not _is_maths(replies, lead, question):
        return {}
    problem = to_plain_notation(question.turn[-_LONGEST:], question.language)
    found = {reply: _result(text, problem, question.language) for reply, text in replies.items()}
    formulas = {reply: formula for reply, formula in found.items() if formula}
    if lead not in formulas:
        return {}
    beyond = {
        reply: formula
        for reply, formula in formulas.items()
        if not _is_plain(formula) and _shows_notation(replies[reply])
    }
    return formulas if lead in beyond or _BOX in replies[lead] else beyond


def _is_maths(replies: Mapping[str, str], lead: str, question: Question) -> bool:
    """Whether to read the replies as maths.

    An explanation may mention a formula, so a long reply counts only if it has a boxed result or
    the question sets a problem.
    """
    if _BOX in replies[lead]:
        return True
    if question.wants not in ("", "value"):
        return False
    is_problem = not question.turn or pattern(english.SETS_A_PROBLEM).search(question.turn)
    return bool(is_problem or len(replies[lead]) <= _BARE) and any(
        map(_shows_notation, replies.values())
    )


def _shows_notation(reply: str) -> bool:
    if len(reply) <= _BARE:
        return has_notation(reply)
    parts = {reply[:_OPENING], reply[-_ENDING:]}
    return _BOX in reply or (
        "```" not in reply and any(has_notation(_CODE.sub("", p)) for p in parts)
    )


def _is_plain(formula: Formula) -> bool:
    """Whether the formula is a plain number, date or time, or is unparsed and has no notation."""
    if formula.value is None:
        return not has_notation(formula.text)
    is_list = isinstance(formula.value, Group) and formula.value.items
    return not is_list and bool(_PLAIN_VALUE.fullmatch(formula.text))


def _result(reply: str, problem: str, language: Language) -> Formula | None:
    if boxed := _boxed(reply):
        text = to_plain_notation(", ".join(boxed), language)
        return _last_formula(text, problem, language) or Formula(" ".join(text.lower().split()))
    stretches = _result_candidates(reply, problem, language)
    return next(filter(None, (_last_formula(each, problem, language) for each in stretches)), None)


def _boxed(reply: str) -> list[str]:
    """What is boxed on the last line that has a box."""
    last = reply.rfind(_BOX)
    if last < 0:
        return []
    found = []
    start = max(reply.rfind("\n", 0, last) + 1, last - _OPENING)
    for part in reply[start : last + _LONGEST].split(_BOX)[1:]:
        depth = 0
        for at, char in enumerate(part):
            depth += (char == "{") - (char == "}")
            if depth < 0:
                found.append(part[:at])
                break
    return [*dict.fromkeys(found)]


def _result_candidates(reply: str, problem: str, language: Language) -> Iterator[str]:
    """Yield the parts of the reply that may hold its result, the likeliest first."""
    end = to_plain_notation(reply[-_LONGEST:], language)
    cues = [english.STATED_ANSWER, *(rf"{word}\s*:" for word in words_for("answer", language))]
    for cue in reversed([*pattern("|".join(cues)).finditer(end.replace("**", "  "))][-2:]):
        yield _before_aside(_SENTENCE_END.split(end[cue.end() :].lstrip(" \n*:"))[0])
    bold = [span for span in _BOLD.findall(end) if not pattern(english.STEP_LABEL).search(span)]
    yield from reversed(bold[-3:])
    sentences = [each for each in _SENTENCE_END.split(end) if each.strip()]
    opening = _SENTENCE_END.split(to_plain_notation(reply[:_OPENING], language).strip())[0]
    is_concluded = any(pattern(english.CONCLUSION).match(each) for each in sentences[-2:])
    if not is_concluded and _states_result(_before_aside(opening), problem, language):
        yield _before_aside(opening)
    for sentence in reversed(sentences[-4:]):
        if not pattern(english.CHECKS_RESULT).match(sentence):
            yield _before_aside(sentence)


def _before_aside(sentence: str) -> str:
    """Cut off a reason or a rounded form that follows the result."""
    return pattern(english.AFTER_RESULT).split(sentence)[0]


def _states_result(opening: str, problem: str, language: Language) -> bool:
    """Whether the first sentence gives the answer, and not the first step."""
    found = segments(opening, problem, language)
    if not found or found[-1].text.replace(" ", "") in problem.replace(" ", ""):
        return False
    is_bare = opening.startswith(found[-1].text) and "=" not in opening[4:]
    return is_bare or pattern(english.OPENS_WITH_RESULT).match(opening) is not None


def _last_formula(text: str, problem: str, language: Language) -> Formula | None:
    """Evaluate the last expression in the text, preferring one that the problem doesn't have."""
    found = segments(text, problem, language)
    new = [each for each in found if len(each.text) < 4 or each.text not in problem] or found
    if not new:
        return None
    whole = _CONSTANT_OF_INTEGRATION.sub("", new[-1].text)
    result = whole.rpartition("=")[2].strip()
    # If the whole equation can't be parsed, as with an integral, try its right side alone.
    for part in (whole, result):
        try:
            value, equation = evaluate(part)
            text = whole if equation and not equation.is_solved else result
            return Formula(text, value, equation, new[-1].unit)
        except ValueError:
            continue
    return Formula(result)
