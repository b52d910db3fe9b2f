"""A LangChain chat model over a Hugging Face model that runs in this process."""

import threading
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from langchain_core.language_models import BaseChatModel
from langchain_core.messages import AIMessage, BaseMessage, convert_to_openai_messages
from langchain_core.outputs import ChatGeneration, ChatResult
from pydantic import Field

from rds_guard.errors import ConfigurationError
from rds_guard.scoring.hub import cached_first, load_failure, require_pytorch, whole_tokenizer

DEFAULT_MODEL = "google/flan-t5-base"

_loading = threading.Lock()


class LocalChatModel(BaseChatModel):
    """A LangChain chat model that runs a Hugging Face model in this process. It needs no key.

    Args:
        model: The model's name on the Hub, or its folder. The first use downloads it.
        **settings: Any of the fields below.

    Raises:
        ConfigurationError: The model can't be loaded.
        MissingExtraError: PyTorch isn't installed.

    Example:
        ```python
        from rds_guard import LocalChatModel, guard

        llm = guard(LocalChatModel("google/flan-t5-small", max_tokens=16))
        ```
    """

    model: str = DEFAULT_MODEL
    """A seq2seq or causal model's name on the Hugging Face Hub, or its folder."""

    temperature: float = Field(default=0.0, ge=0)
    """At 0, decoding is greedy."""

    max_tokens: int = Field(default=64, ge=1)
    """The longest reply."""

    max_input_tokens: int = Field(default=2048, ge=1)
    """A longer prompt raises `ConfigurationError`."""

    n: int = Field(default=1, ge=1)
    """The number of replies to draw, in one batch."""

    logprobs: bool = False
    """Whether replies have token logprobs, in OpenAI's format."""

    hidden_states: bool = False
    """Whether replies have the middle layer's state at their last token."""

    def __init__(self, model: str = DEFAULT_MODEL, **settings: Any) -> None:
        if unknown := sorted(settings.keys() - LocalChatModel.model_fields.keys()):
            known = ", ".join(LocalChatModel.__annotations__)
            warnings.warn(f"LocalChatModel ignores {unknown}. Its settings: {known}.", stacklevel=2)
        super().__init__(**{"model": model, **settings})
        with _loading:
            _load(self.model)

    @property
    def _llm_type(self) -> str:
        return "rds-guard-local"

    @property
    def _identifying_params(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in LocalChatModel.__annotations__}

    def _generate(
        self, messages: list[BaseMessage], stop: Any = None, run_manager: Any = None, **kwargs: Any
    ) -> ChatResult:
        timeout = kwargs.pop("timeout", None)
        if unknown := kwargs.keys() - self._identifying_params.keys():
            raise TypeError(f"LocalChatModel takes no {', '.join(sorted(unknown))}.")
        settings = self.model_copy(update=kwargs)
        with _loading:
            loaded = _load(settings.model)
        deadline = None if timeout is None else time.monotonic() + timeout
        if not loaded.lock.acquire(timeout=-1 if timeout is None else timeout):
            raise TimeoutError("The local model was busy until the timeout.")
        try:
            replies = loaded.generate(messages, settings, stop or [], deadline)
        finally:
            loaded.lock.release()
        return ChatResult(generations=[ChatGeneration(message=reply) for reply in replies])


