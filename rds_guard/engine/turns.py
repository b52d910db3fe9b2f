"""Let async calls that arrive together begin one after another.

An event loop advances its tasks in step, so a burst would prepare every request before it sent
any, and then sit idle. In turns, the first replies are on their way while the rest are prepared.
"""

import asyncio
from contextlib import suppress
from weakref import WeakValueDictionary

_LONGEST_WAIT = 0.5  # Seconds. Other work can make the loop's passes slow.

_queues: WeakValueDictionary[asyncio.AbstractEventLoop, asyncio.Lock] = WeakValueDictionary()


async def take_turn() -> None:
    """A call that is alone waits for one pass of the loop."""
    queue = _queues.setdefault(asyncio.get_running_loop(), asyncio.Lock())
    with suppress(TimeoutError):
        async with asyncio.timeout(_LONGEST_WAIT), queue:
            await asyncio.sleep(0)
