"""Detect and parse answers in a formal format: an option, a literal, JSON, SQL, code or maths."""

from collections import Counter
from collections.abc import Mapping, Sequence

from rds_guard.scoring.kinds.choice import options_of, read_choice
from rds_guard.scoring.kinds.code.read import has_short_program, opens_with_code, read_programs
from rds_guard.scoring.kinds.json.read import read_structure
from rds_guard.scoring.kinds.literal import read_literal_reply, wants_literal
from rds_guard.scoring.kinds.maths.read import read_formulas
from rds_guard.scoring.kinds.reading import Reading
from rds_guard.scoring.kinds.sql.read import read_query
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.text.reply import opens_with_refusal
from rds_guard.scoring.tool_calls import tool_calls_in


def read_formal(answer: str, others: Sequence[str], texts: Texts) -> tuple[str, dict[str, Reading]]:
    """Return the answer's format, if it has one, and the readings of the replies that have one."""
    question, lead = texts.question, texts.said[answer]
    said = {reply: texts.said[reply] for reply in (answer, *others)}
    calling = {reply for reply in said if tool_calls_in(texts.data.get(reply))}
    found: dict[str, Reading] = {
        reply: structure
        for reply in said.keys() & texts.data
        if (structure := read_structure(texts.data[reply], question, texts.conversation.schemas))
    }

    def answering() -> dict[str, str]:
        return {
            reply: text
            for reply, text in said.items()
            if text and reply not in calling and not opens_with_refusal(text, question)
        }

    def taken(kind: str, readings: Mapping[str, Reading]) -> tuple[str, dict[str, Reading]]:
        return kind, {**found, **readings}

    if answer in calling or (answer in texts.sections and answer in found):
        return "json", found
    is_worded = not lead.startswith(("```", "{", '["', "[{"))
    if is_worded and (options := options_of(question)):
        choices = {r: read_choice(text, question, options) for r, text in answering().items()}
        if answer in choices and choices[answer].text:
            return taken("choice", {reply: each for reply, each in choices.items() if each.text})
    if wants_literal(question, lead, said.values()):
        return taken(
            "literal", {r: read_literal_reply(t, question) for r, t in answering().items()}
        )
    if answer in texts.data:
        return "json", found
    said = {reply: text for reply, text in said.items() if reply not in texts.data}
    # After a yes, a no or a reason, code is only an illustration.
    if question.wants not in ("yes_no", "why") or opens_with_code(lead):
        if read_query(lead, question.turn):
            queries = {reply: read_query(text, question.turn) for reply, text in said.items()}
            return taken("sql", {reply: query for reply, query in queries.items() if query})
        if has_short_program(lead):
            return taken("code", read_programs(said, Counter([answer, *others]), question))
    formulas = read_formulas(said, answer, question)
    return taken(
        "maths", {r: formulas[r] for r in (answering() if formulas else ()) if r in formulas}
    )
