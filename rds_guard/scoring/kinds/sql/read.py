"""Find the SQL statement in a reply and parse it into a `Query`. The statement is never run."""

import logging
import re
from contextvars import ContextVar
from dataclasses import replace
from functools import lru_cache
from typing import Any

from rds_guard.scoring.kinds.reading import Query
from rds_guard.scoring.text.markup import fenced_blocks

_LONGEST = 10_000  # Characters. A longer statement is compared by its tokens.
_STATEMENT = re.compile(
    r"""(?:\s*+(?:--[^\n]*+\n|(?:begin|start\ transaction);))*+\s*+\(?
    (?P<first> select\s[\s\S]*?\bfrom[\s(] | insert\s+into\s | delete\s+from\s
      | with\s+(?:recursive\s+)?\w+\s*(?:\([\w,\ ]*\)\s*)?as\s*\(
      | update\s+\S+(?:\s+\w+){0,2}\s+set\s )""",
    re.IGNORECASE | re.VERBOSE,
)
# SQL outside a code fence. The pattern is strict, so that "Select a file from the list" fails.
_UNFENCED = re.compile(
    r"""`(?P<inline>(?:SELECT|WITH|INSERT|UPDATE|DELETE)\ [^`]+)`
      | (?:^[ \t]{0,20}|:\ )
        (?P<open> (?:SELECT|WITH|INSERT|UPDATE|DELETE)\s | -- | select\ [\w,\ ]+\ from\ \w+\Z
          | (?:select|with|insert|update|delete)\s[^;]{0,300}?[*(;=_<>] )""",
    re.MULTILINE | re.VERBOSE,
)
_END = re.compile(
    r";[ \t]*(?:\n|$|--[^\n]*|(?=(?i:insert|update|delete)\s))|\n\n(?=[A-Z][a-z]+ [a-z])"
)
_CHANGES = re.compile(r"(?:\s*--[^\n]*\n)*\s*(?:insert|update|delete)\b", re.IGNORECASE)
_MAX_PROSE = 300  # The most characters before a statement that has no fence.
_TOKEN = re.compile(r"'[^']*'|\w+|[<>=!]+|[-+*/]")

_parsing = ContextVar("rds_parsing_sql", default=False)


def read_query(reply: str, question: str) -> Query | None:
    """Parse the reply's SQL statement, or return None if it has none."""
    for text in _candidates(reply):
        if f"`{text}`" in reply and text in question and len(reply) > len(text) + 2:
            continue  # It only quotes the question.
        if statement := _STATEMENT.match(text[:_LONGEST]):
            text = text[statement.start("first") :].lstrip() if ";" in statement[0] else text
            first, *rest = _END.split(text)
            # A second SELECT is only an alternative, but a second write would run too.
            writes = [_statement(each) for each in rest if _CHANGES.match(each)]
            return replace(_statement(first), writes=tuple(writes))
    return None


def _statement(text: str) -> Query:
    text = text.strip().removesuffix(";")
    if len(text) > _LONGEST:
        return _by_tokens(text)
    return _read(text if "--" in text else " ".join(text.split()))


def _candidates(reply: str) -> list[str]:
    if "```" in reply:
        return [code for _, code in fenced_blocks(reply)]
    found = _UNFENCED.search(reply, 0, _LONGEST if len(reply) < 1000 else 1000)
    if not found or found.start() > _MAX_PROSE:
        return []
    return [found["inline"] or reply[found.start("open") :]]


@lru_cache(maxsize=256)
def _read(text: str) -> Query:
    # Imported here, since sqlglot takes a while to load and most apps never see SQL.
    from rds_guard.scoring.kinds.sql.clauses import clauses_of

    token = _parsing.set(True)
    try:
        return Query(clauses_of(_parse(text)), _tokens(text))
    except (ValueError, RecursionError):
        return _by_tokens(text)
    finally:
        _parsing.reset(token)


def _by_tokens(text: str) -> Query:
    return Query({}, _tokens(text))


def _tokens(text: str) -> tuple[str, ...]:
    return tuple(t if t[0] == "'" else t.lower() for t in _TOKEN.findall(text))


def _parse(text: str) -> Any:
    import sqlglot

    likely = (
        "mysql" if "`" in text else "tsql" if re.search(r"(?i)select top\b|\[[a-z]", text) else ""
    )
    logging.getLogger("sqlglot").addFilter(_is_not_ours)
    for dialect in dict.fromkeys([likely or "postgres", "clickhouse", "mysql", "bigquery"]):
        try:
            return sqlglot.parse_one(text, dialect=dialect)
        except Exception:  # Its errors share no base with those that a dialect's helpers raise.
            continue
    raise ValueError


def _is_not_ours(record: logging.LogRecord) -> bool:
    """Filter out sqlglot's log records during our parsing, since they quote the reply."""
    return not _parsing.get()
