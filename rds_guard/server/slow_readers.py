"""Hang up on a caller who stops reading, and who would keep its place and hold up a shutdown.

An ASGI app can't: closing a connection waits until all that was written has been read.
"""

import asyncio

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from rds_guard.server import body

_CHECKS = 30  # In the time that is allowed.


class DropsSlowReaders(HttpToolsProtocol):
    _watching: asyncio.TimerHandle | None = None

    def pause_writing(self) -> None:
        super().pause_writing()
        self._watch(0, 0)

    def resume_writing(self) -> None:
        super().resume_writing()
        self._stop_watching()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._stop_watching()

    def _watch(self, earlier: int, idle_checks: int) -> None:
        unsent = self.transport.get_write_buffer_size()
        if (idle_checks := 0 if unsent < earlier else idle_checks + 1) > _CHECKS:
            self.transport.abort()
        else:
            pause = body.MAX_SILENCE / _CHECKS
            self._watching = self.loop.call_later(pause, self._watch, unsent, idle_checks)

    def _stop_watching(self) -> None:
        if self._watching:
            self._watching.cancel()
