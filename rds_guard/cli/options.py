"""The options that commands share, and the policy and the model that they describe."""

import os
import runpy
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from rds_guard.cli.terminal import show_status
from rds_guard.errors import ConfigurationError

if TYPE_CHECKING:
    from rds_guard.policy import Policy

Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Records = Annotated[Path, Argument(help="A records file: JSON Lines, or JSON.")]
PolicyFile = Annotated[Path | None, Option("--policy", help="A policy file to start from.")]
Samples = Annotated[
    int | None, Option("--n", "-n", help="Samples for each question. [default: 10]")
]
FirstSamples = Annotated[
    int | None, Option("--n", "-n", help="Use each record's first N samples. [default: all]")
]
Temperature = Annotated[float | None, Option(help="For the samples. [default: 1]")]
Method = Annotated[
    str | None, Option(help="focused (the default), rds, rds_w, rds_l2 or eigen_embed.")
]
Encoder = Annotated[str | None, Option(help="A sentence-transformers name or folder.")]
Threshold = Annotated[float | None, Option(help="Above it an answer is uncertain. From 0 to 1.")]
Timeout = Annotated[float | None, Option(help="Seconds for one question's samples.")]
Grade = Annotated[
    str,
    Option(
        help="Where a record has no label: auto, exact, rouge, contains, model:NAME, or "
        "FILE.py:FUNCTION."
    ),
]
Labels = Annotated[
    Path | None, Option(help="A sheet from `label`. Only its marked rows count as labels.")
]
GraderUrl = Annotated[str | None, Option("--base-url", help="The server of --grade model:NAME.")]
Model = Annotated[
    str | None,
    Option(
        help="A model on an OpenAI-compatible server. With no base URL, a folder or a name like "
        "owner/model runs locally. [default: google/flan-t5-base]"
    ),
]
BaseUrl = Annotated[
    str | None, Option(help="The server's URL. Its key is read from OPENAI_API_KEY.")
]
Context = Annotated[Path | None, Option(help="A text file to answer from.")]
Check = Annotated[
    str | None, Option(help="auto (the default) skips fiction and mere small talk; or always.")
]
Peers = Annotated[
    list[str] | None,
    Option(
        "--peer",
        help="Another model to ask once, on the same server or locally like --model. It gets the "
        "prompt too. Repeat it for more.",
    ),
]
RecordedPeers = Annotated[
    list[str] | None,
    Option("--peer", help="Use only this one of the records' peers. Repeat it for more."),
]
NoPeers = Annotated[bool, Option("--no-peers", help="Leave out the records' peers.")]
Judge = Annotated[
    str | None,
    Option(help="A local NLI model for close calls: nli, a Hugging Face name or a folder."),
]
Grounded = Annotated[
    bool,
    Option("--grounded", help="The reply must come from the passages. Then --n may be 0."),
]
MaxTokens = Annotated[int | None, Option(min=1, help="The longest reply.")]

LOCAL_TIMEOUT = 600.0  # Seconds. A local model can be slow on a CPU, but it doesn't hang.


def policy_from(
    file: Path | None, defaults: dict[str, Any], *, keeps_calibration: bool = True, **given: Any
) -> "Policy":
    """The policy for a command. `given` overrides the file, and `defaults` apply without one."""
    from rds_guard.policy import Policy
    from rds_guard.scoring.encoders import load_encoder

    settings = {name: value for name, value in given.items() if value not in (None, [])}
    settings = {name: value for name, value in settings.items() if value is not False}
    settings |= {} if keeps_calibration else {"calibration": None}
    policy = Policy.load(file, **settings) if file else Policy(**{**defaults, **settings})
    load_encoder(policy.encoder)  # A wrong name fails before a large model is loaded.
    if given.get("judge"):
        show_status("Loading the judge. The first run downloads it.")
    return policy


def passage_from(file: Path | None) -> str:
    from rds_guard.evaluation.io.questions import MAX_QUESTION_LENGTH
    from rds_guard.files import read_text

    passage = read_text(file, limit=MAX_QUESTION_LENGTH).strip() if file else ""
    if file and not passage:
        raise ConfigurationError(f"{file} is empty. Give a file with the text to answer from.")
    return passage


def is_local(model: str | None, base_url: str | None) -> bool:
    if model is None and base_url:
        raise ConfigurationError("--base-url needs the model's name too. Add --model.")
    if model is None:
        return True
    has_server = base_url or os.environ.get("OPENAI_BASE_URL")
    return not has_server and ("/" in model or Path(model).is_dir())


def target_from(
    model: str | None,
    base_url: str | None,
    max_tokens: int | None,
    temperature: float | None = None,
) -> dict[str, Any]:
    """The arguments that tell `Runner`, `probe` and `record` which model to ask."""
    given = {"max_tokens": max_tokens, "temperature": temperature}
    settings: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if is_local(model, base_url):
        from rds_guard.scoring.hub import require_pytorch

        require_pytorch("The local model")
        show_status(f"Loading {model or 'the local model'}. The first run downloads it.")
        from rds_guard.integrations.langchain.local_model import DEFAULT_MODEL, LocalChatModel

        return {"target": LocalChatModel(model or DEFAULT_MODEL, **settings)}
    url, key = base_url or os.environ.get("OPENAI_BASE_URL"), os.environ.get("OPENAI_API_KEY")
    if not (url or key):
        raise ConfigurationError(
            f"The model {model} needs a key. Set OPENAI_API_KEY, or give your server's --base-url."
        )
    if url and not url.startswith(("http://", "https://")):
        raise ConfigurationError(f"The base URL {url!r} must start with http:// or https://.")
    from openai import OpenAI

    if max_tokens and not url:
        settings["max_completion_tokens"] = settings.pop("max_tokens")  # OpenAI's own name.
    return {
        "target": OpenAI(base_url=url, api_key=key or "none"),
        "model": model,
        "settings": settings,
    }


def with_peers_like(
    model: str | None, base_url: str | None, policy: "Policy", max_tokens: int | None
) -> "Policy":
    """The policy with its peers in the form that the model needs: a local model's are local too."""
    from rds_guard.policy.names import name_of

    names, runs_locally = [*map(name_of, policy.peers)], is_local(model, base_url)
    for name in names:
        if is_local(name, base_url) != runs_locally:
            raise ConfigurationError(
                f"One of the model and the peer {name!r} runs locally, and the other on a server. "
                "Give both the same way, or mix them in Python, with guard()."
            )
    if not (names and runs_locally):
        return policy
    return replace(policy, peers=[target_from(name, None, max_tokens)["target"] for name in names])


def grade_from(option: str, base_url: str | None) -> Any:
    from rds_guard.evaluation.grading import MODEL_PREFIX
    from rds_guard.policy import Peer

    if option.startswith(MODEL_PREFIX):
        model = Peer(option.removeprefix(MODEL_PREFIX)).model
        target = target_from(model, base_url, None)["target"]
        return target if is_local(model, base_url) else Peer(model, target)
    source, _, name = option.rpartition(":")
    if not source:
        return option
    try:
        names = runpy.run_path(source) if source.endswith(".py") else vars(import_module(source))
        return names[name]
    except Exception as error:
        raise ConfigurationError(
            f"Can't load --grade {option} ({type(error).__name__}: {error}). Use FILE.py:FUNCTION."
        ) from error
