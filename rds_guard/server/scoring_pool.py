"""Score in other processes. In a thread, scoring competes with the event loop for the GIL.

The loop talks to them itself. `ProcessPoolExecutor` would need two threads, which compete too, and
would fail all its work when one process dies.
"""

import asyncio
import gc
import logging
import multiprocessing
import pickle
import signal
import socket
from collections import deque
from contextlib import nullcontext, suppress
from typing import Any

from rds_guard.engine.assessment.score_answer import Assessment, assess, scoring_failure
from rds_guard.policy import Policy
from rds_guard.scoring.deadline import Deadline, until
from rds_guard.scoring.encoders import load_encoder
from rds_guard.server.warm_up import warm_up

_log = logging.getLogger("rds_guard")
_QUEUED = 4  # Calls for each process: enough to keep it working while the loop is busy.
_HEADER = 8  # The bytes that give a message's length.


class ScoringPool:
    """For one event loop. The policy must pickle, and each process loads its own encoder."""

    def __init__(self, policy: Policy, size: int) -> None:
        self._policy, self._size = policy, size
        self._room = asyncio.Semaphore(_QUEUED * size)
        self._one_long = asyncio.Lock()
        self._scorers: list[_Scorer] = []
        self._tasks: list[asyncio.Task[None]] = []

    async def start(self) -> None:
        """Start every process, and return when they are ready."""
        self._scorers = [_Scorer(self._policy) for _ in range(self._size)]
        await asyncio.gather(*(scorer.connect() for scorer in self._scorers))
        self._tasks = [asyncio.create_task(self._keep_running(at)) for at in range(self._size)]

    async def assess(self, given: Any, deadline: float, *, is_brief: bool) -> Assessment | None:
        """Call `assess` with what follows its encoder. None if no process is there to do it.

        Long replies take one process at most, which brief ones then avoid.
        """
        if not is_brief and self._size == 1:
            return None
        async with nullcontext() if is_brief else self._one_long, self._room:
            ready = (scorer for scorer in self._scorers if scorer.is_ready)
            scorer = min(ready, key=lambda each: (each.has_long, len(each.waiting)), default=None)
            return await scorer.submit((given, deadline), is_brief) if scorer else None

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        for scorer in self._scorers:
            scorer.close()

    async def _keep_running(self, place: int) -> None:
        try:
            while True:
                await self._scorers[place].hand_out_results()
                _log.warning("A scoring process has died. A new one is starting.")
                self._scorers[place] = _Scorer(self._policy)
                await self._scorers[place].connect()
        except (EOFError, OSError):
            _log.error("A scoring process couldn't start. Calls are scored without it.")


class _Scorer:
    """One process. It answers its jobs in the order in which it gets them."""

    def __init__(self, policy: Policy) -> None:
        self._writer: asyncio.StreamWriter | None = None  # Set once the process is ready.
        self.waiting: deque[asyncio.Future[Assessment | None]] = deque()
        self._long: asyncio.Future[Assessment | None] | None = None
        self._socket, theirs = socket.socketpair()
        with theirs:
            context = multiprocessing.get_context("spawn")
            self._process = context.Process(target=_serve, args=(theirs, policy))
            self._process.start()

    @property
    def is_ready(self) -> bool:
        return self._writer is not None and not self._writer.is_closing()

    @property
    def has_long(self) -> bool:
        return self._long in self.waiting

    async def connect(self) -> None:
        self._reader, writer = await asyncio.open_connection(sock=self._socket)
        await self._receive()
        self._writer = writer

    def submit(self, job: object, is_brief: bool) -> asyncio.Future[Assessment | None]:
        assert self._writer is not None
        self._writer.write(_message(job))
        self.waiting.append(result := asyncio.get_running_loop().create_future())
        self._long = self._long if is_brief else result
        return result

    async def hand_out_results(self) -> None:
        """Return when the process has died."""
        with suppress(EOFError, OSError):
            while True:
                self._settle_next(await self._receive())
        self.close()

    def close(self) -> None:
        self._process.kill()
        if self._writer:
            self._writer.close()
        while self.waiting:
            self._settle_next(None)

    def _settle_next(self, assessment: Assessment | None) -> None:
        if not (result := self.waiting.popleft()).cancelled():
            result.set_result(assessment)

    async def _receive(self) -> Any:
        size = int.from_bytes(await self._reader.readexactly(_HEADER))
        return pickle.loads(await self._reader.readexactly(size))


def _message(value: object) -> bytes:
    data = pickle.dumps(value)
    return len(data).to_bytes(_HEADER) + data


def _serve(connection: socket.socket, policy: Policy) -> None:
    """A scoring process's work. It ends when the connection does, as when its parent is killed."""
    # Ctrl-C and systemd signal the whole group, while running calls still need their scores.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    encoder = load_encoder(policy.encoder)
    warm_up(policy)
    gc.freeze()
    with suppress(OSError, EOFError, pickle.UnpicklingError), connection.makefile("rb") as jobs:
        connection.sendall(_message("ready"))
        while size := int.from_bytes(jobs.read(_HEADER)):
            given, deadline = pickle.loads(jobs.read(size))
            try:
                with until(Deadline(deadline)):  # Processes share the monotonic clock.
                    result = assess(policy, encoder, *given)
            except Exception as error:
                result = scoring_failure(error)
            connection.sendall(_message(result))
