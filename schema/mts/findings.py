"""What a test read from a meter."""

from datetime import datetime
from decimal import Decimal

from schema.declare import field, output


@output()
class RegisterValue:
    """A value that a meter showed when it was read."""

    name: str = field("The meter type's own name for it.")
    text: str = field("As MTS wrote it, such as `1,204,330` or a firmware version.")
    value: float | None = field("Null where `text` is not a number.")
    exact: Decimal | None = field("`value`, with all its digits.")
    unit: str | None = field("Such as kWh.")
    category: str | None = field("On the newest servers, such as Energy or Time of Use.")
    at: datetime | None = field("When it was read. The newest servers do not say.")


@output()
class SurveyReading:
    """One half hour of a survey."""

    at: datetime = field("When the half hour began.")
    value: float = field("For charts.")
    exact: Decimal = field("The meter's own digits.")
    status_flags: str | None = field("A whole number whose bits MTS does not document.")


@output()
class Survey:
    """The half-hourly data of one quantity. MTS does not say whether it is cumulative."""

    name: str = field("The meter type's own name for it.")
    unit: str | None = field("Such as kWh.")
    readings: list[SurveyReading] = field("In the order that MTS gave.")


@output()
class MeterProperty:
    """A fact about a meter's set-up."""

    name: str = field("Such as `CT\\VT ratios`.")
    value: str = field("As MTS wrote it.")
