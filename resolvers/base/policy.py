"""The tables of the configuration that say how long things are kept and when to raise alerts."""

from typing import Annotated

from pydantic import Field

from connectors.settings import Settings

Days = Annotated[float, Field(gt=0, le=36500)]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]

DAY = 86400


class Retention(Settings):
    readings_days: Days = 400
    consumption_days: Days = 3660
    events_days: Days = 7
    operations_days: Days = 90
    alerts_days: Days = 90


class SharedThresholds(Settings):
    """A vendor adds its own in `Source.thresholds_model`."""

    source_unreachable_seconds: Amount = 10
    list_loss_seconds: Amount = 600
    destination_failing_seconds: Amount = 300
