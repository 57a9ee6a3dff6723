"""Tolerant reading of vendors' records."""

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from connectors.errors import BadReply
from connectors.health import Health


class WireModel(BaseModel):
    """Wire names stay in here, as aliases. A model must survive its own JSON, for the cache."""

    model_config = ConfigDict(
        frozen=True,
        coerce_numbers_to_str=True,
        validate_by_name=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, record: Any) -> Any:
        """Keys may carry stray spaces, and a null or empty value is as good as a missing one."""
        if not isinstance(record, dict):
            return record
        return {key.strip(): value for key, value in record.items() if value not in (None, "")}


def _or_none(value: object, read: ValidatorFunctionWrapHandler) -> Any:
    try:
        return read(value)
    except ValidationError:
        return None


def _convertible(time: datetime) -> datetime:
    if not 1 < time.year < 9999:
        raise ValueError("it is a placeholder, not a time")
    return time


Lenient = WrapValidator(_or_none)
"""For a detail whose oddness must not hide the rest of its record: it becomes None."""
WireTime = Annotated[datetime, AfterValidator(_convertible)]
"""One that can be moved to any zone."""
M = TypeVar("M", bound=BaseModel)


def listed(value: object) -> list[Any]:
    """Vendors may write a list of one as that one alone."""
    return value if isinstance(value, list) else [value]


def read_one(model: type[M], record: object, what: str) -> M:
    try:
        return model.model_validate(record)
    except ValidationError as error:
        raise BadReply(f"its {what} cannot be read ({_first_problem(error)})") from None


def read_many(model: type[M], records: object, what: str, health: Health) -> list[M]:
    """Odd records are left out and reported in the source's health, unless all are odd."""
    if not isinstance(records, list):
        raise BadReply(f"its {what} is not a list")
    good, problems = [], []
    for position, record in enumerate(records, 1):
        try:
            good.append(model.model_validate(record))
        except ValidationError as error:
            problems.append(f"record {position}, {_first_problem(error)}")
    if problems and not good:
        raise BadReply(f"its {what} cannot be read ({problems[0]})")
    report_left_out(what, problems, health)
    return good


def report_left_out(what: str, problems: Iterable[str], health: Health) -> None:
    found = list(problems)
    health.note(what, f"{len(found)} left out of its {what} ({found[0]})" if found else None)


def _first_problem(error: ValidationError) -> str:
    problem = error.errors(include_input=False)[0]
    return ": ".join(filter(None, [".".join(map(str, problem["loc"])), problem["msg"]]))
