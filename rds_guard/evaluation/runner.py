"""Put a question to any supported model through the guard, and return the engine's full outcome."""

from contextvars import ContextVar
from dataclasses import replace
from typing import Any, NamedTuple

from rds_guard.engine.engine import Engine
from rds_guard.engine.reporting.verdict import Outcome
from rds_guard.engine.requests.faults import classify
from rds_guard.errors import ConfigurationError, UnsupportedError
from rds_guard.models import SYNC_CLIENTS, kind_of
from rds_guard.policy import Policy
from rds_guard.scoring.judges.chat import messages_body

_outcomes: ContextVar[list[Outcome]] = ContextVar("rds_outcomes")


def observe_only(policy: Policy) -> Policy:
    """A policy that samples the same way, but checks every call in full with no judge or action."""
    return replace(
        policy,
        check="always",
        calibration=None,
        early_stop=False,
        judge=None,
        log=None,
        on_uncertain="annotate",
        on_unscored=None,
        reuse=None,
    )


class RunResult(NamedTuple):
    outcome: Outcome
    reply: Any  # What the guard returned. For an SDK's client, only its text.


class Runner:
    """Asks a LangChain model or chain, or an SDK's client and its `model`.

    `settings` go with each of a client's requests. With `answer_logprobs`, a client also asks for
    the answer's logprobs, unless the server refuses them.
    """

    def __init__(
        self,
        target: Any,
        policy: Policy,
        model: str | None = None,
        *,
        settings: dict[str, Any] | None = None,
        answer_logprobs: bool = False,
    ) -> None:
        if kind_of(target) not in ("runnable", *SYNC_CLIENTS):
            raise UnsupportedError(
                "Give a LangChain model or chain, or a sync OpenAI or Anthropic client, "
                f"not {type(target).__name__}."
            )
        engine = Engine(policy, lambda outcome: _outcomes.get([]).append(outcome))
        self._model, self._settings, self._logprobs = model, settings or {}, answer_logprobs
        self._is_client = kind_of(target) in SYNC_CLIENTS
        self._guarded = (
            _guard_client(target, engine, model) if self._is_client else _guard(target, engine)
        )

    def ask(self, question: Any) -> RunResult:
        outcomes: list[Outcome] = []
        token = _outcomes.set(outcomes)
        try:
            reply = self._create(question) if self._is_client else self._guarded.invoke(question)
        finally:
            _outcomes.reset(token)
        if not outcomes:
            raise UnsupportedError("The chain answered without calling its model.")
        return RunResult(outcomes[-1], reply)

    def _create(self, question: str | list[dict[str, str]]) -> Any:
        messages = (
            [{"role": "user", "content": question}] if isinstance(question, str) else question
        )
        if kind_of(self._guarded) == "anthropic":
            given = {"model": self._model, **messages_body(messages), **self._settings}
            blocks = self._guarded.messages.create(**given).content
            return "".join(block.text for block in blocks if block.type == "text")
        return self._complete({"model": self._model, "messages": messages})

    def _complete(self, request: dict[str, Any]) -> str:
        from openai import APIStatusError

        create = self._guarded.chat.completions.create
        if self._logprobs:
            try:
                return _text(create(**request, **self._settings, logprobs=True))
            except APIStatusError as error:
                if not classify(error).may_be_parameter:
                    raise
        reply = create(**request, **self._settings)
        self._logprobs = False
        return _text(reply)


def _text(completion: Any) -> str:
    return (completion.choices[0].message.content or "") if completion.choices else ""


def _guard(target: Any, engine: Engine) -> Any:
    from rds_guard.integrations.langchain.guard import guard_with
    from rds_guard.integrations.langchain.peer_or_judge import check_other_models

    check_other_models(engine.policy)
    return guard_with(target, engine)


def _guard_client(client: Any, engine: Engine, model: str | None) -> Any:
    from rds_guard.integrations.anthropic.client import wrapper
    from rds_guard.integrations.openai.client import WRAPPER

    if not model:
        raise ConfigurationError("A client needs the model's name: model='...'.")
    sdk = wrapper() if kind_of(client) == "anthropic" else WRAPPER
    sdk.check(engine.policy, client)
    return sdk.guarded_copy(client, engine)
