"""Reads the meters and the numbers that a command is given."""

from collections.abc import Awaitable, Callable, Sequence
from decimal import Decimal

from connectors.tuoqiang.quantities import Medium
from resolvers.base.errors import Refusal, UserError, UserErrorCode
from resolvers.base.ids import Identity
from resolvers.context import Context
from resolvers.operations import Job
from resolvers.tuoqiang.devices import Target
from resolvers.tuoqiang.hardware import MEDIA
from resolvers.tuoqiang.source import TuoqiangSource

LARGEST_NUMBER = 10**12
_SHAPES = dict.fromkeys(MEDIA, 2)


def meter_named(context: Context, id: str) -> Target:
    return _target(*context.target(id, TuoqiangSource, _SHAPES, "meterId"))


def meters_named(context: Context, ids: Sequence[str]) -> dict[str, Target]:
    found = context.targets(ids, TuoqiangSource, _SHAPES, "meterIds")
    return {id: _target(*one) for id, one in found.items()}


def _target(source: TuoqiangSource, identity: Identity) -> Target:
    return Target(source, MEDIA[identity.kind], *identity.key)


def jobs_for(
    context: Context, ids: Sequence[str], job: Callable[[Target], Job | None], unsuited: str
) -> tuple[list[str], Callable[[], Awaitable[list[Job]]]]:
    """The ids, each once, and a plan. `unsuited` is said of a meter that gets no job."""
    meters = meters_named(context, ids)
    places = {id: place for place, id in reversed(list(enumerate(ids)))}

    async def plan() -> list[Job]:
        once = {meter.id: id for id, meter in meters.items()}  # A meter may have had several ids.
        jobs = {id: job(meters[id]) for id in once.values()}
        if errors := [
            UserError(
                UserErrorCode.NOT_SUPPORTED,
                f"The {meters[id].medium} meter {meters[id].address} {unsuited}.",
                ("meterIds", str(places[id])),
            )
            for id, found in jobs.items()
            if found is None
        ]:
            raise Refusal(errors)
        return [found for found in jobs.values() if found]

    return list(meters), plan


def number_text(number: Decimal, places: int, *field: str, zero: bool = False) -> str:
    """One spelling for each value, and never rounded: "10" and "10.000" both give "10.00"."""
    text = f"{abs(number):.{places}f}"
    if number < 0 or (number == 0 and not zero):
        problem = "cannot be negative" if zero else "must be more than zero"
    elif number >= LARGEST_NUMBER:
        problem = "is too large"
    elif Decimal(text) != number:
        problem = f"can have at most {places} decimal places"
    else:
        return text if places <= 2 else text[: 2 - places] + text[2 - places :].rstrip("0")
    name = next(part for part in reversed(field) if not part.isdigit())
    raise Refusal.of(UserErrorCode.INVALID, f"{name}: {problem}.", *field)


def price_text(price: Decimal, medium: Medium, *field: str) -> str:
    return number_text(price, 2 if medium is Medium.WATER else 4, *field)


def check_type_id(type_id: int) -> None:
    if type_id < 0:
        raise Refusal.of(UserErrorCode.INVALID, "typeId: cannot be negative.", "typeId")
