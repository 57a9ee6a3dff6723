"""TOA4's columns that have typed fields. Outputs, inputs and files are all made from this.

The names were seen in real exports. Units and meanings are inferred from values and trade usage.
"""

from dataclasses import dataclass
from functools import partial

from resolvers.intake import Kind


@dataclass(frozen=True, slots=True)
class Field:
    kind: Kind
    name: str
    """The attribute, and in camel case the GraphQL field. A file's header may use it too."""
    column: str
    title: str
    unit: str | None = None
    shortened: str | None = None
    """Some samples have their value in a column of this name instead."""


_text = partial(Field, Kind.TEXT)
_code = partial(Field, Kind.IDENTIFIER)
_day = partial(Field, Kind.DATE)
_flag = partial(Field, Kind.FLAG)
_number = partial(Field, Kind.NUMBER)
_whole = partial(Field, Kind.INTEGER)
_measured = partial(Field, Kind.MEASUREMENT)

CHARTED_GASES = (
    _measured("h2", "h2", "Hydrogen", "ppm"),
    _measured("ch4", "ch4", "Methane", "ppm"),
    _measured("c2h6", "c2h6", "Ethane", "ppm"),
    _measured("c2h4", "c2h4", "Ethylene", "ppm"),
    _measured("c2h2", "c2h2", "Acetylene", "ppm"),
    _measured("co", "co", "Carbon monoxide", "ppm"),
    _measured("co2", "co2", "Carbon dioxide", "ppm"),
    _measured("o2", "o2", "Oxygen", "ppm"),
    _measured("n2", "n2", "Nitrogen", "ppm"),
)
GASES = (
    *CHARTED_GASES,
    _measured("c3h8", "c3h8", "Propane", "ppm"),
    _measured("c3h6", "c3h6", "Propylene", "ppm"),
    _measured("total_combustible", "tdcg", "Total dissolved combustible gas", "ppm"),
    _measured("total_gas", "totalgas", "All gas, by volume", "%"),
)
OIL_QUALITY = (
    _measured("acid_number", "acidnum", "Acidity", "mg KOH/g"),
    _measured("interfacial_tension", "ift", "Interfacial tension", "mN/m"),
    _measured("breakdown_1mm", "d1816_1", "Breakdown voltage by ASTM D1816 over 1 mm", "kV"),
    _measured("breakdown_2mm", "d1816_2", "Breakdown voltage by ASTM D1816 over 2 mm", "kV"),
    _measured("breakdown_disk", "d877", "Breakdown voltage by ASTM D877", "kV"),
    _measured("power_factor_25", "pf25", "Power factor at 25 °C", "%"),
    _measured("power_factor_100", "pf100", "Power factor at 100 °C", "%"),
    _measured("inhibitor", "inhibitor", "Oxidation inhibitor", "%"),
    _measured("color", "color", "Color number"),
    _measured("specific_gravity", "sg", "Specific gravity"),
    _measured("viscosity", "viscosity", "Viscosity in the lab's own unit"),
    _measured("flash_point", "flashpt", "Flash point", "°C"),
    _measured("pour_point", "pourpt", "Pour point", "°C"),
    _text("appearance", "visual", "How it looks"),
    _text("corrosive_sulfur", "d1275b", "The finding by ASTM D1275 B"),
)
MOISTURE = (
    _measured("water", "water", "Water in the oil", "ppm"),
    _measured("oil_quality_water", "fq_water", "Water in the oil quality sample", "ppm"),
    _measured("relative_saturation", "relsaturation", "Relative saturation", "%"),
    _measured("dew_point", "dewptc", "Dew point", "°C"),
)
FURANS = (
    _measured("furfural", "furfural", "2-furfural", "ppb"),
    _measured("methyl_furfural", "mfurfural", "5-methyl-2-furfural", "ppb"),
    _measured("hydroxymethyl_furfural", "hmfurfural", "5-hydroxymethyl-2-furfural", "ppb"),
    _measured("furfuryl_alcohol", "furfurylalc", "Furfuryl alcohol", "ppb", "furfurylal"),
    _measured("acetylfuran", "acetylfuran", "2-acetylfuran", "ppb", "acetylfura"),
    _measured("total_furans", "totalfuran", "All furans", "ppb"),
    _measured("estimated_dp", "estdp", "The paper's estimated degree of polymerization"),
)
PCB = (
    _measured("aroclor_1242", "a1242", "Aroclor 1242", "ppm"),
    _measured("aroclor_1254", "a1254", "Aroclor 1254", "ppm"),
    _measured("aroclor_1260", "a1260", "Aroclor 1260", "ppm"),
    _measured("total_pcb", "totalpcb", "All PCB", "ppm"),
)
GROUPS = {
    "gases": GASES,
    "oil_quality": OIL_QUALITY,
    "moisture": MOISTURE,
    "furans": FURANS,
    "pcb": PCB,
}
SAMPLE = (
    _text("lab_name", "lab_name", "Who tested it"),
    _code("lab_report_number", "labreportnum", "The lab's number for its report"),
    _code("order_number", "ordernum", "The order's number"),
    _code("job_number", "jobnum", "The job's or batch's number"),
    _day("received_on", "labrecvdate", "When the lab got it"),
    _day("tested_on", "labtestdate", "When the lab tested it"),
    _text("reason", "reason", "Why it was taken, such as ROUTINE"),
    _text("sampler", "sampler", "Who took it"),
    _text("sample_point", "samplept", "Where it was drawn"),
    _number("fluid_temperature", "fluidtempc", "The fluid's temperature", "°C"),
    _number("air_temperature", "airtemp", "The air's temperature in the database's own unit"),
    _whole("operations_count", "opscount", "The switch's count of operations"),
    _flag("is_baseline", "is_base", "Whether later samples are compared with it"),
    _flag("is_excluded", "exclude", "Whether it is marked to be left out"),
    _text("remarks", "remarks", "The owner's remarks"),
    _text("lab_remarks", "labremarks", "The lab's remarks"),
)
EQUIPMENT = (
    _text("owner", "owner_name", "Whose it is"),
    _text("region", "region_name", "Its region"),
    _text("substation", "substn_name", "Where it stands"),
    _text("designation", "designation", "Its position there, such as T1"),
    _text("description", "eqp_desc", "What it is"),
    _text("norm_name", "norm_name", "The norm by which its samples are judged"),
    _text("fluid_type", "fluidtype", "Its fluid, such as OIL or ESTER"),
    _number("fluid_volume", "fluidvol", "Its fluid's volume in the database's own unit"),
    _text("manufacturer", "mfr", "Who made it"),
    _whole("year_made", "year_mfg", "When it was made"),
    _text("model", "model", "Its model"),
    _text("voltage_ratings", "kv_ratings", "Its voltages, such as 69-13.8", "kV"),
    _text("power_ratings", "mva_ratings", "Its ratings, such as 24/32/40", "MVA"),
    _number("rated_voltage", "ratedkv", "Its rated voltage", "kV"),
    _number("rated_current", "ratedamps", "Its rated current", "A"),
    _number("impedance", "pct_impedance_hx", "Its impedance from high to low side", "%"),
    _text("temperature_rise", "temp_rise", "Its rated rise, such as 55/65", "°C"),
    _text("oil_preservation", "oilpres", "How its oil is kept from the air, such as SEALED"),
    _text("cooling", "cooling", "Its cooling class"),
    _flag("has_filtration", "has_filtration", "Whether its oil is filtered"),
    _flag("is_three_phase", "triphase", "Whether it has three phases"),
    _flag("in_service", "in_service", "Whether it is in service"),
    _flag("is_spare", "spare", "Whether it is a spare"),
    _flag("under_surveillance", "surveillance", "Whether it is watched closely"),
    _code("external_id", "external_id", "Its id in another system"),
    _text("remarks", "eqp_remarks", "The owner's remarks"),
)
MEASURED = tuple(field for group in GROUPS.values() for field in group)

