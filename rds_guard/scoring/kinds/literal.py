"""Read a code literal or a program's output, which is then compared by exact match."""

import re
from collections.abc import Collection

from rds_guard.scoring.kinds.reading import Exact
from rds_guard.scoring.languages import english
from rds_guard.scoring.text.markup import fenced_blocks
from rds_guard.scoring.text.patterns import pattern
from rds_guard.scoring.text.question import Question

_STRING = r"""'(?:[^'\\\n]|\\.){0,2000}+'|"(?:[^"\\\n]|\\.){0,2000}+\""""
_ESCAPE = re.compile(r"\\(.)")
_TOKEN = re.compile(rf"{_STRING}|[\w.]+|\S")
_IS_LITERAL = re.compile(rf"(?:[bru]?(?:{_STRING})|True|False|None|-?\d[\d.e]*|[\s,:()\[\]{{}}])++")
# Code in a question that could be evaluated: a program, a call with constants, or an expression.
_RUNS_CODE = re.compile(
    r"""```|^[ \t]{0,40}(?:def\ \w+\(|>>>)|\);[ \t]*$ | \b(?:print\w*\(|console\.log\(|echo\ ["'$])
      | \w\([\['"] | \b(?!sqrt|sin|cos|tan|log|ln|exp|gcd|lcm|phi)[a-z_]\w+\((?:[-(]?\d|\{)
      | `[^`\n]{0,200}?[\d'"\])]\ ?[-+*/%=<>.\[][^`\n]{1,200}`
      | (?i:\b(?:python|javascript|js|ruby|php)\b)[^\n]{0,80}?[\d'"\]]\ ?[-+*/%=<>\[]""",
    re.MULTILINE | re.VERBOSE,
)
# Captures the expected value in a line such as `assert f(1) == 2`.
_ASSERTED = re.compile(
    r"^\W{0,12}(?:ANSWER\])?\s{0,4}assert .{1,2000}?\) ?== ?(.+?)(?:\[/ANSWER\])?$", re.M
)
_SPAN = r"\*\*`?(?P<bold>[^\n]{1,400}?)`?\*\*|`(?P<code>[^`\n]{1,400})`"
# A value with no bold or backticks, up to the end of its clause.
_UNMARKED = r"(?P<plain>[^\s`*][^\n`]{0,400}?)(?=\.?[ \t]*$|[.,]\ [A-Za-z]{2}|\ because|\ since)"
_PYTHON = re.compile(r"[\[{(]{0,9}b?'|\{\d+:")  # The start of a Python literal that isn't JSON.
# The start of a camelCase name or a regular expression, in which letter case matters.
_IDENTIFIER = re.compile(
    r"`?(?:[A-Za-z]?[a-z]+[A-Z]\w*?[A-Z=]|[a-z]{2,}[A-Z]|\^|\S{0,80}\\[dwsb]\W)"
)
_UNQUOTED = re.compile(r"\w+(?: \w+)+|[^\s'\"]+")
_ONE_TOKEN = re.compile(r"\S{1,400}")
_THREE_WORDS = re.compile(r"[^\W\d]+ [^\W\d]+,? [^\W\d]+")  # A sign of prose.
_LONGEST = 4000  # How many characters at each end of a reply are searched for the output.


def wants_literal(question: Question, lead: str, replies: Collection[str]) -> bool:
    """Whether the question asks for the output of some code, or the reply is only a literal."""
    is_bare = _IS_LITERAL.fullmatch(lead) is not None
    if _RUNS_CODE.search(question.turn[-_LONGEST:]):
        asks = pattern(english.ASKS_FOR_OUTPUT).search(question.turn[-_LONGEST:])
        if asks and question.wants not in ("why", "steps", "yes_no"):
            is_explanation = len(_THREE_WORDS.findall(lead[:_LONGEST])) > 2
            return is_bare or not is_explanation or _output(lead, question) != lead
        if is_bare and lead[0] not in "{[":
            return True
    if not is_bare:
        return bool(_IDENTIFIER.match(lead)) and all(_ONE_TOKEN.fullmatch(each) for each in replies)
    # JSON and numbers have readers of their own, and people put plain answers in double quotes.
    if not question.turn and lead.startswith(('["', '"')):
        return all(_IS_LITERAL.fullmatch(each) for each in replies)
    return any(_PYTHON.match(each) and _IS_LITERAL.fullmatch(each) for each in replies)


def read_literal_reply(reply: str, question: Question) -> Exact:
    written = _output(reply, question).strip()
    tokens = [_in_single_quotes(token) for token in _TOKEN.findall(written)]
    # Drop a string's quotes, since printing omits them. Keep them for '5', which is not 5.
    if len(tokens) == 1 and tokens[0][0] == "'" and not _IS_LITERAL.fullmatch(tokens[0][1:-1]):
        inner = tokens[0][1:-1]
        tokens = _TOKEN.findall(inner) if _UNQUOTED.fullmatch(inner) else tokens
    return Exact(" ".join(tokens), "output", written)


def _in_single_quotes(token: str) -> str:
    if len(token) < 2 or token[0] not in "'\"":
        return token
    inner = _ESCAPE.sub(lambda found: found[1] if found[1] in "'\"" else found[0], token[1:-1])
    return f"'{inner}'"


def _output(reply: str, question: Question) -> str:
    """Extract the output that the reply gives, or return the whole reply if none stands out."""
    if "assert" in reply and (asserted := _ASSERTED.findall(reply[-_LONGEST:])):
        return str(asserted[-1])
    if _IS_LITERAL.fullmatch(reply):
        return reply
    shown = "".join(question.turn.split())
    blocks = [code for _, code in fenced_blocks(reply)] if "```" in reply else []
    outputs = [each for each in blocks[:8] if not _is_program(each, shown)]
    if outputs:
        return outputs[0 if reply.find(outputs[0]) < 80 else -1]
    first, last = reply[:_LONGEST].partition("\n")[0], reply[-_LONGEST:]
    stated = pattern(rf"(?m){english.GIVES_OUTPUT}\s{{0,3}}(?:{_SPAN}|{_UNMARKED})")
    found = pattern(_SPAN).fullmatch(first.rstrip(". ")) or (
        pattern(english.OPENS_WITH_OUTPUT).match(first) and stated.search(first)
    )
    if not found and "\n\n" in reply and not _THREE_WORDS.search(first) and first[-1:] != ":":
        head, _, rest = reply.partition("\n\n")
        return head if _THREE_WORDS.search(rest[:_LONGEST]) and head[0] not in "#*" else reply
    spans = [*pattern(_SPAN).finditer(last)]
    bold = [each for each in spans if each["bold"] and not each["bold"].endswith(":")]
    marked = [
        each for each in stated.finditer(last) if not _THREE_WORDS.search(each["plain"] or "")
    ]
    found = found or next(reversed(marked or bold or spans), None)
    return found[found.lastgroup or 0] if found else reply


def _is_program(block: str, shown: str) -> bool:
    """Whether a code block repeats a line of the question's code, and so isn't its output."""
    lines = ["".join(line.split()) for line in block.splitlines()[:20]]
    return any(len(line) > 8 and "(" in line and line in shown for line in lines)