@dataclass
class _Loaded:
    tokenizer: Any
    network: Any
    lock: threading.Lock = field(default_factory=threading.Lock)

    def generate(
        self,
        messages: list[BaseMessage],
        settings: LocalChatModel,
        stop: Sequence[str],
        deadline: float | None,
    ) -> list[AIMessage]:
        import torch

        prompt = self._encode(messages, settings)
        if not (self.network.config.is_encoder_decoder or self.tokenizer.chat_template):
            stop = [*stop, "\n"]  # A base model never ends its reply by itself.
        options: dict[str, Any] = {"do_sample": False}
        if settings.temperature > 0:
            options = {"do_sample": True, "temperature": settings.temperature, "top_k": 0}
            options |= {"top_p": 1.0, "num_return_sequences": settings.n}
        if stop:
            options |= {"stop_strings": list(stop), "tokenizer": self.tokenizer}
        with torch.inference_mode():
            output = self.network.generate(
                input_ids=prompt,
                attention_mask=torch.ones_like(prompt),
                max_new_tokens=settings.max_tokens,
                max_time=None if deadline is None else deadline - time.monotonic(),
                pad_token_id=self._first(self.tokenizer.pad_token_id, self.tokenizer.eos_token_id),
                return_dict_in_generate=True,
                output_logits=True,
                output_hidden_states=settings.hidden_states,
                **options,
            )
        replies = [self._reply(output, row, settings, stop) for row in range(len(output.sequences))]
        written = sum(count for _, count in replies)
        for reply, _ in replies:
            reply.usage_metadata = {
                "input_tokens": prompt.shape[1],
                "output_tokens": written,
                "total_tokens": prompt.shape[1] + written,
            }
        return [reply for reply, _ in replies]

    def _encode(self, messages: list[BaseMessage], settings: LocalChatModel) -> Any:
        if has_template := bool(self.tokenizer.chat_template):
            turns = convert_to_openai_messages(messages)
            text = self.tokenizer.apply_chat_template(
                turns, tokenize=False, add_generation_prompt=True
            )
        else:
            text = "\n\n".join(message.text for message in messages)
        text = text.encode(errors="replace").decode()
        ids = self.tokenizer(text, add_special_tokens=not has_template, verbose=False).input_ids
        limit = settings.max_input_tokens
        if not self.network.config.is_encoder_decoder:
            window = getattr(self.network.config, "max_position_embeddings", None)
            limit = min(limit, window - settings.max_tokens) if window else limit
        if not 0 < len(ids) <= limit:
            raise ConfigurationError(
                f"The prompt has {len(ids):,} tokens, and the local model takes 1 to {limit:,}. "
                "Shorten it, or use a larger model."
            )
        import torch

        return torch.tensor([ids], device=self.network.device)

    def _reply(
        self, output: Any, row: int, settings: LocalChatModel, stop: Sequence[str]
    ) -> tuple[AIMessage, int]:
        ends = self.network.generation_config.eos_token_id
        ids = output.sequences[row, -len(output.logits) :].tolist()
        text, finished, tokens = "", False, []
        for step, token in enumerate(ids):
            logprob = float(output.logits[step][row].log_softmax(-1)[token])
            tokens.append({"token": self.tokenizer.decode([token]), "logprob": logprob})
            text = self.tokenizer.decode(ids[: step + 1], skip_special_tokens=True)
            cuts = [text.index(word) for word in stop if word in text]
            if finished := bool(cuts) or token in (ends if isinstance(ends, list) else [ends]):
                text = text[: min(cuts, default=None)]
                break
        metadata: dict[str, Any] = {
            "model_name": settings.model,
            "finish_reason": "stop" if finished else "length",
            "logprobs": {"content": tokens} if settings.logprobs else None,
        }
        if settings.hidden_states:
            steps = output.get("decoder_hidden_states") or output.hidden_states
            layers = steps[len(tokens) - 1]
            metadata["hidden_state"] = layers[len(layers) // 2][row, -1].tolist()
        return AIMessage(text.strip(), response_metadata=metadata), len(tokens)

    @staticmethod
    def _first(*values: int | None) -> int | None:
        return next((value for value in values if value is not None), None)


@cache
def _load(name: str) -> _Loaded:
    require_pytorch("The local model")
    import torch
    from transformers import AutoConfig, AutoModelForCausalLM, AutoModelForSeq2SeqLM, AutoTokenizer

    def load(offline: bool) -> _Loaded:
        config = AutoConfig.from_pretrained(name, local_files_only=offline)
        kind: Any = AutoModelForSeq2SeqLM if config.is_encoder_decoder else AutoModelForCausalLM
        network = kind.from_pretrained(name, local_files_only=offline)
        network.to("cuda" if torch.cuda.is_available() else "cpu").eval()
        tokenizer = AutoTokenizer.from_pretrained(name, local_files_only=offline)
        return _Loaded(whole_tokenizer(tokenizer), network)

    try:
        return cached_first(load)
    except Exception as error:
        raise ConfigurationError(load_failure("model", name, error)) from error