# TOA4's other columns. They have no field, and a file that has them has nothing unknown.
UNTYPED_MEASURED = ("silicon", "firept", *(f.shortened for f in MEASURED if f.shortened))
UNTYPED_OF_SAMPLES = (
    *("paid", "weather", "humidity", "sampleno", "shipdate", "posted", "otstatus"),
    *("norm_used", "context", "assessment", "reviewer", "pcb_flag", "inhibitor_result"),
    *(
        f"{topic}_{part}"
        for topic in ("dga", "fq", "moisture", "furan", "pcb")
        for part in ("result", "remarks")
    ),
    *("dga_diagnosis", "fq_diagnosis", "moisture_diagnosis", "dga_retestdays", "fq_retestdays"),
    *("dga_summary", "fq_summary", "moisture_summary", "furan_summary", "dga_refdays"),
    *("c2h4/c2h2", "c2h6/ch4", "co2/co", "n2/o2", "o2/n2", "thg", "nei", "monitorcalc"),
    *("eshl", "etcg", "totpartpress", "fqindex", "pfratio", "watersol_a", "watersol_b"),
)
UNTYPED_OF_EQUIPMENT = (
    *("group_name", "eqp_id", "external_id2", "primarykv", "secondarykv"),
    *("pcb_label", "in_service_date"),
)
MEASURED_COLUMNS = frozenset((*(field.column for field in MEASURED), *UNTYPED_MEASURED))
