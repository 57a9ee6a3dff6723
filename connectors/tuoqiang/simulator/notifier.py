"""The simulated platform's callbacks: merged for each address, and repeated until acknowledged."""

import asyncio
import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

import aiohttp

from connectors.tuoqiang.simulator.meters import Json

RETRY_SECONDS = 0.5
TRIES = 20


def sign(fields: Mapping[str, object], secret: str) -> str:
    values = (str(value) for name, value in sorted(fields.items()) if name != "sign")
    return hashlib.md5("".join((*values, secret)).encode()).hexdigest()


class Notifier:
    def __init__(self, secret: str, clock: Callable[[], float]) -> None:
        self.delays: Callable[[], Iterable[float]] = lambda: (0,)
        """When each copy of a result leaves: none loses it, and several repeat it."""
        self.acknowledged = 0
        self._secret = secret
        self._clock = clock
        self._waiting: list[tuple[float, int, str, Json]] = []
        self._posts: set[asyncio.Task[None]] = set()

    def announce(self, url: str, result: Json) -> None:
        if url:
            self._waiting += [
                (self._clock() + delay, TRIES, url, result) for delay in self.delays()
            ]

    def post_due(self) -> list[asyncio.Task[None]]:
        now, due = self._clock(), defaultdict(list)
        for at, tries, url, result in self._waiting:
            if at <= now:
                due[url].append((tries, result))
        self._waiting = [notice for notice in self._waiting if notice[0] > now]
        posts = [asyncio.create_task(self._post(url, notices)) for url, notices in due.items()]
        for post in posts:
            self._posts.add(post)
            post.add_done_callback(self._posts.discard)
        return posts

    async def close(self) -> None:
        for post in self._posts:
            post.cancel()
        await asyncio.gather(*self._posts, return_exceptions=True)

    async def _post(self, url: str, notices: list[tuple[int, Json]]) -> None:
        form = {
            "response_content": json.dumps([result for _, result in notices]),
            "timestamp": str(int(self._clock())),
        }
        form["sign"] = sign(form, self._secret)
        with suppress(aiohttp.ClientError, TimeoutError):
            timeout = aiohttp.ClientTimeout(total=10)
            async with aiohttp.request("POST", url, data=form, timeout=timeout) as reply:
                if reply.status == 200 and await reply.text() == "SUCCESS":
                    self.acknowledged += len(notices)
                    return
        again = self._clock() + RETRY_SECONDS
        self._waiting += [(again, tries - 1, url, result) for tries, result in notices if tries > 1]
