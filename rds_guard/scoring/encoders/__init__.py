"""Load any value of `Policy.encoder` as an `Encoder`, which turns texts into unit vectors."""

import os
import threading
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np

from rds_guard.errors import ConfigurationError, EncoderError, MissingExtraError
from rds_guard.scoring.dispersion import Array, unit_rows
from rds_guard.scoring.encoders.batching import Batched
from rds_guard.scoring.encoders.onnx import MODEL_FILE, REPOSITORY, OnnxEncoder
from rds_guard.scoring.hub import (
    cached_first,
    is_cached,
    load_failure,
    require_pytorch,
    whole_tokenizer,
)

DEFAULT_ENCODER = "all-MiniLM-L6-v2"
_DEFAULT_NAMES = (DEFAULT_ENCODER, f"sentence-transformers/{DEFAULT_ENCODER}", REPOSITORY)
_ONE_SENTENCE_IN_THREE_SCRIPTS = ["The cat is sleeping.", "Кошка спит.", "猫在睡觉。"]


class _Embeddings(Protocol):
    def embed_documents(self, texts: list[str]) -> list[list[float]]: ...


EncoderLike: TypeAlias = str | os.PathLike[str] | _Embeddings | Callable[..., Any] | None


class Encoder:
    def __init__(self, embed: Callable[[list[str]], Any], *, built_in: bool = False) -> None:
        self._embed = embed
        self.built_in = built_in
        self.has_worked = built_in
        self._multilingual = False if built_in else None

    def __call__(self, texts: Sequence[str]) -> Array:
        """A unit vector for each text. Each distinct text is embedded once."""
        rows = {text: row for row, text in enumerate(dict.fromkeys(texts))}
        # A lone surrogate, as in a reply cut off inside an emoji, would crash the tokenizer.
        batch = [text.encode(errors="replace").decode() for text in rows]
        try:
            vectors = np.asarray(self._embed(batch), dtype=np.float64)
        except EncoderError:
            raise
        except Exception as error:
            raise EncoderError(f"The encoder failed with {type(error).__name__}.") from error
        if vectors.ndim != 2 or len(vectors) != len(batch):
            raise EncoderError(
                f"The encoder returned shape {vectors.shape} for {len(batch)} texts. "
                "It must take a list of texts and return one vector for each."
            )
        if not (np.isfinite(vectors).all() and vectors.any(axis=1).all()):
            raise EncoderError("The encoder returned a zero, NaN or infinite vector.")
        self.has_worked = True
        return unit_rows(vectors)[[rows[text] for text in texts]]

    def remembering(self) -> "Encoder":
        """A copy that caches its vectors, for scoring one record in several ways."""
        known: dict[str, Array] = {}

        def embed(texts: list[str]) -> list[Array]:
            if new := [text for text in texts if text not in known]:
                known.update(zip(new, self(new), strict=True))
            return [known[text] for text in texts]

        copy = Encoder(embed, built_in=self.built_in)
        copy.has_worked, copy.is_multilingual = self.has_worked, self.is_multilingual  # type: ignore[method-assign]
        return copy

    def is_multilingual(self) -> bool:
        """Whether it gives similar vectors to one sentence in English, Russian and Chinese."""
        if self._multilingual is None:
            first, *others = self(_ONE_SENTENCE_IN_THREE_SCRIPTS)
            similar = [float(first @ other) for other in others]
            self._multilingual = 0.6 < min(similar) < 0.9999
        return self._multilingual


_loading = threading.Lock()


def load_encoder(encoder: EncoderLike) -> Encoder:
    """Load `encoder`. A name or a folder is loaded once per process."""
    check_encoder(encoder)
    if isinstance(encoder, Encoder):
        return encoder
    if encoder is None or isinstance(encoder, str | os.PathLike):
        with _loading:
            return _load_named(encoder_name(encoder))
    return Encoder(_embedding_function(encoder))


def _embedding_function(encoder: Any) -> Any:
    """That of a LangChain `Embeddings`, of a sentence-transformers model, or else the object."""
    if hasattr(encoder, "embed_documents"):
        return encoder.embed_documents
    return _encode_with(encoder) if hasattr(encoder, "encode") else encoder


def check_encoder(encoder: object) -> None:
    named = isinstance(encoder, str | os.PathLike | None)
    usable = callable(_embedding_function(encoder))
    if encoder == "" or isinstance(encoder, type) or not (named or usable):
        raise ConfigurationError(
            f"encoder={encoder!r} is not an encoder. Give a sentence-transformers name, folder or "
            "object, a LangChain Embeddings object, or a function from texts to vectors."
        )


def encoder_name(encoder: EncoderLike) -> str:
    """A name that tells this encoder from others, for caches and policy files."""
    if encoder is None or (isinstance(encoder, str) and encoder in _DEFAULT_NAMES):
        return DEFAULT_ENCODER
    if isinstance(encoder, str | os.PathLike):
        return os.fspath(encoder)
    card = getattr(encoder, "model_card_data", None)
    names = (getattr(encoder, "model", None), getattr(encoder, "model_name", None),
             getattr(card, "base_model", None))  # fmt: skip
    model = next((name for name in names if isinstance(name, str)), "")
    return f"<{getattr(encoder, '__qualname__', type(encoder).__qualname__)} {model}".strip() + ">"


@cache
def _load_named(name: str) -> Encoder:
    try:
        if name == DEFAULT_ENCODER:
            return Encoder(Batched(OnnxEncoder()), built_in=True)
        folder = Path(name).expanduser()
        if name.startswith(("/", ".", "~")) and not folder.is_dir():
            raise FileNotFoundError("there is no such folder")
        if (folder / MODEL_FILE).is_file() and not (folder / "modules.json").exists():
            return Encoder(Batched(OnnxEncoder(folder)))
        model = _sentence_transformer(str(folder) if folder.is_dir() else name)
        return Encoder(Batched(_encode_with(model)))
    except MissingExtraError:
        raise
    except Exception as error:
        raise EncoderError(load_failure("encoder", name, error)) from error


def _sentence_transformer(name: str) -> Any:
    require_pytorch(f"The encoder {name!r}", "sentence_transformers")
    from sentence_transformers import SentenceTransformer

    names = [name] if "/" in name else [name, f"sentence-transformers/{name}"]
    has = partial(is_cached, names, folder=os.environ.get("SENTENCE_TRANSFORMERS_HOME"))

    def load(offline: bool) -> Any:
        """For a file that it doesn't find, the library takes a default, such as mean pooling."""
        model = SentenceTransformer(name, local_files_only=offline)
        if not Path(name).is_dir() and has("modules.json") and offline:
            for file in ("config_sentence_transformers.json", "sentence_bert_config.json"):
                has(file)
        whole_tokenizer(getattr(model, "tokenizer", None))
        return model

    return cached_first(load)


def _encode_with(model: Any) -> Callable[[list[str]], Any]:
    """A sentence-transformers model's `encode`, thread-safe and with no progress bar."""
    lock = threading.Lock()  # The model's tokenizer changes its own settings on each call.
    options = {"show_progress_bar": False} if hasattr(model, "tokenizer") else {}

    def embed(texts: list[str]) -> Any:
        with lock:
            return model.encode(texts, **options)

    return embed
