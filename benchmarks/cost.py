"""What a guarded call costs and waits, against the bare one, on a server with a prompt cache."""

import multiprocessing
from contextlib import contextmanager
from statistics import median

from anthropic import Anthropic
from langchain_anthropic import ChatAnthropic
from langchain_openai import ChatOpenAI
from openai import OpenAI

from benchmarks.common import print_table, ratio, seconds
from rds_guard import Policy, Usage, collect_verdicts, guard, wrap_anthropic, wrap_openai
from rds_guard.evaluation.costs import price_of
from tests.stand_in import LONG, PromptCache, Say, StandIn

RUNS = 3
PREFILL, WRITING = 1.0, 2.0  # Seconds.
PROMPT, REPLY = 5000, 200  # Tokens.
MARKED = [{"type": "text", "text": LONG, "cache_control": {"type": "ephemeral"}}]


def serve(pipe):
    server = StandIn(Say("Paris", length=REPLY))
    server.cache, server.writing = PromptCache(PREFILL, PROMPT), WRITING
    pipe.send(server.root)
    while True:  # Each message asks for an empty cache, and says whether it caches.
        server.cache.is_on = pipe.recv()
        pipe.send(server.cache.uses)
        server.cache.clear()


@contextmanager
def serving():
    """In a process of its own, so that its work isn't counted as the guard's."""
    context = multiprocessing.get_context("spawn")
    pipe, other = context.Pipe()
    process = context.Process(target=serve, args=(other,), daemon=True)
    process.start()
    try:
        yield pipe.recv(), pipe
    finally:
        process.kill()


def measured(pipe, call, target, caches):
    """Its seconds, and its price by what the server saw."""
    pipe.send(caches), pipe.recv()
    with collect_verdicts() as verdicts:
        took = seconds(call, target)
    assert all(verdict.status == "confident" for verdict in verdicts)
    pipe.send(caches)
    uses = pipe.recv()
    cached = (PROMPT * uses.count(use) for use in ("read", "write"))
    return took, price_of(Usage(0, PROMPT * len(uses), REPLY * len(uses), None, *cached))


def calling(system, streams=False):
    messages = [
        {"role": "system", "content": system},
        {"role": "user", "content": "What is the capital of France?"},
    ]

    def call(target):
        if isinstance(target, OpenAI):
            return [*target.chat.completions.create(model="m", messages=messages, stream=streams)]
        if isinstance(target, Anthropic):
            given = {"system": system, "messages": messages[1:]}
            return target.messages.create(model="m", max_tokens=999, **given)
        return [*target.stream(messages)] if streams else target.invoke(messages)

    return call


def cases(root):
    at = {"base_url": f"{root}/v1", "api_key": "none"}
    client, gpt = OpenAI(**at), ChatOpenAI(model="m", **at)
    claude = ChatAnthropic(model="m", base_url=root, api_key="none")
    sdk = Anthropic(base_url=root, api_key="none")
    for policy, name in ((Policy(), ""), (Policy(early_stop=True), ", `early_stop`")):
        yield f"`wrap_openai`{name}", calling(LONG), client, wrap_openai(client, policy)
        yield f"`ChatOpenAI`, streamed{name}", calling(LONG, True), gpt, guard(gpt, policy)
        yield f"`ChatAnthropic`, marked{name}", calling(MARKED), claude, guard(claude, policy)
        yield f"`wrap_anthropic`, unmarked{name}", calling(LONG), sdk, wrap_anthropic(sdk, policy)
    yield "A repeat under `reuse`", calling(LONG), client, wrap_openai(client, Policy(reuse=600))
    yield (
        "`wrap_anthropic`, a short prompt, so no cache",
        calling("Be brief."),
        sdk,
        wrap_anthropic(sdk),
    )
    yield "`wrap_openai`, a server with no cache", calling(LONG), client, wrap_openai(client)


if __name__ == "__main__":
    table = []
    with serving() as (url, server):
        for case, call, bare, guarded in cases(url):
            caches = "no cache" not in case
            measured(server, call, guarded, caches)  # It learns the server.
            runs = [
                [measured(server, call, each, caches) for each in (bare, guarded)]
                for _ in range(RUNS)
            ]
            (bare_times, bare_prices), (times, prices) = (
                zip(*each, strict=True) for each in zip(*runs, strict=True)
            )
            cost = median(prices) / median(bare_prices)
            table.append([case, f"{cost:.2f}×", ratio(times, bare_times)])
    print_table(f"Against the bare call, median of {RUNS}", ["Case", "Cost", "Wait"], table)
