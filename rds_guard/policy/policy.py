"""How to sample, how to score, and what to do with an uncertain answer."""

import inspect
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

from rds_guard.errors import CalibrationWarning, ConfigurationError, FileError
from rds_guard.files import PathLike
from rds_guard.policy.calibration import (
    STOPPING_RULE,
    Calibration,
    Conditions,
    describe_changes,
    function_name,
    void_guarantee_message,
)
from rds_guard.policy.file import read_policy_file, stored_settings, write_stored
from rds_guard.policy.names import distinct_names, judge_name
from rds_guard.policy.validation import validated
from rds_guard.policy.values import Handler, JudgeLike, Parameter, PeerLike, action_of
from rds_guard.scoring.encoders import EncoderLike, check_encoder, encoder_name
from rds_guard.scoring.judges import check_judge
from rds_guard.scoring.methods import find_method, require_claims
from rds_guard.verdict import Action, MethodName

# The file that `load` is reading. A warning from `__post_init__` names it in its command.
_loading_from = ContextVar("rds_policy_file", default="policy.json")


@dataclass(frozen=True, kw_only=True)
class Policy:
    """How the guard samples, how it scores, and what it does with an uncertain answer.

    A policy is frozen, and takes only keyword arguments. `dataclasses.replace` changes a copy.

    Raises:
        ConfigurationError: A field has a value that can't work. The message gives the fix.

    Example:
        ```python
        from rds_guard import Policy

        policy = Policy(n=5, threshold=0.3, on_uncertain="abstain")
        policy.save("policy.json")
        print(Policy.load("policy.json") == policy)  # True
        ```
    """

    check: Literal["auto", "always"] | float | Callable[[str], Any] = "auto"
    """Which calls are checked. `"auto"` skips fiction, and small talk whose reply claims nothing.
    `"always"` skips nothing. A function gets the last user message's text, and returns whether to
    check it. A number from 0 to 1 checks that random share of what `"auto"` would, and needs
    `"annotate"`."""

    n: int = 10
    """The number of samples to draw beside the answer, from 2 to 1,000. With `grounded` or `peers`
    it may be 0."""

    temperature: float = 1.0
    """The samples' temperature, above 0. The answer keeps your model's own."""

    peers: Sequence[PeerLike] = ()
    """Up to 16 other models, each asked the same messages once, to catch an answer that your model
    gets wrong every time. Give LangChain chat models, or for an SDK client, names or `Peer`s. Your
    prompt goes to each peer's provider."""

    judge: JudgeLike = None
    """What settles the comparisons that the rules leave open, on calls where that could change the
    decision. A text is a local NLI model: `"nli"`, a Hugging Face name or a folder. A LangChain
    chat model or a `Peer` gets one request, so its provider gets the question and the replies."""

    method: MethodName = "focused"
    """The score. `"focused"` compares the replies by claims. `"rds"`, `"rds_w"`, `"rds_l2"` and
    `"eigen_embed"` are the paper's, which compare embeddings of the whole samples."""

    encoder: EncoderLike = None
    """What embeds text: a sentence-transformers name, folder or object, LangChain `Embeddings`, or
    a function from a list of texts to their vectors. None is all-MiniLM-L6-v2 on ONNX Runtime."""

    extract: Callable[[str], Any] | None = None
    """A function from a reply's text to the part to compare. If it raises on a sample, that sample
    counts as giving no answer. If it raises on the answer, the verdict is `unscored`. For a tool
    call it gets the calls alone, as the JSON text `[{"tool": NAME, "with": ARGUMENTS}]`."""

    threshold: float | None = None
    """An answer whose uncertainty is above this, from 0 to 1, is uncertain. None is the method's
    default: 0.45 for `"focused"`."""

    on_uncertain: Handler = "annotate"
    """What to do with an uncertain answer. `"annotate"` passes it on, `"abstain"` replaces it with
    `abstain_message`, `"raise"` raises `UncertainAnswerError`, and `"review"` pauses an agent for a
    person. `"trim"` cuts its doubtful claims, or abstains where the rest would mislead. `"warn"`
    lets it stream, and ends it with `notice` and those claims. A LangChain model or a `Reroute`
    gets the same request. A function `(verdict, reply, messages)` returns the text or reply to
    use."""

    on_unscored: Handler | None = None
    """What to do with an answer that couldn't be scored. None does the same as `on_uncertain`. A
    call that `check` skips always passes."""

    abstain_message: str = "I'm not sure enough to answer that."
    """The reply that `"abstain"` gives in place of the answer."""

    select: Literal["answer", "central"] = "answer"
    """Which reply to score and return: your model's own answer, or whichever of the answer and the
    samples is nearest their centroid."""

    sentences: bool = False
    """Whether to score each sentence of the answer too, in `Verdict.sentences`."""

    early_stop: bool = False
    """Whether to draw the samples in batches, and stop once the decision is clear. It saves tokens,
    and each further batch adds one request's wait."""

    timeout: float = 60.0
    """Seconds for one call's samples, scoring and judge, and for each peer. It runs from the call's
    start, or from the answer's end where the samples wait for that, and pauses while only peers are
    awaited. Scoring and the judge each get a tenth of it in any case, and at least a second."""

    max_concurrency: int = 128
    """The most requests in flight from one guard to each model, apart from answers. With 1, your
    own model gets strictly one request at a time, answers included."""

    include_samples: bool = False
    """Whether the verdict holds the text of the samples, the peers and a withheld answer."""

    log: PathLike | Callable[[dict[str, Any]], object] | None = None
    """A file to which each checked call is appended as a record, or a function that takes each
    record. If `check` is a share, only that share of tool calls is logged, though all are checked.
    A record holds your users' text. `save` leaves this out, and a file can't set it."""

    without: Sequence[Parameter] = ()
    """Parameters that the guard must never add to a sample's request: any of `"n"`, `"logprobs"`,
    `"temperature"`, `"store"`, `"stream"` and `"cache_control"`. The guard adds `store=False` where
    the API has it, so listing `"store"` lets the server store the samples. The last two serve the
    prompt cache."""

    calibration: Calibration | None = None
    """The guarantee that the threshold carries, and its conditions. `calibrate` sets it."""

    grounded: bool = False
    """Whether the reply must come from the conversation's passages: its system and user messages,
    tool results and documents. A claim that they don't support is then doubtful, however many
    samples repeat it."""

    notice: str | None = None
    """The line that `"trim"` and `"warn"` add to a reply. None is an English one for each."""

    thresholds: Mapping[str, float | None] = field(default_factory=dict, hash=False)
    """A threshold of their own for the tools or fields that match a pattern, or None not to check
    them: `{"refund": 0.1, "search_*": None, "/lines/*/note": None}`. A pattern covers all that is
    beneath what it matches, and the longest wins."""

    reuse: float | None = None
    """Seconds for which a request's samples and peers' replies serve the same request again, under
    the same credentials. The answer is always new."""

    def __post_init__(self) -> None:
        find_method(self.method)
        check_encoder(self.encoder)
        check_judge(self.judge, self.method)
        for name, value in validated(self._settings()).items():
            object.__setattr__(self, name, value)
        if isinstance(self.check, float) and self.actions != {"pass"}:
            raise ConfigurationError(
                f"check={self.check!r} is a share of calls, and the rest would pass unchecked. "
                "Use a share only with on_uncertain='annotate', or use check='auto'."
            )
        self._check_combinations()
        if self.calibration:
            self._warn_if_guarantee_is_void(self.calibration)

    @property
    def cutoff(self) -> float:
        """The threshold in force: `threshold`, or the method's default."""
        return find_method(self.method).threshold if self.threshold is None else self.threshold

    @property
    def handlers(self) -> tuple[Handler, Handler]:
        """The handler of an uncertain answer, and that of an unscored one."""
        unscored = self.on_uncertain if self.on_unscored is None else self.on_unscored
        return self.on_uncertain, unscored

    @property
    def actions(self) -> set[Action]:
        """The actions that these two handlers take."""
        return {action_of(handler) for handler in self.handlers}

    @property
    def holds_answer(self) -> bool:
        """Whether the answer may be withheld or replaced, so that a stream must wait for it."""
        return not self.actions <= {"pass", "warn"} or self.select == "central"

    @property
    def may_change_reply(self) -> bool:
        """Whether the caller may get anything but the answer as it is."""
        return self.holds_answer or "warn" in self.actions

    @property
    def uses_gate(self) -> bool:
        """Whether small talk and creative requests are skipped. The paper's methods skip none."""
        is_auto = self.check == "auto" or isinstance(self.check, float)
        return is_auto and find_method(self.method).reads_answer

    @property
    def peer_names(self) -> tuple[str, ...]:
        """A distinct name for each peer."""
        return distinct_names(self.peers)

    @property
    def counts_on_peers(self) -> bool:
        """Whether the threshold was calibrated with peers, and so means little without any."""
        return bool(self.peers and self.calibration and self.calibration.conditions.peers)

    @property
    def has_chat_judge(self) -> bool:
        """Whether the judge is a chat model, and so takes a request."""
        return not isinstance(self.judge, str | os.PathLike | None)

    def conditions(self) -> Conditions:
        """The settings on which the meaning of a threshold depends."""
        is_code = inspect.isfunction(self.encoder)
        check = "auto" if self.uses_gate else "always"
        return Conditions(
            check=function_name(self.check) if callable(self.check) else check,
            method=self.method,
            method_version=find_method(self.method).version,
            encoder=function_name(self.encoder) if is_code else encoder_name(self.encoder),
            extract=None if self.extract is None else function_name(self.extract),
            n=self.n,
            temperature=self.temperature,
            select=self.select,
            early_stop=self.early_stop,
            peers=tuple(sorted(self.peer_names)),
            judge=judge_name(self.judge),
            grounded=self.grounded,
            thresholds=tuple(sorted(self.thresholds.items())),
            stopping_rule=STOPPING_RULE,
        )

    def departures(self) -> list[str]:
        """The settings that differ from the calibration's, so that `p_correct` doesn't apply."""
        if self.calibration is None:
            return []
        changed = describe_changes(self.calibration.conditions, self.conditions())
        if self.cutoff != self.calibration.threshold:
            changed += ["early stopping depends on the threshold"] * self.early_stop
            changed += ["the judge's use depends on the threshold"] * (self.judge is not None)
        return changed

    def save(self, path: PathLike) -> None:
        """Write the policy as a JSON file. A function or a model is stored by its name alone.

        Args:
            path: The file to write. An existing one is replaced atomically.

        Raises:
            FileError: The file can't be written.

        Example:
            ```python
            from rds_guard import Policy

            Policy(n=5).save("policy.json")
            ```
        """
        write_stored(path, stored_settings(self._settings()))

    @classmethod
    def load(cls, path: PathLike, **overrides: Any) -> Self:
        """Read a policy file. No code in it is ever run.

        Args:
            path: A file from `save` or from `rds-guard calibrate`.
            **overrides: Fields to use in place of the file's. Pass functions and models again here.

        Raises:
            FileError: The file is missing or broken, or its action is code that isn't passed.
            ConfigurationError: An override has a value that can't work.

        Example:
            ```python
            from rds_guard import Policy

            policy = Policy.load("policy.json", on_uncertain="abstain")
            ```
        """
        settings, calibration = read_policy_file(path, {f.name for f in fields(cls)}, overrides)
        try:
            stored = cls(**settings)
        except ConfigurationError as error:
            raise FileError(f"{path}: {error}") from error
        token = _loading_from.set(os.fspath(path))
        try:
            return replace(stored, **{"calibration": calibration, **overrides})
        finally:
            _loading_from.reset(token)

    def _check_combinations(self) -> None:
        needs = {
            "grounded=True": self.grounded,
            "thresholds": bool(self.thresholds),
            "n=0": not self.n,
            "'trim'": "trim" in self.actions,
        }
        for setting in filter(needs.get, needs):
            require_claims(setting, self.method)
        if not (self.n or self.grounded or self.peers):
            raise ConfigurationError(
                "n=0 leaves nothing to check the answer against. Add grounded=True or peers, or "
                "use at least 2 samples."
            )
        if "trim" in self.actions and self.extract:
            raise ConfigurationError(
                "'trim' cuts the reply, but with extract only a part of it is checked. Leave out "
                "extract, or use 'abstain'."
            )

    def _settings(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _warn_if_guarantee_is_void(self, calibration: Calibration) -> None:
        changed = self.departures()
        if self.cutoff != calibration.threshold:
            changed.append(f"threshold is {self.cutoff:g}, not {calibration.threshold:g}")
        if not changed:
            return
        message, then = void_guarantee_message(changed), calibration.conditions
        is_old = then.method_version != find_method(self.method).version
        is_old |= then.early_stop and then.stopping_rule != STOPPING_RULE
        if then.method == self.method and is_old:
            message += (
                " The score has changed. Calibrate again from the same records, which costs "
                f"no tokens: {calibration.command(_loading_from.get())}"
            )
        warnings.warn(message, CalibrationWarning, stacklevel=4)
