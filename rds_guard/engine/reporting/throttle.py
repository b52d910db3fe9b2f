"""Warn of a fault that every call may have, without filling the log with it."""

import logging
import math
import time

_EVERY = 60.0  # Seconds.

_log = logging.getLogger("rds_guard")


class Throttled:
    """Call it as `logger.warning`. It warns once a minute at most."""

    def __init__(self) -> None:
        self._last = -math.inf

    def __call__(self, message: str, *values: object) -> None:
        if (now := time.monotonic()) - self._last >= _EVERY:
            self._last = now
            _log.warning(message, *values)
