"""What the guard found out about one reply, and what it did."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Literal

Status = Literal["confident", "uncertain", "unscored"]
Action = Literal["pass", "abstain", "raise", "reroute", "review", "custom", "trim", "warn"]
MethodName = Literal["focused", "rds", "rds_w", "rds_l2", "eigen_embed"]
PASSING_ACTIONS = ("pass", "review", "warn")  # These keep the reply that was scored.


class _Keyed:
    """Allows `note["code"]` as well as `note.code`, so that code for `to_dict()` works too."""

    __iter__ = None  # Otherwise `in` and `dict()` would fail on the key 0.

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]


@dataclass(frozen=True)
class Note(_Keyed):
    """Something that affected a verdict.

    | `code` | Meaning |
    |---|---|
    | `skipped` | The policy's `check` left the call unchecked, or it has no answer by design. |
    | `conflict` | How many samples disagree with the most doubtful claim, and on what. |
    | `ungrounded` | How many claims the passages contradict, or don't support. |
    | `claims_unread` | Some claims couldn't be read, so only identical text agrees with them. |
    | `no_answer` | The answer or some samples are empty, or decline to answer. |
    | `samples_lost` | How many samples failed, and why. |
    | `peer_conflict` | Which peers disagree with the answer, or decline. |
    | `peers_lost` | Which peers failed or were late, and why. |
    | `settings_refused` | A peer or the judge refused some settings, and went without. |
    | `fallback_replied` | A peer's or the judge's own fallback model replied for it. |
    | `judged` | How many replies, or claims under `grounded`, the judge ruled on. |
    | `judge_failed` | The judge failed or was late, so the score is the rules' own. |
    | `reroute_failed` | The proxy abstained, since the reroute's target failed. |
    | `answer_cut_off` | Only whole sentences were scored. Unscored, if the answer lacks more. |
    | `n_refused`, `logprobs_ignored` and so on | The guard went on without that parameter. |
    | `n_capped` | The server limits `n`, so the samples took several requests. |
    | `stream_required` | The server answers only in a stream, so the samples were streamed. |
    | `temperature_unsent` | The client didn't send the samples' temperature. |
    | `temperature_unverified` | The samples are identical, and the temperature may not be sent. |
    | `uncalibrated` | Why `p_correct` is None under a calibrated policy. |
    | `too_few_samples` | Unscored: too many samples were lost. |
    | `no_passages` | Unscored: under `grounded`, there is nothing to check the reply against. |
    | `no_peers` | Unscored: the calibration or `n=0` counts on peers, and all were lost. |
    | `greedy` | Unscored: a setting of the client or the server makes all samples alike. |
    | `cache_suspected` | Unscored: samples used no tokens, as replies from a cache do. |
    | `answer_incomplete` | Unscored: the answer broke off, or was filtered part way. |
    | `provider_error` | Unscored: the reply is an error that came with HTTP 200. It passes. |
    | `blocked` | Unscored: the reply is empty, since it was filtered or refused. |
    | `side_effects` | Unscored: repeating the request could have side effects. |
    | `unsupported_version` | Unscored: a package has changed a name that sampling needs. |
    | `bypassed` | Unscored: a later middleware replaced the model or its reply. |
    | `indistinct` | Unscored: the encoder gave different samples the same vector. |
    | `encoder_failed`, `extract_failed`, `scoring_failed` | Unscored: that step failed. |
    """

    code: str
    """A stable name for programs to test."""

    message: str
    """A sentence for people. It quotes a reply only under `Policy(include_samples=True)`."""


@dataclass(frozen=True)
class Usage(_Keyed):
    """What a call's samples, peers and judge cost. The answer's own request isn't counted."""

    requests: int = 0
    """Requests made, including those that failed."""

    input_tokens: int = 0
    """Prompt tokens, as the provider reported them."""

    output_tokens: int = 0
    """Completion tokens, as the provider reported them."""

    by_model: Mapping[str, "Usage"] | None = field(default=None, hash=False)
    """The same figures for each model, by its name. It is None, and not in `to_dict()`, unless
    the call has peers or a chat model as judge."""

    cache_read_tokens: int = 0
    """The part of `input_tokens` that the provider read from its prompt cache."""

    cache_write_tokens: int = 0
    """The part of `input_tokens` that the provider wrote to its prompt cache."""

    def __add__(self, other: "Usage") -> "Usage":
        by_model = dict(self.by_model or {})
        for name, usage in (other.by_model or {}).items():
            by_model[name] = by_model.get(name, Usage()) + usage
        return Usage(
            self.requests + other.requests,
            self.input_tokens + other.input_tokens,
            self.output_tokens + other.output_tokens,
            by_model or None,
            self.cache_read_tokens + other.cache_read_tokens,
            self.cache_write_tokens + other.cache_write_tokens,
        )

    def of_model(self, name: str) -> "Usage":
        """This usage as one model's share of a total."""
        return replace(self, by_model={name: self})


