"""Lets subscribers who would get the same answer to an event share one execution of it."""

import asyncio
from collections.abc import Awaitable, Hashable

from graphql import ExecutionResult

Answer = bytes | ExecutionResult
"""Encoded, unless it has errors: a masked error names each subscriber's own request."""

SHARED_SECONDS = 0.25
"""Long enough for one event to go round, and so the most by which a shared answer can be stale."""
MOST_ANSWERS = 4_096
MOST_BYTES = 16 * 1024 * 1024


class _Execution:
    """Runs on when a subscriber leaves. `asyncio.shield` costs each of them several times more."""

    def __init__(self, answer: Awaitable[Answer]) -> None:
        self.task = asyncio.ensure_future(answer)
        self._ended = asyncio.Event()
        self.task.add_done_callback(lambda _: self._ended.set())

    async def answer(self) -> Answer:
        await self._ended.wait()
        return self.task.result()


class SharedAnswers:
    def __init__(self) -> None:
        self._answers: dict[Hashable, Answer | _Execution] = {}
        self._bytes = 0
        self._running: set[asyncio.Future[Answer]] = set()
        self._timer: asyncio.TimerHandle | None = None

    def find(self, key: Hashable) -> Answer | Awaitable[Answer] | None:
        answer = self._answers.get(key)
        return answer.answer() if isinstance(answer, _Execution) else answer

    def offer(
        self, key: Hashable, answer: Answer | Awaitable[Answer]
    ) -> Answer | Awaitable[Answer]:
        if len(self._answers) >= MOST_ANSWERS or self._bytes >= MOST_BYTES:
            self._forget()
        if self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(SHARED_SECONDS, self._forget)
        if not isinstance(answer, Answer):
            execution = self._answers[key] = _Execution(answer)
            self._running.add(execution.task)
            execution.task.add_done_callback(self._finished)
            return execution.answer()
        self._answers[key] = answer
        self._weigh(answer)
        return answer

    async def close(self) -> None:
        self._forget()
        for task in self._running:
            task.cancel()
        await asyncio.gather(*self._running, return_exceptions=True)

    def _finished(self, task: asyncio.Future[Answer]) -> None:
        self._running.discard(task)
        if not task.cancelled() and task.exception() is None:
            self._weigh(task.result())

    def _weigh(self, answer: Answer) -> None:
        if isinstance(answer, bytes):
            self._bytes += len(answer)

    def _forget(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None
        self._answers.clear()
        self._bytes = 0
