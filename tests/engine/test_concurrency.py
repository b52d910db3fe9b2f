"""The threads that sync requests and scoring run in."""

import contextvars
import gc
import threading
import weakref

import pytest
from langchain_core.callbacks import BaseCallbackHandler

from rds_guard import guard
from rds_guard.engine.concurrency import _Workers, submit_to_thread
from tests.helpers import QUESTION, eventually


def test_work_never_waits_behind_other_work():
    everyone = threading.Barrier(40, timeout=20)
    for _ in range(3):
        futures = [submit_to_thread(everyone.wait) for _ in range(40)]
        assert sorted(future.result() for future in futures) == list(range(40))


def test_threads_are_reused_and_end_once_idle(monkeypatch):
    monkeypatch.setattr("rds_guard.engine.concurrency._IDLE_SECONDS", 0.2)
    workers, seen = _Workers(), []

    def run_one():
        count = len(seen)
        workers.start(lambda: seen.append(threading.current_thread()))
        eventually(lambda: len(seen) > count)

    for _ in range(20):
        run_one()
    assert len(set(seen)) < 20
    eventually(lambda: not any(thread.is_alive() for thread in seen))
    run_one()
    assert seen[-1] not in seen[:-1]


def test_a_reused_thread_keeps_nothing_of_an_earlier_callers_context():
    user = contextvars.ContextVar("user", default=None)
    for _ in range(20):
        submit_to_thread(lambda: user.set("someone")).result()
        assert submit_to_thread(user.get).result() is None


@pytest.mark.takes_n
def test_a_calls_samples_are_freed_without_the_garbage_collector(model):
    samples = []

    class Watch(BaseCallbackHandler):
        def on_llm_end(self, response, **kwargs):
            samples.extend(weakref.ref(each.message) for each in response.generations[0][1:])

    gc.disable()
    try:
        guard(model).invoke(QUESTION, {"callbacks": [Watch()]})
        assert len(samples) == 9
        eventually(lambda: not any(sample() for sample in samples))
    finally:
        gc.enable()
