"""The alerts of sensor networks, and their thresholds."""

from connectors.settings import Settings
from resolvers.base.policy import Amount

OUT_OF_SYNC = "OUT_OF_SYNC"
LOW_BATTERY = "LOW_BATTERY"

KINDS = {
    OUT_OF_SYNC: "A change has been waiting too long for a sensor node.",
    LOW_BATTERY: "A sensor node's battery is low.",
}


class EpiSensorThresholds(Settings):
    out_of_sync_seconds: Amount = 900
    low_battery_millivolts: Amount = 2800
