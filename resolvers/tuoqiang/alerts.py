"""The alerts of prepaid meters, and their thresholds."""

from decimal import Decimal

from connectors.settings import Settings

LOW_BALANCE = "LOW_BALANCE"
COUNT_MISMATCH = "COUNT_MISMATCH"
LISTED_TWICE = "LISTED_TWICE"
SCHEDULE_NOT_KEPT = "SCHEDULE_NOT_KEPT"

KINDS = {
    LOW_BALANCE: "A prepaid meter's last known balance is low.",
    COUNT_MISMATCH: "A prepaid meter's recharge count is unexpected. It stays until the meter is "
    "adopted again or reset.",
    LISTED_TWICE: "A prepaid meter is listed under several collectors. Its payments wait.",
    SCHEDULE_NOT_KEPT: "The last round of scheduled reads had no time for some meters.",
}


class TuoqiangThresholds(Settings):
    low_balance: Decimal = Decimal(10)
