"""The alerts of remote meters, and their thresholds."""

from connectors.settings import Settings
from resolvers.base.policy import Amount

METER_TEST_FAILED = "METER_TEST_FAILED"
CLOCK_DRIFT = "CLOCK_DRIFT"

KINDS = {
    METER_TEST_FAILED: "A remote meter's newest test failed.",
    CLOCK_DRIFT: "A remote meter's clock was far off at its newest test.",
}


class MtsThresholds(Settings):
    clock_drift_seconds: Amount = 120
