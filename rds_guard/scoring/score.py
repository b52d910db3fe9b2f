"""Score texts that the caller already has."""

import warnings
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from rds_guard.errors import ConfigurationError, JudgeError
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.encoders import EncoderLike, load_encoder
from rds_guard.scoring.grounding import NothingToCheckError
from rds_guard.scoring.judges import check_judge, load_judge
from rds_guard.scoring.logprobs import Logprobs, TokenLogprobs, read_logprobs, read_mean_logprob
from rds_guard.scoring.measure import Score, measure
from rds_guard.scoring.methods import check_grounded, find_method
from rds_guard.scoring.replies import Replies
from rds_guard.scoring.schemas import Schemas


def score(
    samples: Iterable[str],
    *,
    answer: str | None = None,
    question: str | None = None,
    logprobs: Logprobs | None = None,
    method: str = "focused",
    encoder: EncoderLike = None,
    messages: Sequence[Mapping[str, Any]] | Conversation | None = None,
    answer_logprobs: TokenLogprobs = None,
    peer_samples: Iterable[str] | None = None,
    judge: Any = None,
    grounded: bool = False,
    tools: Sequence[Mapping[str, Any]] | None = None,
) -> Score:
    """Score texts that you already have. It calls no model but the judge, and never skips.

    Args:
        samples: Two or more replies to the same prompt. With `grounded` or peers, it may be empty.
        answer: The reply to judge against the samples. The paper's methods ignore it.
        question: What was asked. It helps to find each reply's direct answer.
        logprobs: For each sample, its token logprobs or their mean.
        method: As in `Policy.method`.
        encoder: As in `Policy.encoder`.
        messages: The conversation as role and content dicts, for reading a follow-up question.
        answer_logprobs: The answer's token logprobs, or their mean.
        peer_samples: One reply to the same prompt from each of some other models.
        judge: As in `Policy.judge`, at the method's default threshold. It needs `answer`, and a
            `Peer` needs a sync client. If it fails, you get a warning and the rules' score.
        grounded: As in `Policy.grounded`. It needs `answer`, and the passages in `messages` or
            `question`.
        tools: The schemas that the model saw, as function dicts with or without OpenAI's outer
            `{"type": "function"}`. They give each argument's default, and say which are optional.

    Raises:
        ConfigurationError: There are too few samples, an argument has the wrong type, or under
            `grounded` there is no passage.
        EncoderError: The encoder can't be loaded, or fails.
        JudgeError: The judge can't be loaded.

    Example:
        ```python
        from rds_guard import score

        result = score(["In 1814.", "1814", "1815", "1812"], answer="It was in 1814.")
        print(round(result.uncertainty, 1), result.dissent.conflicting)  # 0.5 2
        ```
    """
    scorer = find_method(method)
    peers = [] if peer_samples is None else checked_texts("peer_samples", peer_samples, least=0)
    check_grounded(grounded, method)
    if grounded and answer is None:
        raise ConfigurationError("grounded=True checks the answer. Give answer= too.")
    may_be_none = grounded or (peers and answer is not None and scorer.reads_answer)
    texts = checked_texts("samples", samples, least=0 if may_be_none else 1 if peers else 2)
    check_optional_text(answer=answer, question=question)
    check_judge(judge, method)
    conversation = Conversation.of(question, messages)
    if tools is not None:
        conversation = conversation.with_schemas(Schemas.of(tools))
    replies = Replies(
        sample_logprobs=read_logprobs(logprobs, len(texts)),
        answer_logprob=read_mean_logprob(answer_logprobs, "answer_logprobs"),
        conversation=conversation,
        answer=answer,
        samples=texts,
        peers=peers,
        grounded=grounded,
    )
    loaded = load_encoder(encoder)
    if judge is not None and answer is None:
        raise ConfigurationError("A judge compares the samples with the answer. Give answer= too.")
    rule_on = None if judge is None else load_judge(judge)
    try:
        measured = measure(replies, scorer, loaded)
    except NothingToCheckError as error:
        raise ConfigurationError(f"{error} Give the passages in messages=.") from None
    try:
        return measured.judged(rule_on, scorer.threshold).score
    except JudgeError as error:
        warnings.warn(f"{error} The score is the rules' own.", RuntimeWarning, stacklevel=2)
        return measured.score


def checked_texts(name: str, texts: object, *, least: int) -> list[str]:
    if isinstance(texts, str | bytes | Mapping | Set) or not isinstance(texts, Iterable):
        raise ConfigurationError(
            f"{name} is a {type(texts).__name__}. Give a list of strings, one for each reply."
        )
    listed = list(texts)
    for index, text in enumerate(listed):
        if not isinstance(text, str):
            raise ConfigurationError(
                f"{name}[{index}] is a {type(text).__name__}. Give its text, as a string."
            )
    if len(listed) < least:
        raise ConfigurationError(f"{name} has {len(listed)} texts. Give at least {least}.")
    return listed


def check_optional_text(**texts: object) -> None:
    for name, text in texts.items():
        if text is not None and not isinstance(text, str):
            raise ConfigurationError(f"{name} is a {type(text).__name__}. Give a string, or None.")
