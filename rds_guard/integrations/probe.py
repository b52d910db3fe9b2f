"""Find out whether a setup's samples really vary. A guarded call can't tell by itself."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from rds_guard.engine.check import ALL_ACTIONS, checked_policy
from rds_guard.engine.outcome import Outcome
from rds_guard.integrations.asking import Asker, observing
from rds_guard.policy import Policy

_PROMPT = "Write one short, surprising sentence about an animal of your choice in a city."
_SAMPLES = 5


@dataclass(frozen=True, kw_only=True)
class Probe:
    ok: bool  # Whether verdicts from this setup can be trusted.
    varies: bool  # Whether the samples of one call differ.
    n_works: bool  # Whether one request gives several different samples.
    logprobs_work: bool
    repeats: bool  # Whether a second call got the same samples, as from a cache or a fixed seed.
    advice: str
    samples: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"samples": list(self.samples)}


def probe(
    target: Any,
    policy: Policy | None = None,
    *,
    model: str | None = None,
    settings: dict[str, Any] | None = None,
) -> Probe:
    """Make two guarded calls, of five samples each, with a prompt that has no one answer.

    `target` is a LangChain model, or an OpenAI client with the name of a `model` and its
    request `settings`.
    """
    given = checked_policy(policy, "probe()", ALL_ACTIONS)
    asker = Asker(target, replace(observing(given), n=_SAMPLES), model, settings=settings)
    first, second = (asker.ask(_PROMPT).outcome for _ in range(2))
    texts = [[sample.text for sample in outcome.samples] for outcome in (first, second)]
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
