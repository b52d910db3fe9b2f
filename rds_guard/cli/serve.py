"""`rds-guard serve`: a proxy that guards any app that speaks OpenAI's API or Anthropic's."""

import os
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import urlsplit

import typer
from typer import Option

from rds_guard.cli import options
from rds_guard.cli.terminal import show_status
from rds_guard.errors import ConfigurationError, MissingExtraError

if TYPE_CHECKING:
    from rds_guard.policy import Policy
    from rds_guard.server.settings import Settings

_OPENAI = "https://api.openai.com/v1"
_NEEDED = ("aiohttp", "httpx2", "prometheus_client", "starlette", "uvicorn", "zstandard")


def serve(
    base_url: Annotated[
        str | None,
        Option(
            help="The upstream's URL. [default: OPENAI_BASE_URL; else OpenAI if OPENAI_API_KEY is "
            "set; else the local model]"
        ),
    ] = None,
    host: Annotated[
        str, Option(help="The address to listen on. Beyond loopback, set RDS_GUARD_API_KEY.")
    ] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    policy: options.PolicyFile = None,
    on_uncertain: Annotated[
        str | None, Option(help="annotate, abstain, trim or warn. [default: the policy's]")
    ] = None,
    grounded: options.Grounded = False,
    n: options.Samples = None,
    reuse: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Let a request's samples serve its repeats for this long."),
    ] = None,
    reroute: Annotated[
        str | None, Option(help="Send uncertain calls to this model, on the same upstream.")
    ] = None,
    peer: Annotated[
        list[str] | None,
        Option(
            "--peer", help="Another model to ask once, on the same upstream. Repeat it for more."
        ),
    ] = None,
    log: Annotated[
        Path | None, Option(help="Append each checked call, with its texts, to this records file.")
    ] = None,
    workers: Annotated[
        int, Option(min=1, max=256, help="Processes that take calls. Each uses up to three cores.")
    ] = 1,
    max_calls: Annotated[
        int, Option(min=1, help="Calls in flight in each worker. Past that it answers 429.")
    ] = 512,
    allow_host: Annotated[
        list[str] | None,
        Option("--allow-host", help="A name by which callers reach the proxy. Repeat it for more."),
    ] = None,
    no_auth: Annotated[
        bool,
        Option(
            "--no-auth", help="Listen beyond loopback with no key: something else guards the port."
        ),
    ] = False,
    model: Annotated[
        str | None,
        Option(help="The local model to serve, with no upstream. [default: google/flan-t5-base]"),
    ] = None,
) -> None:
    """Serve OpenAI's and Anthropic's APIs with the guard in them. Point any app's base URL here."""
    if not all(map(find_spec, _NEEDED)):
        raise MissingExtraError.of("rds-guard serve", "serve")
    if int(version("openai").partition(".")[0]) < 3:
        raise MissingExtraError(
            "rds-guard serve needs openai 3 or later. Run: pip install -U openai"
        )
    from rds_guard.server.run import bind, run
    from rds_guard.server.settings import KEY_VARIABLE, Settings, check_exposure

    proxy_key, upstream_key = _variable(KEY_VARIABLE), _variable("OPENAI_API_KEY")
    check_exposure(host, proxy_key, no_auth)
    if model and base_url:
        raise ConfigurationError(
            "--model is for the local model. With --base-url each request names its own, so leave "
            "--model out."
        )
    if base_url is None and not model:
        base_url = _variable("OPENAI_BASE_URL") or (_OPENAI if upstream_key else None)
    with bind(host, port) as listener:
        flags = {"on_uncertain": _action(on_uncertain, reroute), "peers": peer, "log": log}
        flags |= {"grounded": grounded or None, "n": n, "reuse": reuse}
        settings = Settings(
            policy=_policy(policy, flags, is_local=base_url is None, max_calls=max_calls),
            base_url=base_url,
            local_model=model,
            host=host,
            port=listener.getsockname()[1],
            workers=workers,
            max_calls=max_calls,
            allowed_hosts=tuple(allow_host or ()),
            proxy_key=proxy_key,
            upstream_key=upstream_key if proxy_key else None,
            anthropic_key=_variable("ANTHROPIC_API_KEY") if proxy_key else None,
        )
        _load_models(settings)
        _announce(settings, has_unused_key=bool(upstream_key and not proxy_key))
        if not run(settings, listener):
            raise typer.Exit(1)


def _variable(name: str) -> str | None:
    return os.environ.get(name, "").strip() or None


def _action(on_uncertain: str | None, reroute: str | None) -> object:
    from rds_guard.policy import Reroute

    if on_uncertain not in (None, "annotate", "abstain", "trim", "warn"):
        raise ConfigurationError(
            f"--on-uncertain is annotate, abstain, trim or warn, not {on_uncertain!r}. For another "
            "model, use --reroute MODEL."
        )
    if on_uncertain and reroute is not None:
        raise ConfigurationError(
            "--on-uncertain and --reroute each say what happens to an uncertain answer. Give one."
        )
    return on_uncertain if reroute is None else Reroute(reroute)


def _policy(
    file: Path | None, flags: dict[str, Any], *, is_local: bool, max_calls: int
) -> "Policy":
    from rds_guard.files import check_writable
    from rds_guard.policy import Policy
    from rds_guard.scoring.encoders import DEFAULT_ENCODER, encoder_name

    if flags["log"]:
        check_writable(flags["log"], *filter(None, [file]))
    # With less, the samples of calls that were admitted would queue behind each other.
    defaults: dict[str, Any] = {"max_concurrency": max(max_calls, Policy.max_concurrency)}
    defaults |= {"timeout": options.LOCAL_TIMEOUT} if is_local else {}
    given = {name: value for name, value in flags.items() if value not in (None, [])}
    policy = Policy.load(file, **given) if file else Policy(**defaults, **given)
    runs_pytorch = is_local or policy.judge or encoder_name(policy.encoder) != DEFAULT_ENCODER
    if not runs_pytorch:
        # The processes already share out the cores, so more threads would only compete.
        os.environ.setdefault("OMP_NUM_THREADS", "1")
    return policy


def _load_models(settings: "Settings") -> None:
    """Here a failure is one clear line, and several workers don't each download the same files."""
    from rds_guard.scoring.encoders import load_encoder
    from rds_guard.scoring.hub import require_pytorch
    from rds_guard.scoring.judges import load_nli_judge
    from rds_guard.server.local import load_local_models

    load_encoder(settings.policy.encoder)
    load_nli_judge(settings.policy.judge)
    if settings.base_url is None:
        require_pytorch("With no --base-url it serves the local model, which")
        show_status("Loading the local model. The first run downloads it.")
        load_local_models(settings)


def _announce(settings: "Settings", *, has_unused_key: bool) -> None:
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    upstream = "the local model"
    if settings.base_url:
        upstream = urlsplit(settings.base_url)._replace(query="", fragment="").geturl()
    show_status(f"Guarding {upstream}. Set your app's base URL to http://{host}:{settings.port}/v1")
    if settings.proxy_key:
        show_status("Callers must give RDS_GUARD_API_KEY as their key.")
    elif has_unused_key and settings.base_url:
        show_status("Callers' own keys are passed on. OPENAI_API_KEY needs RDS_GUARD_API_KEY too.")
