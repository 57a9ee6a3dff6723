"""The alerts of oil, and their thresholds."""

from connectors.settings import Settings
from resolvers.base.policy import Amount

ABNORMAL_OIL = "ABNORMAL_OIL"
RETEST_OVERDUE = "RETEST_OVERDUE"

KINDS = {
    ABNORMAL_OIL: "The newest analysis of an oil sample is not normal.",
    RETEST_OVERDUE: "The date for the next oil sample has passed.",
}


class Toa4Thresholds(Settings):
    retest_grace_days: Amount = 0
