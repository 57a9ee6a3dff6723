"""Typed rows for TOA4's imports."""

from datetime import date, datetime

import strawberry

from resolvers.toa4 import columns
from schema.declare import field, input_type, optional
from schema.toa4.columns import OilCellInput, writes


@input_type
@writes(columns.GASES)
class DissolvedGasesInput:
    """Gases in the oil."""


@input_type
@writes(columns.OIL_QUALITY)
class OilQualityInput:
    """The state of the fluid itself."""


@input_type
@writes(columns.MOISTURE)
class OilMoistureInput:
    """Water in the oil."""


@input_type
@writes(columns.FURANS)
class OilFuransInput:
    """What aging paper leaves in the oil."""


@input_type
@writes(columns.PCB)
class OilPcbInput:
    """Polychlorinated biphenyls."""


@strawberry.input
class AboutEquipment:
    equipment_id: strawberry.ID | None = optional("In place of the type and the numbers.")
    apparatus_type: str | None = optional("With either number, it identifies the equipment.")
    equipment_number: str | None = optional("The owner's number for the equipment.")
    serial_number: str | None = optional("The maker's number for it.")
    columns: list[OilCellInput] | None = optional("Any other columns.")


@strawberry.input
class AboutOil(AboutEquipment):
    tank: str | None = optional("MAIN by default.")
    gases: DissolvedGasesInput | None = optional("Its dissolved gases.")
    moisture: OilMoistureInput | None = optional("Its water.")


@input_type
@writes(columns.EQUIPMENT)
class EquipmentInput(AboutEquipment):
    """An item of equipment. Null clears a field; what is left out stays as it is."""


@input_type
@writes(columns.SAMPLE)
class OilSampleInput(AboutOil):
    """A sample. Null clears a field; what is left out stays as it is."""

    sampled_on: date = field("With the tank and the container, it identifies the sample.")
    container_id: str | None = optional("Tells apart a tank's samples of one day.")
    oil_quality: OilQualityInput | None = optional("The state of the fluid.")
    furans: OilFuransInput | None = optional("Signs of aging paper.")
    pcb: OilPcbInput | None = optional("Its PCB.")


@input_type
class OilMonitorReadingInput(AboutOil):
    """What an online monitor measured at one time."""

    sampled_at: datetime = field("It is sent in the source's `time_zone`, or else in UTC.")
    monitor_id: str | None = optional("TOA4's id for the monitor.")
