"""Equipment, its tanks, and their samples and results."""

from datetime import date, datetime

import strawberry

from resolvers.toa4 import columns, devices, queries, samples
from resolvers.toa4.verdicts import ReviewStatus
from schema.channels import Channel
from schema.connections import After, First, SourcedConnection
from schema.declare import Info, answer, field, narrows, output, resolved
from schema.devices import Device
from schema.sources import Node
from schema.toa4.analysis import (
    DissolvedGases,
    DuvalFinding,
    OilAssessment,
    OilFurans,
    OilMoisture,
    OilNorm,
    OilPcb,
    OilQuality,
)
from schema.toa4.columns import AnyColumn, reads


@output()
class ReportLink:
    """A signed address that a browser can open with no key. TOA4 is asked when it is opened."""

    url: str = field("Gives the PDF, or TOA4's reason as an HTTP error.")
    expires_at: datetime = field("After this, ask for a new one.")


@strawberry.type
class AboutTank(AnyColumn):
    equipment: "Equipment | None" = field("Null if no listed item has its numbers.")
    tank: "OilTank" = field("Whose oil it is.")
    gases: DissolvedGases = field("Its dissolved gases.")
    assessment: OilAssessment | None = field("Null until TOA4 has analyzed it.")
    review_status: ReviewStatus | None = field("Whether a person has signed it off.")


@output(samples.OilSample)
@reads(columns.SAMPLE)
class OilSample(Node, AboutTank):
    """Oil that was drawn from a tank and tested."""

    sampled_on: date = field("When it was drawn.")
    container_id: str | None = field("Tells apart a tank's samples of one day.")
    oil_quality: OilQuality = field("The state of the fluid.")
    moisture: OilMoisture = field("Its water.")
    furans: OilFurans = field("Signs of aging paper.")
    pcb: OilPcb = field("Its PCB.")
    computed_duval: DuvalFinding | None = field(
        "Computed by the gateway, and only for a transformer whose gases TOA4 rates abnormal."
    )


@output()
class OilResult(AboutTank):
    """The latest analysis of a tank, or of an online monitor's data. It may hold no figures."""

    sampled_on: date | None = field("The day of the sample that was analyzed.")
    monitor_id: str | None = field("For a monitor's result, if TOA4 names the monitor.")
    monitor_report: ReportLink | None = field("That monitor's status report.")


@output(devices.GasChannel)
class OilGas(Channel):
    """One gas in one tank. A figure below a limit reads as that limit.

    Excluded samples are left out, and those of one day are a second apart from its midnight.
    """

    formula: str = field("As in `DissolvedGases`, such as `c2h2`.")
    tank: "OilTank" = field("Where it is measured.")


@strawberry.type
class Sampled:
    @resolved
    @narrows
    def oil_samples(
        self,
        info: Info,
        root: strawberry.Parent[devices.Equipment | devices.Tank],
        first: First = None,
        after: After = None,
    ) -> SourcedConnection[OilSample] | None:
        """Its samples, newest first."""
        return answer(queries.samples_of(info.context, root, info.context.window(first, after)))


@output(devices.Tank)
class OilTank(Node, Sampled):
    """A body of oil in an item of equipment."""

    name: str = field("Such as MAIN. Letter case does not tell tanks apart.")
    equipment: "Equipment | None" = field("Null if no listed item has its numbers.")
    result: OilResult | None = field("Its latest analysis, if it has had one.")
    channels: list[OilGas] | None = field("Its gases over time.")
    report: ReportLink = field("TOA4's latest analysis report, as a PDF.")


@output(devices.Equipment)
@reads(columns.EQUIPMENT)
class Equipment(Device, Sampled, AnyColumn):
    """A transformer, tap changer, breaker or other item that is filled with oil."""

    apparatus_type: str = field("Such as TRN or LTC. Each database has its own.")
    equipment_number: str | None = field("A transformer and its tap changer may share one.")
    serial_number: str | None = field("The maker's number.")
    is_transformer: bool = field("Whether its type is among the source's `transformer_types`.")
    tanks: list[OilTank] | None = field("Its bodies of oil, in order of name.")
    norm: OilNorm | None = field("The norm that `normName` names.")
    vendor_key: str | None = field("TOA4's `eqp_id`, for links to its own pages. It can change.")
