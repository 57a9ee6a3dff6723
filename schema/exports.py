"""Links to CSV files."""

from datetime import datetime
from typing import Annotated

import strawberry

from resolvers.base.measures import Measure
from resolvers.fields.exports import MOST_IDS, link_to
from resolvers.fields.history_exports import ConsumptionExport, ReadingsExport
from resolvers.intake import DecimalMark
from schema import files  # noqa: F401 (it declares DecimalMark)
from schema.channels import Until
from schema.consumption import Periods, UsedMeasure
from schema.declare import Info, answer, argument, field, given, input_type, narrows, output, query
from schema.metering import ChannelFilter

Mark = Annotated[DecimalMark | None, argument("With COMMA, semicolons separate the cells.")]
MOST = f"At most {MOST_IDS}."


@output()
class CsvLink:
    """A CSV file of what the caller may see. Its rows are read when it is opened."""

    url: str = field("A browser can open it with no key. It ends with the key that asked for it.")
    expires_at: datetime = field("After this, ask for a new `url`.")
    standing_url: str = field(
        "For a spreadsheet or Grafana: it lasts, and takes a key, as a bearer token or a password."
    )


@input_type
class ConsumerFilter:
    """Devices. Every condition that is given must hold."""

    source: str | None = field("A source's name.", default=None)
    site_id: strawberry.ID | None = field("The site that they are at.", default=None)
    search: str | None = field("Words in the name or the vendor's number.", default=None)


@strawberry.type
class Query:
    @query
    @narrows
    def readings_csv(
        self,
        info: Info,
        channel_ids: Annotated[list[strawberry.ID] | None, argument(MOST)] = None,
        filter: Annotated[ChannelFilter | None, argument("In place of `channelIds`.")] = None,
        start: Annotated[datetime | None, argument("From this time on.", "from")] = None,
        to: Until = None,
        time_zone: Annotated[
            str | None, argument("Of its local times. By default the site's, then the source's.")
        ] = None,
        decimal_mark: Mark = None,
    ) -> CsvLink | None:
        """A file of channels' readings, a row for each. By default it has every channel."""
        asked: dict[str, object] = {
            "channel_ids": channel_ids,
            **(given(filter) or {}),
            "start": start,
            "end": to,
        }
        asked |= {"time_zone": time_zone, "decimal_mark": decimal_mark}
        return answer(link_to(info.context, ReadingsExport, asked))

    @query
    @narrows
    def consumption_csv(
        self,
        info: Info,
        periods: Periods,
        measure: UsedMeasure = Measure.ACTIVE_ENERGY_IMPORT,
        site_ids: Annotated[list[strawberry.ID] | None, argument(f"Their totals. {MOST}")] = None,
        device_ids: Annotated[list[strawberry.ID] | None, argument(MOST)] = None,
        channel_ids: Annotated[
            list[strawberry.ID] | None, argument(f"Each in its own measure. {MOST}")
        ] = None,
        filter: Annotated[ConsumerFilter | None, argument("Each of these devices too.")] = None,
        decimal_mark: Mark = None,
    ) -> CsvLink | None:
        """A file of consumption, with a row for each period of each site, device and channel. By
        default it has every device that has the measure."""
        asked: dict[str, object] = {
            "site_ids": site_ids,
            "device_ids": device_ids,
            "channel_ids": channel_ids,
        }
        asked |= {**(given(filter) or {}), "measure": measure, **given(periods)}
        asked |= {"decimal_mark": decimal_mark}
        return answer(link_to(info.context, ConsumptionExport, asked))
