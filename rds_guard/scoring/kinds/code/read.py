"""Read programs as their calls, constants and operators, ignoring the names that they define."""

import re
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from rds_guard.scoring.kinds.code.tokens import MESSAGE, depths_of_jumps, renamed, tokens_of
from rds_guard.scoring.kinds.maths.notation import has_notation
from rds_guard.scoring.kinds.reading import Program, Token
from rds_guard.scoring.languages import words
from rds_guard.scoring.text.markup import fenced_blocks
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.types import NAME

_LONGEST = 20_000  # Characters. The rest of a program is compared as one token.
_MAX_PROSE, _MAX_LINES = 300, 25
_NOT_PROGRAMS = frozenset(
    ["bash", "sh", "shell", "zsh", "console", "powershell", "cmd", "bat", "text", "txt", "regex"]
)
_DECLARATIVE = words("css scss html xml yaml yml toml ini dockerfile nginx hcl latex markdown md")
_LOOKS_LIKE_CODE = re.compile(
    r"""^[ \t]{0,20}(?:
        (?:async\ )?(?:def\ \w+|function\b[\w *]{0,80})\( | class\ \w+[:(] | (?:func?|fn)\ \w+\(
      | (?:const|let|var)\ \w+\ = | return\b.*[;)\]]$
      | import\ \w[\w.]*(?:\ as\ \w+)?;?$ | from\ [\w.]+\ import\  | \#include
      | \w+\ ::\ .*->
    )""",
    re.MULTILINE | re.VERBOSE,
)
# A line of code in any language, for recognising a function's body without its signature.
_STATEMENT = re.compile(
    r"""[;{}]$ | ^(?://|\#\ |--\ ) | \bdo\ \| | ^[\w.:$]{1,60}\(.*\)$
      | ^(?:return|end|else|fi|done|local|puts|echo)\b(?!\ [a-z]+\ [a-z]+\ [a-z]+\ )
      | ^(?:for|if|while|elif|def)\b.*(?::|\bdo|\bthen|\))$
      | ^[a-z_$@][\w.\[\],\ ]{0,40}(?:[-+*/:]?=|<-)\ ?\S""",
    re.VERBOSE,
)
_PROGRAM_SYNTAX = re.compile(r"\b(?:return|end|for|if|while|function|def)\b|[;}]$", re.MULTILINE)
_IMPORT = re.compile(
    r"^[ \t]*(?:import|from|use|using|#include)\b.*|^.*\brequire\(.*", re.MULTILINE
)
_DEFINITION = re.compile(
    r"""\b(?:def|function|func?|fn|sub|class)\s+(\w+) | \b(\w+)\s*<-\s*function
      | \b(\w+)\s*=\s*(?:async\s*)?(?:\([^()]*\)|\w+)\s*=> | \b(\w+)\s*\([^()]*\)\s*\{""",
    re.VERBOSE,
)
_SIGNATURE = re.compile(r"\b(?:def|function|func?|fn) \w+\(([^()]{0,300})\)")
_IMPORT_WORDS = frozenset(["import", "from", "as", "const", "require", "use", "using", "include"])
_STANDARD = sys.stdlib_module_names | {"fs", "path", "node", "util", "promise", "object", "date"}
_OUTPUT = frozenset(["print", "println", "Println", "Printf", "printf", "log"])
# The operators and keywords that always count as features of a program.
_DECISIVE = words("< > <= >= == != not and or await break // ** | & ^ << >>")
_ARITHMETIC = words("+ - * / %")
# Limits on how many features two near copies differ in. See `_disputed`.
_FEW_CHANGES, _MAX_CHANGES = 4, 6
_SHORT_PROGRAM = 40  # Tokens.
_NEAR_COPY = 0.7  # Programs that share this much of their token bigrams are near copies.


def has_short_program(reply: str) -> bool:
    """Whether the reply's code is short enough to be its one answer, and not a worked example."""
    source = _source(reply)
    if source is None:
        return False
    around = len(reply) - len(source[1])
    return around < _MAX_PROSE or (source[1].count("\n") <= _MAX_LINES and around < 3 * _MAX_PROSE)


