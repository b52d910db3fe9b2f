"""Extract a batch of invoices, and send only the doubtful fields to a person.

It needs OPENAI_API_KEY and langchain-openai.
"""

from langchain_openai import ChatOpenAI
from pydantic import BaseModel

from rds_guard import Policy, collect_verdicts, guard


class Line(BaseModel):
    item: str
    price: float


class Invoice(BaseModel):
    vendor: str
    total: float
    lines: list[Line]


SCANS = {
    "acme.txt": "ACME SUPPLIES  Toner 79.00  Paper 4.50  TOTAL 83.50",
    "smudged.txt": "Bolt & Sons  Hinges 1?.00  Screws 3.00  T0TAL 2?.00",
}

# `include_samples` puts each field's value and its rivals on the verdict.
policy = Policy(thresholds={"/total": 0.1, "/lines/*/item": None}, include_samples=True)
extractor = guard(ChatOpenAI(model="gpt-5.6-luna"), policy).with_structured_output(Invoice)
with collect_verdicts() as verdicts:
    invoices = extractor.batch([f"Extract this invoice:\n{text}" for text in SCANS.values()])

for name, invoice, verdict in zip(SCANS, invoices, verdicts, strict=True):
    if verdict.status == "confident":
        print(f"{name}: booked {invoice!r}")
    elif verdict.status == "unscored":
        print(f"{name}: couldn't be measured, so check all of it")
    for claim in verdict.claims or ():
        if claim.reason:
            print(f"{name}: check {claim.path!r}. It is {claim.text!r}, or {claim.rivals}")
