"""The tables of the configuration that say how long things are kept and when to raise alerts."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from connectors.settings import Settings

Days = Annotated[float, Field(gt=0, le=36500)]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]

DAY = 86400


class Retention(Settings):
    readings_days: Days = 400
    events_days: Days = 7
    operations_days: Days = 90
    alerts_days: Days = 90


class Thresholds(Settings):
    source_unreachable_seconds: Amount = 10
    out_of_sync_seconds: Amount = 900
    low_battery_millivolts: Amount = 2800
    low_balance: Decimal = Decimal(10)
    clock_drift_seconds: Amount = 120
    retest_grace_days: Amount = 0
