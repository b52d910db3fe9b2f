"""`batch` for the guard's Runnables, which gives `collect_verdicts` the order of the inputs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from langchain_core.runnables import Runnable, RunnableAssign, RunnableConfig, RunnableParallel

from rds_guard.verdict import Verdict, diverted_verdicts, publish

_Item = tuple[Any, list[Verdict]]  # An input, and the verdicts that it led to.


class BatchesInOrder:
    def batch(self: Any, inputs: list[Any], config: Any = None, **kwargs: Any) -> list[Any]:
        with _in_order(inputs) as items:
            return _Diverting(self).batch(items, config, **kwargs)

    async def abatch(self: Any, inputs: list[Any], config: Any = None, **kwargs: Any) -> list[Any]:
        with _in_order(inputs) as items:
            return await _Diverting(self).abatch(items, config, **kwargs)


class ParallelInOrder(BatchesInOrder, RunnableParallel[Any]):
    pass


class AssignInOrder(BatchesInOrder, RunnableAssign):
    pass


@contextmanager
def _in_order(inputs: list[Any]) -> Iterator[list[_Item]]:
    items: list[_Item] = [(each, []) for each in inputs]
    try:
        yield items
    finally:
        for verdict in (verdict for _, verdicts in items for verdict in verdicts):
            publish(verdict)


class _Diverting(Runnable[_Item, Any]):
    def __init__(self, inner: Runnable[Any, Any]) -> None:
        self._inner = inner

    def invoke(self, input: _Item, config: RunnableConfig | None = None, **kwargs: Any) -> Any:
        with diverted_verdicts(input[1]):
            return self._inner.invoke(input[0], config, **kwargs)

    async def ainvoke(
        self, input: _Item, config: RunnableConfig | None = None, **kwargs: Any
    ) -> Any:
        with diverted_verdicts(input[1]):
            return await self._inner.ainvoke(input[0], config, **kwargs)
