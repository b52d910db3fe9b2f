"""An upstream that gives recorded replies. It prepares them once, to leave the CPU to the proxy."""

import asyncio
import json
import multiprocessing
import random
from contextlib import contextmanager
from functools import cache

from aiohttp import web

from tests.stand_in import Say, Seen, formats


def question_of(number, rows):
    """Each call has a text of its own, so that no cache of the guard's has seen it."""
    return f"{number}. {rows[number % len(rows)]['question']}"


def _serve(urls, rows, delay, failing):
    chance = random.Random(0)

    @cache
    def reply(row, is_sample, count, is_stream):
        texts = (rows[row]["samples"] * count)[:count] if is_sample else [rows[row]["answer"]]
        seen = Seen("/chat/completions", {"model": "m", "stream": is_stream}, {})
        written = formats.reply(seen, [*map(Say, texts)], logprobs=is_sample)
        return (written if is_stream else json.dumps(written)).encode()

    async def complete(request):
        seen = Seen(request.path, await request.json(), {})
        number = int(seen.body["messages"][0]["content"].partition(".")[0])
        is_stream = bool(seen.body.get("stream"))
        await asyncio.sleep(delay)
        if seen.is_sample and chance.random() < failing:
            return web.json_response({"error": {"message": "Overloaded."}}, status=503)
        body = reply(number % len(rows), seen.is_sample, seen.n, is_stream)
        kind = "text/event-stream" if is_stream else "application/json"
        return web.Response(body=body, content_type=kind)

    async def listen():
        for row in range(len(rows)):
            reply(row, True, 10, False)
        app = web.Application()
        app.router.add_post("/v1/chat/completions", complete)
        await (runner := web.AppRunner(app, access_log=None)).setup()
        await web.TCPSite(runner, "127.0.0.1", 0, backlog=2048).start()
        urls.put(f"http://127.0.0.1:{runner.addresses[0][1]}/v1")
        await asyncio.Future()

    asyncio.run(listen())


@contextmanager
def recorded_upstream(rows, delay=0.5, failing=0.0):
    """Yield its base URL. `failing` is the share of the samples' requests that get a 503."""
    context = multiprocessing.get_context("spawn")
    urls = context.Queue()
    process = context.Process(target=_serve, args=(urls, rows, delay, failing), daemon=True)
    process.start()
    try:
        yield urls.get()
    finally:
        process.kill()
