"""Detect and parse replies in a formal format: an option, a literal, JSON, SQL, code or maths."""

import re
from collections import Counter
from collections.abc import Container, Mapping, Sequence

from rds_guard.scoring.kinds.choice import options_of, read_choice
from rds_guard.scoring.kinds.code.read import has_program, opens_with_code, read_programs
from rds_guard.scoring.kinds.json.read import calls_tools, find_json, read_structure
from rds_guard.scoring.kinds.literal import read_literal_reply, wants_literal
from rds_guard.scoring.kinds.maths.read import read_formulas
from rds_guard.scoring.kinds.reading import Found, Reading
from rds_guard.scoring.kinds.sql.read import read_query
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import opens_with_refusal

# A shell command with a flag and no backticks, such as "ls -la". It is marked as code.
_BARE_COMMAND = re.compile(r"[a-z][\w.-]*(?: [a-z]+){0,2} --?[a-zA-Z][^\n`]{0,300}")


def read_formal(
    texts: Mapping[str, str], replies: Sequence[str], voters: Sequence[str], question: Question
) -> tuple[Found, dict[str, str]]:
    """Return the readings of the formal replies, and the texts of the remaining ones.

    `texts` maps each reply to its text without reasoning. The replies in `voters` decide the
    format.
    """
    lead = texts[voters[0]]
    found: Found = {}
    rest = dict(texts)

    def take(kind: str, readings: Mapping[str, Reading]) -> None:
        for reply, reading in readings.items():
            found[reply] = kind, reading
            del rest[reply]

    def answering() -> dict[str, str]:
        """Return the unread replies, except empty ones, tool calls and refusals."""
        return {
            reply: text
            for reply, text in rest.items()
            if text and not calls_tools(text) and not opens_with_refusal(text, question)
        }

    def is_majority(readings: Container[str]) -> bool:
        return 2 * sum(reply in readings for reply in voters) > len(voters)

    is_worded = not lead.startswith(("```", "{", '["', "[{"))
    if is_worded and (options := options_of(question)):
        choices = {r: read_choice(text, question, options) for r, text in answering().items()}
        picked = {reply: choice for reply, choice in choices.items() if choice.text}
        if is_majority(picked):
            take("choice", picked)
    if not found and wants_literal(question, lead, rest.values()):
        take("literal", {r: read_literal_reply(text, question) for r, text in answering().items()})
    # After a yes, a no or a reason, code is only an illustration.
    illustrates = question.wants in ("yes_no", "why") and not opens_with_code(lead)
    for reply, text in [*rest.items()]:
        if (data := find_json(text)) is not None:
            structure = read_structure(data, question, is_call=calls_tools(text))
            if structure:
                found[reply] = "json", structure
            del rest[reply]
        elif not illustrates and (query := read_query(text, question.turn)):
            take("sql", {reply: query})
    with_code = [reply for reply in voters if has_program(rest.get(reply, ""))]
    if is_majority(with_code) and not illustrates:
        take("code", read_programs(rest, Counter(replies), question))
    if not found and (formulas := read_formulas(rest, voters[0], question)):
        take("maths", {reply: formulas[reply] for reply in answering() if reply in formulas})
    return found, {r: f"`{t}`" if _BARE_COMMAND.fullmatch(t) else t for r, t in rest.items()}