@dataclass(frozen=True)
class PeerReply(_Keyed):
    """What one peer made of the question."""

    model: str
    """The peer's name."""

    agreement: float | None
    """From 0 if it conflicts with the answer to 1 if it agrees. None if it declined. Under the
    paper's methods, its mean cosine with the samples."""

    text: str | None = None
    """Its reply, under `Policy(include_samples=True)`."""


@dataclass(frozen=True)
class SentenceScore(_Keyed):
    """One sentence of an answer, and its uncertainty."""

    text: str
    """The sentence."""

    uncertainty: float
    """The highest uncertainty of the claims in it, or 0 if it claims nothing."""


@dataclass(frozen=True, kw_only=True)
class Claim(_Keyed):
    """One thing that an answer states: a sentence, a list item, a row, some code or a value."""

    uncertainty: float
    """From 0 to 1, on the scale of the policy's threshold."""

    start: int | None = None
    """With `end`, its place in the reply's own text, reasoning included: `answer[start:end]`. None
    for a tool call, and under `extract`."""

    end: int | None = None
    """See `start`."""

    path: str | None = None
    """For JSON or a tool's arguments, the JSON Pointer of the value. None for words, and for the
    claim that is the call itself."""

    tool: str | None = None
    """The tool's name. None for words, and for structured output that is sent as a tool call."""

    reason: Literal["conflict", "unsupported"] | None = None
    """Why it is doubtful: other replies or the passages contradict it, or don't have it. It is
    set exactly when `uncertainty` is above the threshold."""

    text: str | None = None
    """Its words. On a verdict, this needs `Policy(include_samples=True)`."""

    rivals: tuple[str, ...] | None = None
    """What the passages and other replies have in its place. On a verdict, as `text`."""


