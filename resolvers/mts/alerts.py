"""The alerts of remote meters, and their thresholds."""

from connectors.settings import Settings
from resolvers.base.policy import Amount

METER_TEST_FAILED = "METER_TEST_FAILED"
CLOCK_DRIFT = "CLOCK_DRIFT"
SERIAL_MISMATCH = "SERIAL_MISMATCH"

KINDS = {
    METER_TEST_FAILED: "A remote meter's newest test failed.",
    CLOCK_DRIFT: "A remote meter's clock was far off when a test last measured it.",
    SERIAL_MISMATCH: "Another meter answered at a remote meter's address. Its readings are left "
    "out of the history.",
}


class MtsThresholds(Settings):
    clock_drift_seconds: Amount = 120