def opens_with_code(reply: str) -> bool:
    return reply.startswith(("```", "SELECT ", "WITH ")) or bool(_LOOKS_LIKE_CODE.match(reply))


def read_programs(
    replies: Mapping[str, str], counts: Mapping[str, int], question: Question
) -> dict[str, Program]:
    """Parse the replies that hold code. Disputed features are found relative to the first."""
    sources = {reply: _source(text, is_expected=True) for reply, text in replies.items()}
    products = {term.written for term in question.terms if term.kind == NAME}
    signatures = " ".join(_SIGNATURE.findall(question.turn[-_LONGEST:]))
    given = set(re.findall(r"\w+", signatures))
    programs = {
        reply: _program(*source, products, given) for reply, source in sources.items() if source
    }
    if not programs:
        return {}
    disputed = _disputed([each for reply, each in programs.items() for _ in range(counts[reply])])
    return {reply: replace(each, disputed=disputed) for reply, each in programs.items()}


def _source(reply: str, *, is_expected: bool = False) -> tuple[str, str] | None:
    """Return the language and code of the reply's program, or None.

    That is the first code block, unless only the second has a definition. With `is_expected`, any
    unlabelled block or inline code is accepted too.
    """
    blocks = [block for block in fenced_blocks(reply) if block[0] not in _NOT_PROGRAMS]
    blocks = [
        (language, code)
        for language, code in blocks
        if language or _LOOKS_LIKE_CODE.search(code) or _is_all_code(code)
    ] or (blocks if is_expected else [])
    if blocks:
        return next(
            (block for block in blocks[:2] if _DEFINITION.search(block[1][:_LONGEST])), blocks[0]
        )
    if "```" not in reply and (_LOOKS_LIKE_CODE.match(reply) or _is_all_code(reply)):
        return "", reply
    inline = re.findall(r"`([^`\n]+)`", reply) if is_expected else []
    return ("", max(inline, key=len)) if inline else None


def _is_all_code(text: str) -> bool:
    lines = [line.strip()[:200] for line in text[:2000].splitlines() if line.strip()]
    if has_notation("".join(re.findall(r"\\\w+", text[:2000]))):
        return False  # LaTeX has braces too.
    if not (lines and _STATEMENT.search(lines[0]) and _PROGRAM_SYNTAX.search(text, 0, 2000)):
        return False
    is_enough = len(lines) > 1 or lines[0].startswith("return ") or lines[0].endswith(");")
    return is_enough and 3 * sum(bool(_STATEMENT.search(line)) for line in lines) >= 2 * len(lines)


def _program(language: str, code: str, products: set[str], given: set[str]) -> Program:
    """Build a `Program`. `products` has the question's names, and `given` its code's parameters."""
    if language in _DECLARATIVE:
        return _declarations(code)
    code, rest = code[:_LONGEST], "".join(code[_LONGEST:].split())
    own = {name for match in _DEFINITION.findall(code) for name in match if name}
    imports = "\n".join(_IMPORT.findall(code))
    code = _without_examples(_IMPORT.sub("", code), own)
    tokens = list(tokens_of(language, code))
    features = set(_features(tokens, own)) | ({rest} if rest else set())
    external = {feature[1:] for feature in features if feature[0] in ".@"}
    shape = tuple(t.text if t.kind != "name" or t.text in external else "_" for t in tokens)
    imported = set(re.findall(r"\w+", imports)) - _IMPORT_WORDS
    receivers = {token.text.lower() for token, after in pairwise(tokens) if after.text == "."}
    is_third_party = _is_third_party(imports) or not receivers.isdisjoint(products - _STANDARD)
    library = {name for name in external | imported if name.lower() not in products}
    return Program(
        frozenset(pairwise(("", *shape))),
        frozenset(features),
        frozenset(library if is_third_party else ()),
        # In a bare function body, the question's parameter names are fixed, so they aren't renamed.
        (*renamed(tokens, own, external if own else external | given), Token("rest", rest)),
        depths_of_jumps(code),
    )


