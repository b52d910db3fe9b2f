"""`rds-guard ask`: one guarded question."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rds_guard.cli import options
from rds_guard.cli.terminal import escaped, progress, show, show_json, show_table
from rds_guard.errors import ConfigurationError
from rds_guard.highlights import doubtful, parts_of, why_doubtful, words_of
from rds_guard.verdict import Verdict

if TYPE_CHECKING:
    from rich.text import Text

    from rds_guard.engine.reporting.verdict import Outcome
    from rds_guard.evaluation.runner import Runner, RunResult
    from rds_guard.policy import Policy

_MAX_DOUBTS = 5
COLOURS = {"confident": "green", "uncertain": "yellow", "unscored": "red"}


def ask(
    question: Annotated[str | None, typer.Argument(help="The question, in quotes.")] = None,
    context: options.Context = None,
    check: Annotated[
        bool, typer.Option("--check", help="Probe whether this setup's samples really vary.")
    ] = False,
    model: options.Model = None,
    base_url: options.BaseUrl = None,
    peer: options.Peers = None,
    judge: options.Judge = None,
    n: options.Samples = None,
    temperature: options.Temperature = None,
    threshold: options.Threshold = None,
    method: options.Method = None,
    encoder: options.Encoder = None,
    max_tokens: options.MaxTokens = None,
    timeout: options.Timeout = None,
    grounded: options.Grounded = False,
    policy: options.PolicyFile = None,
    as_json: options.Json = False,
) -> None:
    """Ask one question, and show the samples, the uncertainty and what the guard did."""
    from rds_guard.evaluation.runner import Runner

    question = (question or "").strip()
    if not (question or check):
        raise ConfigurationError('Give a question, as in: rds-guard ask "Who wrote Emma?"')
    passage = options.passage_from(context)
    settings = policy_from_flags(
        policy, options.is_local(model, base_url), n=n, temperature=temperature,
        threshold=threshold, method=method, encoder=encoder, timeout=timeout,
        peers=peer, judge=judge, grounded=grounded,
    )  # fmt: skip
    settings = options.with_peers_like(model, base_url, settings, max_tokens)
    target = options.target_from(model, base_url, max_tokens)
    if check:
        _check(target, settings, as_json=as_json)
    if question and not (check and as_json):
        with progress("Asking"):
            result = answer(Runner(policy=settings, **target), question, passage)
        show_json(result) if as_json else show_answer(result)


def policy_from_flags(file: Path | None, is_local: bool, **flags: Any) -> "Policy":
    defaults = {"timeout": options.LOCAL_TIMEOUT} if is_local else {}
    shown: dict[str, Any] = {
        "on_uncertain": "abstain",
        "on_unscored": "abstain",
        "include_samples": True,
    }
    return options.policy_from(file, defaults, **shown, **flags)


def answer(runner: "Runner", question: str, passage: str) -> dict[str, Any]:
    return {"question": question, **as_result(runner.ask(f"{passage}\n\n{question}".strip()))}


def as_result(result: "RunResult") -> dict[str, Any]:
    """The verdict, with the model's answer and the reply that the user gets."""
    outcome, reply = result
    texts = {"answer": outcome.answer.scored_text, "reply": str(getattr(reply, "text", reply))}
    return outcome.verdict.to_dict() | texts | {"cost": _cost(outcome)}


def _cost(outcome: "Outcome") -> float | None:
    """Of the whole call against the answer alone, at typical prices. None with no token counts."""
    from rds_guard.evaluation.costs import price_of

    bare = price_of(outcome.answer.usage)
    return round(1 + price_of(outcome.verdict.usage) / bare, 2) if bare > 0 else None


def _cost_in_words(result: dict[str, Any]) -> str:
    usage = result["usage"]
    words = f"{usage['requests']} more request{'s' * (usage['requests'] != 1)}"
    if usage["input_tokens"] or usage["output_tokens"]:
        cached = f" ({read:,} from the cache)" if (read := usage["cache_read_tokens"]) else ""
        words += f", {usage['input_tokens']:,} tokens in{cached} and {usage['output_tokens']:,} out"
        words += f": about {result['cost']:.1f}× the answer alone" if result["cost"] else ""
    return words


def highlighted(result: dict[str, Any]) -> "Text":
    """The reply that was scored, with its doubtful claims marked."""
    from rich.text import Text

    claims = Verdict.from_dict(result).claims or ()
    texts = [result["answer"], *result["samples"]]
    scored = next((t for t in texts if all(t[c.start : c.end] == c.text for c in claims)), None)
    parts = parts_of(scored, claims) if scored else [(result["answer"], False)]
    # Without colours, as in a pipe, the lines of `doubts_in` still name the claims.
    return Text().join(escaped(part, "reverse" * is_doubtful) for part, is_doubtful in parts)


def doubts_in(result: dict[str, Any]) -> list["Text"]:
    """A line for each of the most doubtful claims, with what the samples say instead."""
    claims = sorted(doubtful(Verdict.from_dict(result).claims), key=lambda c: -c.uncertainty)
    is_grounded = any(note["code"] == "ungrounded" for note in result["notes"])
    lines = [
        escaped(f"{words_of(c)} ({c.uncertainty:.2f}: {why_doubtful(c, is_grounded)})")
        for c in claims[:_MAX_DOUBTS]
    ]
    more = len(claims) - _MAX_DOUBTS
    return lines + [escaped(f"and {more} more")] * (more > 0)


def show_answer(result: dict[str, Any]) -> None:
    from rich.table import Table

    samples = Counter(" ".join(text.split()) or "(empty)" for text in result["samples"])
    listed = [text + f" ×{count}" * (count > 1) for text, count in samples.most_common()]
    did = "passed it on" if result["action"] == "pass" else "abstained"
    measure = "none" if result["uncertainty"] is None else f"{result['uncertainty']:.2f}"
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim", no_wrap=True)
    table.add_column(overflow="fold")
    table.add_row("Question", escaped(result["question"], "bold"))
    table.add_row("Answer", highlighted(result))
    for line in doubts_in(result):
        table.add_row("Doubtful", line)
    if listed:
        table.add_row(
            "Samples", escaped((" | " if max(map(len, listed)) < 60 else "\n").join(listed))
        )
    for peer in result.get("peers", ()):
        table.add_row("Peer", escaped(f"{peer['model']}: {' '.join(peer['text'].split())}"))
    status = f"{measure}, threshold {result['threshold']:g}: {result['status']}, so the guard {did}"
    table.add_row("Uncertainty", escaped(status, COLOURS[result["status"]]))
    if result["p_correct"] is not None:
        table.add_row("P(correct)", f"{result['p_correct']:.2f}")
    for note in result["notes"]:
        table.add_row("Note", escaped(note["message"]))
    table.add_row("Cost", _cost_in_words(result))
    table.add_row("Reply", escaped(result["reply"], "bold"))
    show(table)


def _check(target: dict[str, Any], policy: "Policy", *, as_json: bool) -> None:
    from rds_guard.evaluation.probe import probe

    with progress("Probing"):
        found = probe(policy=policy, **target)
    if not as_json:
        facts = {
            "Samples vary": found.varies,
            "n works": found.n_works,
            "Logprobs work": found.logprobs_work,
            "A second call gets the same samples": found.repeats,
        }
        rows = [[name, "yes" if value else "no"] for name, value in facts.items()]
        show_table("Probe", ["Check", "Result"], rows)
        show(f"\n{found.advice}")
    else:
        show_json(found.to_dict())
    if not found.ok:
        raise typer.Exit(1)
