"""Fields and calls that a model writes as labelled sections: in tags, DSPy's markers or lines."""

import re
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rds_guard.scoring.languages import english
from rds_guard.scoring.text.json_text import parse_json
from rds_guard.scoring.text.reasoning import snake_case
from rds_guard.scoring.tool_calls import ToolCall

_MARKER = re.compile(r"^[ \t]*\[\[ ## (\w{1,60}) ## \]\]", re.MULTILINE)
_LINE = re.compile(r"^(?:\*\*)?([^\W\d][\w' /-]{0,30}?)(?::\*\*|\*\*:|:)(?=\s|$)", re.MULTILINE)
_TAG = re.compile(r"""<([^\W\d][\w:.-]{0,60})(?:(?:=|\s+name=)["']?([\w.-]{1,80})["']?)?\s*>""")
_HTML = frozenset({"html", "div", "p", "ul", "ol", "table", "span", "b", "i", "h1", "h2", "svg"})
_CALLING = re.compile(r"(?:\w+:)?(?:invoke|function|tool)(?:_?(?:calls?|use))?")
_LONGEST, _MAX_SECTIONS, _MAX_DEPTH = 200_000, 500, 8
_MAX_BESIDE = 600  # Characters around tags. With more, they are an example in an explanation.
_PLAN = 6  # With this many words, a "plan" is reasoning and not a customer's plan.


class Section(NamedTuple):
    label: str
    value: Any  # Text, or the sections inside it.
    is_call: bool = False


class Sections(NamedTuple):
    data: dict[str, Any]  # Without the reasoning.
    calls: tuple[ToolCall, ...] = ()
    words: str = ""  # What it says beside its tags.
    is_plain: bool = False  # It is only `Label: value` lines, as an ordinary reply may be too.


def read_sections(text: str, tools: Container[str] = ()) -> Sections | None:
    if len(text) > _LONGEST or text.startswith("```"):
        return None
    if "[[ ## " in text and (found := _between(_MARKER, text)):
        return _of([each for each in found if each.label != "completed"], tools)
    if "</" in text:
        found, words = _tags(text, 0)
        opens_line = found and "```" not in words and re.search(r"^\s*<", text, re.MULTILINE)
        if opens_line and len(words) < _MAX_BESIDE and not _HTML & {s.label for s in found}:
            read = _of(found, tools)
            return read._replace(words=words) if read.calls or not words else None
    if ":" not in text[:2000] or not (found := _between(_LINE, text)):
        return None
    labels = [snake_case(each.label) for each in found]
    if "action" in labels and "action_input" in labels[labels.index("action") :]:
        name, given = (found[labels.index(each)].value for each in ("action", "action_input"))
        return Sections({}, (_call(name.strip("`* "), given),))
    fields = {snake_case(each.label): each.value for each in found if not _is_reasoning(each)}
    if english.ANSWER_FIELDS & fields.keys():
        is_form = len(fields) == 1  # With more, the rest is working, which words' readers know.
    else:
        is_form = all(value and "\n" not in value for value in fields.values())
    is_form &= not any(label == "action" or label[-1:].isdigit() for label in fields)
    if is_form and _LINE.match(text) and len({*labels}) == len(labels) > 1:
        return _of(found, ())._replace(is_plain=True)
    return None


def _between(label: re.Pattern[str], text: str) -> list[Section]:
    labels = [*label.finditer(text)]
    ends = [each.start() for each in labels[1:]] + [len(text)]
    found = zip(labels, ends, strict=False) if len(labels) <= _MAX_SECTIONS else ()
    return [Section(each[1], text[each.end() : end].strip()) for each, end in found]


def _tags(text: str, depth: int) -> tuple[list[Section], str]:
    """The elements at the top of the text, and what is left around them."""
    found, rest, done, at = [], [], 0, 0
    for _ in range(_MAX_SECTIONS):
        if not (tag := _TAG.search(text, at)):
            break
        if (end := text.find(closing := f"</{tag[1]}>", at := tag.end())) < 0:
            continue
        inside = text[at:end].strip()
        inner, words = _tags(inside, depth + 1) if depth < _MAX_DEPTH else ([], "")
        is_nested = inner and not words and not _HTML & {each.label for each in inner}
        is_call = bool(_CALLING.fullmatch(tag[1]))
        found.append(Section(tag[2] or tag[1], inner if is_nested else inside, is_call))
        rest.append(text[done : tag.start()])
        done = at = end + len(closing)
    return found, "".join([*rest, text[done:]]).strip()


def _of(found: Sequence[Section], tools: Container[str]) -> Sections:
    kept = [each for each in found if not _is_reasoning(each)] or found
    calls = [[*_calls(each, tools)] for each in kept]
    if all(calls):
        return Sections({}, tuple(call for each in calls for call in each))
    return Sections(_data(kept))


def _calls(section: Section, tools: Container[str]) -> Iterator[ToolCall]:
    label, value, is_call = section
    if is_call and _CALLING.fullmatch(label):  # It only wraps the call.
        if isinstance(value, list) and all(each.is_call for each in value):
            yield from (call for each in value for call in _calls(each, tools))
        elif isinstance(given := _value(value), Mapping) and "name" in given:
            yield _call(given["name"], given.get("arguments", given.get("parameters", {})))
    elif is_call or label in tools:
        yield _call(label, _value(value) or {})
    elif isinstance(value, list) and "_" in label and label.split("_")[0] in english.TOOL_VERBS:
        yield _call(label, _value(value))


def _call(name: object, arguments: Any) -> ToolCall:
    call = ToolCall.of(name, arguments)
    return call if isinstance(call.arguments, dict) else ToolCall(call.name, {"input": arguments})


def _data(found: Sequence[Section]) -> dict[str, Any]:
    values: dict[str, list[Any]] = {}
    for each in found:
        values.setdefault(each.label, []).append(_value(each.value))
    return {label: each if each[1:] else each[0] for label, each in values.items()}


def _value(value: str | list[Section]) -> Any:
    if isinstance(value, list):
        return _data(value)
    return value if (parsed := parse_json(value)) is None else parsed


def _is_reasoning(section: Section) -> bool:
    label = snake_case(section.label)
    is_plan = label == "plan" and len(str(section.value).split()) >= _PLAN
    return is_plan or label in english.REASONING_FIELDS