def _declarations(code: str) -> Program:
    """Read a style sheet or a configuration file, in which every name matters."""
    tokens = re.findall(r"[\w.-]+", code.lower())
    return Program(frozenset(pairwise(("", *tokens))), frozenset(tokens), frozenset(tokens), (), ())


def _is_third_party(imports: str) -> bool:
    modules = re.findall(
        r"""^(?:from|import) (\w+)[\w. ,]*$|(?:from |require\()['"]([@\w]+)""",
        imports,
        re.MULTILINE,
    )
    return any((python or script) not in _STANDARD for python, script in modules)


def _without_examples(code: str, own: set[str]) -> str:
    """Cut the code at the first top-level line that prints or calls what the code defines."""
    kept: list[str] = []
    for line in code.splitlines():
        called = set(re.findall(r"\b(\w+)\(", line))
        is_use = line[:1].strip() and called & (own | _OUTPUT) and not _DEFINITION.search(line)
        if own and kept and (is_use or line.startswith("if __name__")):
            break
        kept.append(line)
    return "\n".join(kept)


def _features(tokens: Sequence[Token], own: set[str]) -> Iterator[str]:
    """Yield the constants, operators and external calls that decide what the code computes."""
    edge = Token("", "")
    order = {
        text: at
        for at, text in enumerate(dict.fromkeys(t.text for t in tokens if t.kind == "name"))
    }
    bound = {
        t.text
        for t, after in pairwise(tokens)
        if t.kind == "name" and after.text in ("=", ",", ")", ":")
    }
    for index, (before, token, after) in enumerate(
        zip([edge, *tokens], tokens, [*tokens[1:], edge], strict=False)
    ):
        is_operator = token.text in _DECISIVE or (
            token.text in _ARITHMETIC and _ends_operand(before)
        )
        if is_operator or (token.kind == "constant" and not MESSAGE.search(token.text)):
            yield token.text
        elif token.kind == "name" and token.text not in own | _OUTPUT:
            is_call = after.text == "(" and token.text not in bound
            is_generic = after.text == "<" and token.text[0].isupper()
            if before.text == "." or is_call or is_generic:
                yield f".{token.text}"
        if token.text in ("-", "/") and after.kind == "name":
            left = _operand(tokens, index - 1)
            if left in order and left != after.text:
                # Which variable comes first tells `a - b` from `b - a`.
                place = "first" if order[left] < order[after.text] else "second"
                yield f"{place} {token.text} other"


def _ends_operand(token: Token) -> bool:
    return token.kind in ("name", "constant") or token.text in (")", "]")


def _operand(tokens: Sequence[Token], end: int) -> str:
    """Return the variable of the operand that ends at `end`: the `a` of `a.score`."""
    while end >= 2 and tokens[end - 1].text == ".":
        end -= 2
    return tokens[end].text


def _disputed(programs: Sequence[Program]) -> frozenset[str]:
    """Return the features in which the first program differs from a near copy and from most others.

    Programs differ in many harmless ways. A difference between near copies is likely to matter.
    """
    lead, *others = programs
    against = Counter(feature for other in others for feature in other.features ^ lead.features)
    disputed: set[str] = set()
    for other, copies in Counter(others).items():
        if 2 * len(lead.shape & other.shape) < _NEAR_COPY * (len(lead.shape) + len(other.shape)):
            continue
        ours, theirs = lead.features - other.features, other.features - lead.features
        changes = len(ours) + len(theirs)
        if changes > _MAX_CHANGES:
            continue
        # A feature that only the first program has is weak evidence, since another approach may not
        # need it. It counts if little else changed, and it isn't just an added call or string.
        ours = frozenset(
            feature
            for feature in ours
            if changes <= _FEW_CHANGES and not feature.endswith(" other")
            if theirs or feature[0] not in ".'"
        )
        is_half = 2 * copies >= len(others)
        disputed |= {each for each in ours | theirs if is_half or 2 * against[each] > len(others)}
    return frozenset(each for each in disputed if not (is_long(lead) and each[0] in "'."))


def is_long(program: Program) -> bool:
    """A longer script's strings are mostly examples, and its calls a matter of taste."""
    return len(program.tokens) > _SHORT_PROGRAM
