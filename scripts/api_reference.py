"""Write docs/api.md from the docstrings. Run it after changing a public name or its docstring."""

from pathlib import Path

import griffe

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "api.md"
SECTIONS = {
    "Guarding": ["guard", "wrap_openai", "wrap_anthropic", "RDSMiddleware", "RDSCallbackHandler"],
    "Settings": ["Policy", "Reroute", "Peer"],
    "Verdicts": ["verdict_of", "collect_verdicts", "Verdict", "Claim", "Note", "Usage",
                 "PeerReply"],
    "Scoring texts": ["score", "Score", "score_sentences", "SentenceScore"],
    "Recording and calibrating": [
        "record", "Question", "Recording", "evaluate", "Evaluation", "calibrate",
    ],
    "Trying a model": ["probe", "Probe", "LocalChatModel"],
}  # fmt: skip
# Other methods are hooks for LangChain, or are for the engine's use.
METHODS = {"save", "load", "cutoff", "last", "to_dict", "from_dict", "verdicts"}
INTRODUCTION = """# API

<!-- Generated from the docstrings by scripts/api_reference.py. -->

Import every name from `rds_guard`."""


def load():
    return griffe.load("rds_guard", search_paths=[ROOT], docstring_parser="google")


def page(package):
    parts = [INTRODUCTION]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}")
        for name in names:
            parts += [f"### {name}", *describe(package[name].final_target)]
    parts += ["## Errors", errors(package)]
    return "\n\n".join(parts) + "\n"


def describe(item):
    sections = {section.kind.value: section.value for section in item.docstring.parsed}
    parts = [f"`{signature(item)}`"] if "parameters" in sections or item.is_function else []
    parts.append(sections["text"])
    if "parameters" in sections:
        rows = [(f"`{each.name}`", each.description) for each in sections["parameters"]]
        parts.append(table(["Argument", "Meaning"], rows))
    if item.is_class and fields(item):
        parts.append(field_table(item))
    for kind in ("returns", "yields"):
        if kind in sections:
            text = " ".join(each.description for each in sections[kind])
            parts.append(f"**{kind.title()}:** {text}")
    if "raises" in sections:
        rows = [(f"`{each.annotation}`", each.description) for each in sections["raises"]]
        parts.append(table(["Raises", "When"], rows))
    if "admonition" in sections:
        parts.append(sections["admonition"].contents)
    return parts + (methods(item) if item.is_class else [])


def methods(item):
    short, long = [], []
    for member in item.members.values():
        if member.name not in METHODS:
            continue
        if len(member.docstring.parsed) > 1:
            long += [f"### {item.name}.{member.name}", *describe(member)]
        else:
            name = signature(member) if member.is_function else member.name
            short.append((f"`{name}`", member.docstring.value))
    return ([table(["Member", "Meaning"], short)] if short else []) + long


def fields(item):
    """A class's public fields, as declared in its body."""
    return [
        member
        for member in item.members.values()
        if member.is_attribute
        and member.annotation is not None
        and not (member.name.startswith("_") or "property" in member.labels)
    ]


def field_table(item):
    if "Example:" not in item.docstring.value:  # A result, whose defaults don't matter to users.
        return table(
            ["Field", "Meaning"], [(f"`{f.name}`", f.docstring.value) for f in fields(item)]
        )
    rows = [(f"`{f.name}`", default(f), f.docstring.value) for f in fields(item)]
    return table(["Field", "Default", "Meaning"], rows)


def default(field):
    value = field.value
    if isinstance(value, griffe.ExprCall):  # pydantic's Field(default=...).
        value = value.arguments[0].value
    if str(value) == "dict":  # A default_factory.
        return "`{}`"
    return "Required" if value is None else f"`{literal(value)}`"


def literal(value):
    if isinstance(value, griffe.ExprName):  # A constant.
        value = value.parent.module[value.name].value
    return str(value).replace("'", '"') if '"' not in str(value) else str(value)


def signature(item):
    shown = []
    for each in parameters(item):
        if each.kind is griffe.ParameterKind.var_keyword:
            shown.append(f"**{each.name}")
            continue
        if each.kind is griffe.ParameterKind.keyword_only and "*" not in shown:
            shown.append("*")
        shown.append(each.name if each.required else f"{each.name}={literal(each.default)}")
    return f"{item.name}({', '.join(shown)})"


def parameters(item):
    return [each for each in item.parameters if each.name not in ("self", "cls")]


def errors(package):
    rows = [
        (f"`{each.name}`", ", ".join(f"`{base}`" for base in each.bases), each.docstring.value)
        for each in package["errors"].members.values()
        if not each.is_alias and each.is_class
    ]
    return table(["Class", "Derives from", "Meaning"], rows)


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(' '.join(cell.split()) for cell in row)} |" for row in lines)


if __name__ == "__main__":
    PAGE.write_text(page(load()), encoding="utf-8")
