"""Compare a model's SQL by the rows that it returns, on a SQLite file that is opened read-only.

    python examples/sql_by_result.py shop.db "Which customer has the most orders?"

The guard never runs a query. This `extract` does, so two queries that look nothing alike agree
when their rows do. Use a copy of the data that the model's users may see.
"""

import hashlib
import json
import re
import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from langchain_openai import ChatOpenAI

from rds_guard import Policy, guard, verdict_of

MAX_ROWS, MAX_SECONDS, MAX_BYTES = 1000, 2, 100_000
READS = {
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
}
if len(sys.argv) != 3:
    sys.exit(__doc__)
database, question = Path(sys.argv[1]).resolve(), sys.argv[2]


def run(query: str) -> list[Any]:
    """Run a query that may only read. A read-only file would still allow ATTACH and VACUUM INTO."""
    deadline = time.monotonic() + MAX_SECONDS
    with closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True)) as connection:
        connection.set_authorizer(lambda action, *_: 0 if action in READS else sqlite3.SQLITE_DENY)
        connection.set_progress_handler(lambda: time.monotonic() > deadline, 1000)
        connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_BYTES)
        rows = connection.execute(query).fetchmany(MAX_ROWS + 1)
    if len(rows) > MAX_ROWS:
        raise ValueError("Too many rows to compare.")
    return rows


def result_of(reply: str) -> dict[str, str]:
    """If this raises, a sample counts as giving no answer, and an answer is unscored."""
    fenced = re.search(r"```(?:sql\w*)?(.*?)```", reply, re.DOTALL | re.IGNORECASE)
    rows = sorted(json.dumps(row, default=repr) for row in run(fenced[1] if fenced else reply))
    # As one exact value: a list would be graded by its overlap, and text by its meaning.
    return {"rows": hashlib.sha256("".join(rows).encode()).hexdigest()}


schema = "\n".join(sql for (sql,) in run("SELECT sql FROM sqlite_master WHERE sql IS NOT NULL"))
policy = Policy(extract=result_of, check="always", on_uncertain="abstain")
reply = guard(ChatOpenAI(model="gpt-5.6-luna"), policy).invoke(
    [("system", f"Reply with one SQLite query. The schema:\n{schema}"), ("user", question)]
)
if verdict := verdict_of(reply):
    print(repr(reply.text), verdict.status)
