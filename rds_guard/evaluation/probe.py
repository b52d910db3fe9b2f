"""Find out whether a setup's samples really vary. A guarded call can't tell by itself."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from rds_guard.engine.engine import ALL_ACTIONS, checked_policy
from rds_guard.engine.reporting.verdict import Outcome
from rds_guard.evaluation.runner import Runner, observe_only
from rds_guard.policy import Policy

_PROMPT = "Write one short, surprising sentence about an animal of your choice in a city."
_SAMPLES = 5


@dataclass(frozen=True, kw_only=True)
class Probe:
    """What `probe` found out about a model and its server."""

    ok: bool
    """Whether the guard can measure this setup."""

    varies: bool
    """Whether the samples of one call differ."""

    n_works: bool
    """Whether one request gives several different samples."""

    logprobs_work: bool
    """Whether the samples come with logprobs."""

    repeats: bool
    """Whether a second call got the same samples, as from a cache or a fixed seed."""

    advice: str
    """What that means, and what to change."""

    samples: tuple[str, ...]
    """The second call's samples."""

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain JSON values."""
        return asdict(self) | {"samples": list(self.samples)}


def probe(
    target: Any,
    policy: Policy | None = None,
    *,
    model: str | None = None,
    settings: dict[str, Any] | None = None,
) -> Probe:
    """Find out whether a model's samples really vary. If they don't, every answer looks sure.

    It makes two guarded calls of five samples each, with a prompt that has many right answers.

    Args:
        target: A LangChain model, or a sync OpenAI or Anthropic client.
        policy: How to sample. No action is taken.
        model: For a client, the model's name.
        settings: For a client, further arguments for each request.

    Raises:
        UnsupportedError: `target` can't be guarded.
        ConfigurationError: A client is given without `model`.

    Example:
        ```python
        from langchain_openai import ChatOpenAI
        from rds_guard import probe

        found = probe(ChatOpenAI(model="gpt-5.6-luna"))
        print(found.ok, found.varies)  # True True
        ```
    """
    given = checked_policy(policy, "probe()", ALL_ACTIONS)
    runner = Runner(
        target,
        replace(observe_only(given), n=_SAMPLES, peers=(), grounded=False),
        model,
        settings=settings,
    )
    first, second = (runner.ask(_PROMPT).outcome for _ in range(2))
    texts = [[sample.scored_text for sample in outcome.samples] for outcome in (first, second)]
    varies = all(len(set(each)) > 1 for each in texts)
    repeats = bool(texts[0]) and sorted(texts[0]) == sorted(texts[1])
    in_one_request = len(texts[1]) > second.verdict.usage.requests
    return Probe(
        ok=varies,
        varies=varies,
        n_works=in_one_request and varies,
        logprobs_work=bool(texts[1]) and all(s.logprob is not None for s in second.samples),
        repeats=repeats,
        advice=_advice(first, second, varies=varies, repeats=repeats, batched=in_one_request),
        samples=tuple(texts[1]),
    )


def _advice(first: Outcome, second: Outcome, *, varies: bool, repeats: bool, batched: bool) -> str:
    if varies and repeats:
        return (
            "Samples vary within a call, so scores hold. A second call got the same ones: "
            "the server caches replies, or fixes the seed."
        )
    if varies:
        return "Samples vary, so the guard can measure this setup."
    for outcome in (second, first):
        if len(outcome.samples) < 2:
            return " ".join(
                ["Too few samples arrived.", *(n.message for n in outcome.verdict.notes)]
            )
    if batched and not repeats:
        return (
            "The server repeats one generation for `n`, so every answer would look sure. "
            "Use Policy(without=['n'])."
        )
    return (
        "Samples don't vary, so every answer would look sure. The server ignores the temperature, "
        "fixes the seed or caches replies: change that before you trust a verdict."
    )
