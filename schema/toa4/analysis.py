"""What is measured in oil, and what is made of it."""

from datetime import date

from resolvers.toa4 import columns
from resolvers.toa4.duval import Zone
from resolvers.toa4.verdicts import Level, ReviewStatus, Topic
from schema.declare import enum, field, output
from schema.toa4.columns import reads

enum(
    Level,
    "How TOA4 rates a test against its norm.",
    "OilLevel",
    NORMAL="Within limits. TOA4's result 1.",
    ALERT="Past the first limit. Result 2.",
    WARNING="Past the second limit. Result 3.",
    ALARM="Past the last limit. Result 4.",
)
enum(
    ReviewStatus,
    "Whether a person has signed off the analysis.",
    "OilReviewStatus",
    REVIEWED="Signed off. TOA4 rejects any change to it.",
    UNREVIEWED="Still open to change.",
)
enum(
    Topic,
    "A kind of test that TOA4 judges on its own.",
    "OilTopic",
    GASES="The dissolved gases.",
    OIL_QUALITY="The fluid.",
    MOISTURE="Its water.",
    FURANS="The paper's aging.",
    PCB="PCB.",
    INHIBITOR="The oxidation inhibitor.",
)
enum(
    Zone,
    "A kind of fault in Duval Triangle 1.",
    "DuvalZone",
    PD="Partial discharge.",
    T1="Overheating below 300 °C.",
    T2="Overheating from 300 to 700 °C.",
    T3="Overheating above 700 °C.",
    D1="Discharges of low energy.",
    D2="Discharges of high energy.",
    DT="Both discharges and overheating.",
)


@output()
@reads(columns.GASES)
class DissolvedGases:
    """Gases in the oil. What was not measured is null."""


@output()
@reads(columns.OIL_QUALITY)
class OilQuality:
    """The state of the fluid itself. What was not measured is null."""


@output()
@reads(columns.MOISTURE)
class OilMoisture:
    """Water in the oil. What was not measured is null."""


@output()
@reads(columns.FURANS)
class OilFurans:
    """What aging paper leaves in the oil. What was not measured is null."""


@output()
@reads(columns.PCB)
class OilPcb:
    """Polychlorinated biphenyls. What was not measured is null."""


@output()
class OilVerdict:
    """TOA4's verdict on one kind of test."""

    level: Level = field("How bad it is.")
    diagnosis: str | None = field("The likely cause, such as T2, OXIDIZED or WET-OIL.")
    summary: str | None = field(
        "The columns at fault, flagged `*` for level, `^` for increase, `+` for rate and `!` for "
        "a jump."
    )
    remarks: str | None = field("The `summary`, in prose.")
    retest_days: int | None = field("How soon to sample again.")
    retest_on: date | None = field("When to sample again.")


@output()
class OilRemark:
    """What TOA4 says in prose of one kind of test."""

    topic: Topic = field("The kind of test.")
    text: str = field("In TOA4's words.")
    level: Level | None = field("Null where TOA4 gave no verdict. The text may still be a warning.")


@output()
class OilAssessment:
    """TOA4's analysis of one sample. A verdict is null where it gave none."""

    level: Level | None = field("The worst of the verdicts.")
    gases: OilVerdict | None = field("On the dissolved gases.")
    oil_quality: OilVerdict | None = field("On the fluid.")
    moisture: OilVerdict | None = field("On its water.")
    furans: OilVerdict | None = field(
        "On the paper's aging. `remarks` may speak of it without one."
    )
    pcb: OilVerdict | None = field("On PCB.")
    inhibitor: OilVerdict | None = field("On the oxidation inhibitor.")
    remarks: list[OilRemark] = field("All of them, also those that have no verdict.")
    norm_used: str | None = field("The name of the norm that it was judged by.")
    context: str | None = field("Such as INITIAL, SCREENING or SURVEILLANCE.")
    conclusion: str | None = field("The reviewer's own assessment.")
    reviewer: str | None = field("Who reviewed it.")
    reviewed_on: date | None = field("When it was reviewed.")


@output()
class DuvalPoint:
    """A place in Duval Triangle 1, whose corners are C2H2 (0, 0), C2H4 (1, 0) and CH4 on top."""

    ch4_percent: float = field("Methane's share of the three gases.")
    c2h4_percent: float = field("Ethylene's share.")
    c2h2_percent: float = field("Acetylene's share.")
    x: float = field("From 0 to 1, rightwards.")
    y: float = field("From 0 to 0.866, upwards.")


@output()
class DuvalFinding:
    """Computed by the gateway, for plotting. It is not TOA4's diagnosis."""

    zone: Zone = field("The zone that the point is in.")
    point: DuvalPoint = field("A gas that is blank or below its limit counts as 0.")


@output()
class DuvalOutline:
    """A zone of Duval Triangle 1, for drawing."""

    zone: Zone = field("The fault that it stands for.")
    corners: list[DuvalPoint] = field("Its polygon, in order.")


@output()
class OilLimit:
    """A norm's limits for one column, in that column's unit. Null where it sets none."""

    column: str = field("TOA4's name for what is limited.")
    least_interpreted: float | None = field("Smaller values are not interpreted.")
    low_alert: float | None = field("A value below this is an alert.")
    low_warning: float | None = field("A value below this is a warning.")
    low_alarm: float | None = field("A value below this is an alarm.")
    high_alert: float | None = field("A value above this is an alert.")
    high_warning: float | None = field("A value above this is a warning.")
    high_alarm: float | None = field("A value above this is an alarm.")
    increase_alert: float | None = field("A larger increase is an alert.")
    increase_warning: float | None = field("A larger increase is a warning.")
    increase_alarm: float | None = field("A larger increase is an alarm.")
    increase_is_relative: bool | None = field("Whether increases are relative to the old value.")
    rate_alert: float | None = field("A faster rise is an alert.")
    rate_warning: float | None = field("A faster rise is a warning.")
    rate_alarm: float | None = field("A faster rise is an alarm.")


@output()
class OilNorm:
    """A set of limits by which TOA4 judges samples."""

    name: str = field("As in `Equipment.normName`.")
    description: str | None = field("What it is for.")
    rules: str | None = field("TOA4's rule set, such as TR_OIL for transformers.")
    fluid_type: str | None = field("The fluid that it is for.")
    normal_retest_days: int | None = field("Between gas samples, when all is normal.")
    alert_retest_days: int | None = field("Between gas samples, after an alert.")
    warning_retest_days: int | None = field("Between gas samples, after a warning.")
    alarm_retest_days: int | None = field("Between gas samples, after an alarm.")
    oil_quality_retest_days: int | None = field("Between oil quality samples.")
    baseline_days: int | None = field("TOA4's baseline interval.")
    short_term_days: int | None = field("TOA4's short-term interval.")
    limits: list[OilLimit] = field("One for each column.")
