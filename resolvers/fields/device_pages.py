"""One page from several rosters, at a cost that does not grow with them."""

import heapq
from bisect import bisect_right
from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

from resolvers.base.errors import ClientError, ErrorCode
from resolvers.base.ids import make_cursor, read_cursor
from resolvers.base.paging import Page, Window
from resolvers.fields.device_index import DeviceOrder, Place, Ranking
from resolvers.sources.devices import Device

KIND = "devices"


class Run(NamedTuple):
    """Some of one roster's devices, in order."""

    devices: Sequence[Device]
    positions: Sequence[int]
    ranking: Ranking | None

    def place_of(self, position: int) -> Place:
        value = self.ranking.values[position] if self.ranking else ""
        return value, self.devices[position].sort_key


def page_of_runs(
    runs: Sequence[Run], window: Window, order: DeviceOrder | None, unavailable: Sequence[object]
) -> Page[Any]:
    """A cursor holds a place in the order and not an offset, so it outlasts changes."""
    after = None if window.after is None else _place_in(window.after, order)
    starts = [bisect_right(run.positions, after, key=run.place_of) if after else 0 for run in runs]
    fronts = [
        (run, run.positions[start : start + window.size])
        for run, start in zip(runs, starts, strict=True)
    ]
    values: dict[str, Any] = {}
    if order:
        placed = ([(run.place_of(one), run.devices[one]) for one in some] for run, some in fronts)
        first = list(islice(heapq.merge(*placed), window.size))
        nodes, values = [device for _, device in first], {key: value for (value, key), _ in first}
    else:  # The rosters themselves are in order.
        nodes = [run.devices[one] for run, some in fronts for one in some][: window.size]

    def cursor_of(device: Device) -> str:
        if order is None:
            return make_cursor(KIND, device.sort_key)
        return make_cursor(f"{KIND} {order}", str(values[device.sort_key]), device.sort_key)

    count = sum(len(run.positions) for run in runs)
    return Page(
        nodes=nodes,
        cursor_of=cursor_of,
        count=lambda: count,
        has_next_page=sum(starts) + window.size < count,
        has_previous_page=any(starts),
        unavailable=unavailable,
    )


def _place_in(cursor: str, order: DeviceOrder | None) -> Place:
    if order is None:
        return "", str(read_cursor(cursor, KIND, str)[0])
    value, sort_key = map(str, read_cursor(cursor, f"{KIND} {order}", str, str))
    try:
        return float(value) if order.is_by_balance else value, sort_key
    except ValueError:
        message = "That cursor was not given out by this field."
        raise ClientError(ErrorCode.BAD_CURSOR, message) from None