@dataclass(frozen=True, kw_only=True)
class Verdict(_Keyed):
    """What the guard found out about one reply, and what it did.

    Get it from `verdict_of` or `collect_verdicts`.
    """

    status: Status
    """`"confident"` or `"uncertain"`, or `"unscored"` if the answer wasn't measured."""

    action: Action
    """What was done: `"pass"`, `"abstain"`, `"raise"`, `"reroute"`, `"review"`, `"custom"`,
    `"trim"` or `"warn"`."""

    uncertainty: float | None = None
    """From 0 to 1, and higher is less sure. None if the status is `"unscored"`."""

    rds: float | None = None
    """The raw Radial Dispersion Score, as in `Score.rds`."""

    rds_w: float | None = None
    """The same, weighted by the samples' likelihood. None without logprobs."""

    p_correct: float | None = None
    """The estimated chance that the reply is right. None unless a calibration applies, and for a
    trimmed reply."""

    threshold: float
    """The threshold that was used."""

    method: MethodName
    """The method that was used."""

    kind: str | None = None
    """How the answer was read, such as `"prose"`, `"value"` or `"sql"`. None if it wasn't."""

    weighted: bool = False
    """Whether the samples' logprobs went into `uncertainty`."""

    n: int = 0
    """The number of your own model's samples that were scored."""

    peers: tuple[PeerReply, ...] | None = None
    """The peers whose replies were scored. With none it is None, and not in `to_dict()`."""

    usage: Usage = field(default_factory=Usage)
    """What the samples, peers and judge cost."""

    notes: tuple[Note, ...] = ()
    """What affected the verdict. For an unscored one, the reason."""

    rerouted: "Verdict | None" = None
    """After a reroute to a guarded model, that model's verdict."""

    sentences: tuple[SentenceScore, ...] | None = None
    """Under `Policy(sentences=True)`. For a withheld answer it needs `include_samples` too."""

    samples: tuple[str, ...] | None = None
    """The samples' text, under `Policy(include_samples=True)`."""

    answer: str | None = None
    """The text of a withheld or replaced answer, under `Policy(include_samples=True)`."""

    claims: tuple[Claim, ...] | None = None
    """Every claim of the reply that was scored, in order. `uncertainty` is the highest of theirs.
    None if it is unscored, and under the paper's methods. For a withheld answer, a `path` or a
    `tool` that the request doesn't name is None without `include_samples`."""

    id: str | None = field(default=None, compare=False)
    """The call's own id. Its record in the log has it too, and so has the proxy's line."""

    @property
    def last(self) -> "Verdict":
        """The verdict of the last guarded model in a cascade, or this one."""
        return self.rerouted.last if self.rerouted else self

    def to_dict(self) -> dict[str, Any]:
        """The verdict as plain JSON values, which is how replies carry it."""
        return asdict(
            self,
            dict_factory=lambda items: {
                key: list(value) if isinstance(value, tuple) else value
                for key, value in items
                if not (value is None and key in ("by_model", "peers"))
            },
        )

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Verdict":
        """Rebuild a verdict from the result of `to_dict`."""
        values = {each.name: data[each.name] for each in fields(cls) if each.name in data}
        split = {name: Usage(**of) for name, of in (data["usage"].get("by_model") or {}).items()}
        values["usage"] = Usage(**{**data["usage"], "by_model": split or None})
        if data.get("peers") is not None:
            values["peers"] = tuple(PeerReply(**item) for item in data["peers"])
        values["notes"] = tuple(Note(**note) for note in data["notes"])
        if data.get("rerouted") is not None:
            values["rerouted"] = cls.from_dict(data["rerouted"])
        if data.get("sentences") is not None:
            values["sentences"] = tuple(SentenceScore(**item) for item in data["sentences"])
        if data.get("claims") is not None:
            values["claims"] = tuple(
                Claim(**{**item, "rivals": None if item["rivals"] is None else (*item["rivals"],)})
                for item in data["claims"]
            )
        if data.get("samples") is not None:
            values["samples"] = tuple(data["samples"])
        return cls(**values)


_collectors: ContextVar[tuple[list[Verdict], ...]] = ContextVar("rds_collectors", default=())


@contextmanager
def collect_verdicts() -> Iterator[list[Verdict]]:
    """Collect every verdict reached inside a `with` block.

    Use it where the reply can't carry its verdict: after a parser, or from a completion LLM. It
    also sees calls made in asyncio tasks and in LangChain's threads.

    Yields:
        A list that grows as verdicts are reached. In a cascade, the target's verdict comes first.
        Those of a `batch` come at its end, in the order of its inputs.

    Example:
        ```python
        from langchain_core.output_parsers import StrOutputParser
        from langchain_openai import ChatOpenAI
        from rds_guard import collect_verdicts, guard

        chain = guard(ChatOpenAI(model="gpt-5.6-luna") | StrOutputParser())
        with collect_verdicts() as verdicts:
            text = chain.invoke("What is the capital of France?")
        print(text, verdicts[0].status)  # Paris confident
        ```
    """
    verdicts: list[Verdict] = []
    token = _collectors.set((*_collectors.get(), verdicts))
    try:
        yield verdicts
    finally:
        _collectors.reset(token)


@contextmanager
def diverted_verdicts(verdicts: list[Verdict]) -> Iterator[None]:
    """Put the verdicts in this list alone, to publish them later."""
    token = _collectors.set((verdicts,))
    try:
        yield
    finally:
        _collectors.reset(token)


def publish(verdict: Verdict) -> None:
    """Add the verdict to the list of each enclosing `collect_verdicts` block."""
    for verdicts in _collectors.get():
        verdicts.append(verdict)
