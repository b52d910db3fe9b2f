"""Run the proxy under uvicorn, in one process or several, until a signal stops it."""

import logging
import os
import signal
import socket
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import uvicorn
from starlette.applications import Starlette
from uvicorn.supervisors import Multiprocess

from rds_guard.errors import CalibrationWarning, ConfigurationError
from rds_guard.server.app import create_app
from rds_guard.server.metrics import SHARED_FOLDER
from rds_guard.server.settings import Settings
from rds_guard.server.slow_readers import DropsSlowReaders

_KEEP_ALIVE = 75  # Seconds. A load balancer's usual 60 must end first, or it would hit closed ones.
_WORKER_START = 120  # Seconds that a worker may be too busy loading to answer its supervisor.
_MAX_OPEN_FILES = 65_536
_LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"rds_guard.server": {"level": "INFO"}},
}


def bind(host: str, port: int, is_shared: bool = False) -> socket.socket:
    """Take the port before any model is loaded. Connections are refused until a worker is ready."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    if os.name == "posix":  # On Windows, this would let two servers share the port.
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    if is_shared:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
    try:
        listener.bind((host, port))
    except (OSError, TypeError) as error:
        listener.close()
        raise ConfigurationError(
            f"Can't listen on {host}, port {port}: {error}. Choose another --host or --port."
        ) from error
    return listener


def run(settings: Settings, listener: socket.socket) -> bool:
    """Serve until SIGTERM or Ctrl-C, and let the running calls finish. False if it failed."""
    config = uvicorn.Config(
        partial(_worker_app, settings),
        factory=True,
        workers=settings.workers,
        lifespan="on",
        http=DropsSlowReaders,
        ws="none",
        log_config=_LOGGING,
        access_log=False,  # It would hold each URL's query, where some clients put a key.
        server_header=False,
        proxy_headers=False,
        timeout_keep_alive=_KEEP_ALIVE,
        timeout_worker_healthcheck=_WORKER_START,
    )
    _allow_more_open_files()
    if settings.workers > 1:
        given: Any = _SocketForEach(listener) if sys.platform == "linux" else listener
        with _shared_metrics():
            (workers := _Workers(config, sockets=[given])).run()
        return workers.was_stopped
    # uvicorn raises the signal again when it has stopped, which would end us with a failure's code.
    server = uvicorn.Server(config)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    server.run([listener])
    return server.started


class _SocketForEach:
    """Unpickles in each worker as its own socket. Linux spreads connections evenly among those.

    From one shared socket, the first worker to wake would take a whole burst.
    """

    def __init__(self, listener: socket.socket) -> None:
        self._address, self.close = listener.getsockname()[:2], listener.close

    def __reduce__(self) -> tuple[Any, ...]:
        return bind, (*self._address, True)


class _Workers(Multiprocess):
    was_stopped = False

    def handle_signals(self) -> None:
        super().handle_signals()
        self.was_stopped = self.should_exit.is_set()

    def join_all(self) -> None:
        # While our copy of the socket is open, new callers would wait in its queue, in vain.
        for listener in self.sockets:
            listener.close()
        super().join_all()


def _worker_app(settings: Settings) -> Starlette:
    for name in ("openai", "httpx2"):  # OPENAI_LOG would have them log URLs and bodies.
        logging.getLogger(name).setLevel(logging.WARNING)
    # It would quote each caller's `model`. The call's log line has the note `uncalibrated`.
    warnings.simplefilter("ignore", CalibrationWarning)
    return create_app(settings)


@contextmanager
def _shared_metrics() -> Iterator[None]:
    with tempfile.TemporaryDirectory(prefix="rds-guard-metrics-") as folder:
        os.environ[SHARED_FOLDER] = folder
        try:
            yield
        finally:
            del os.environ[SHARED_FOLDER]


def _allow_more_open_files() -> None:
    """A call holds three sockets or more, so the usual limit of 1,024 would come before ours."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = _MAX_OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _MAX_OPEN_FILES)
        if 0 <= soft < most:
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))
