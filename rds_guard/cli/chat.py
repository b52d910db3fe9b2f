"""`rds-guard chat`: a conversation in the terminal, with each turn's verdict."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rds_guard.cli import options
from rds_guard.cli.ask import COLOURS, as_result, doubts_in, highlighted, policy_from_flags
from rds_guard.cli.failures import explain_error
from rds_guard.cli.terminal import escaped, progress, show, show_json, show_status

if TYPE_CHECKING:
    from rds_guard.evaluation.runner import Runner

_KEPT_MESSAGES = 20
_REASONS = ("ungrounded", "conflict", "peer_conflict", "no_answer")
_LOCAL_MAX_TOKENS = 160  # Samples that are cut off don't count, and chat replies are long.


def chat(
    system: Annotated[str | None, typer.Option(help="A system prompt.")] = None,
    context: options.Context = None,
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
    """Chat with a guarded model. /new forgets the conversation, and /quit or Ctrl-D ends it."""
    from rds_guard.evaluation.runner import Runner

    opening = "\n\n".join(filter(None, [(system or "").strip(), options.passage_from(context)]))
    is_local = options.is_local(model, base_url)
    settings = policy_from_flags(
        policy, is_local, n=n, temperature=temperature, threshold=threshold, method=method,
        encoder=encoder, timeout=timeout,
        peers=peer, judge=judge, grounded=grounded,
    )  # fmt: skip
    max_tokens = max_tokens or (_LOCAL_MAX_TOKENS if is_local else None)
    settings = options.with_peers_like(model, base_url, settings, max_tokens)
    runner = Runner(policy=settings, **options.target_from(model, base_url, max_tokens))
    first = [{"role": "system", "content": opening}] if opening else []
    history: list[dict[str, str]] = []
    for line in _typed_lines():
        if line == "/new":
            history = []
            continue
        turn = {"role": "user", "content": line}
        if result := _reply(runner, [*first, *history, turn]):
            show_json({"question": line, **result}) if as_json else _show(result)
            # The history holds what the user saw, so that a withheld answer can't return as a fact.
            history += [turn, {"role": "assistant", "content": result["reply"]}]
            history = history[-_KEPT_MESSAGES:]


def _typed_lines() -> Iterator[str]:
    is_typed = sys.stdin.isatty()
    if is_typed:
        with suppress(ImportError):
            import readline  # noqa: F401  It gives input() line editing.
        show_status("Type a message. /new forgets the conversation, and /quit or Ctrl-D ends it.")
    if hasattr(sys.stdin, "reconfigure"):
        sys.stdin.reconfigure(errors="replace")
    with suppress(EOFError):
        prompt = "> " if is_typed and sys.stdout.isatty() else ""
        while (line := input(prompt).lstrip("\ufeff").strip()) not in ("/quit", "/exit"):
            if line:
                yield line


def _reply(runner: "Runner", messages: list[dict[str, str]]) -> dict[str, Any] | None:
    """At a terminal, a turn that fails is reported and the conversation goes on."""
    try:
        with progress("Asking"):
            return as_result(runner.ask(messages))
    except Exception as error:
        if not sys.stdin.isatty() or (known := explain_error(error)) is None:
            raise
        show_status(f"Error: {known[0]}")
        return None


def _show(result: dict[str, Any]) -> None:
    notes = {note["code"]: note["message"] for note in result["notes"]}
    if "skipped" in notes:
        verdict, colour = "skipped", "dim"
    elif result["uncertainty"] is None:
        verdict, colour = f"unscored: {' '.join(notes.values())}", COLOURS["unscored"]
    else:
        verdict, colour = (
            f"{result['status']}, {result['uncertainty']:.2f}",
            COLOURS[result["status"]],
        )
        why = [notes[code] for code in _REASONS if code in notes]
        why = why if result["status"] == "uncertain" else []
        why += [notes[code] for code in ("peers_lost", "judge_failed") if code in notes]
        verdict += f": {' '.join(why)}" if why else ""
    show(result["reply"])
    show(escaped(f"  [{' '.join(verdict.split())}]", colour), soft_wrap=True)
    if doubts := doubts_in(result):
        show(escaped("  Withheld: ") + highlighted(result), soft_wrap=True)
    for line in doubts:
        show(escaped("  Doubtful: ") + line, soft_wrap=True)
    sys.stdout.flush()
