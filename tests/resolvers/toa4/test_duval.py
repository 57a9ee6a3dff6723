import csv

from tests.resolvers.toa4.lab import item, listed, sample

DUVAL = "computedDuval { zone point { x y ch4Percent c2h4Percent c2h2Percent } }"


def abnormal(ch4, c2h4, c2h2, result=2):
    return sample("2026-01-01", ch4=ch4, c2h4=c2h4, c2h2=c2h2, dga_result=result)


async def findings(start, *items):
    for number, one in enumerate(items):
        one.cells["equipnum"] = f"{number:04}"
    _, rig = await start(*items)
    found = await listed(rig, "equipment(first: 1000)", f"oilSamples {{ nodes {{ {DUVAL} }} }}")
    return rig, [one["oilSamples"]["nodes"][0]["computedDuval"] for one in found]


def is_inside(point, corners):
    x, y, crossings = point["x"], point["y"], 0
    for a, b in zip(corners, corners[1:] + corners[:1], strict=True):
        if (a["y"] > y) != (b["y"] > y):
            crossings += x < a["x"] + (y - a["y"]) * (b["x"] - a["x"]) / (b["y"] - a["y"])
    return crossings % 2


async def test_only_a_transformer_with_abnormal_gases_gets_a_point(start):
    _, found = await findings(
        start,
        item("", abnormal(60, 20, "< 50"), apprtype="xfmr"),
        item("", abnormal(60, 20, 0, result=1)),
        item("", abnormal(60, 20, 0, result="")),
        item("", abnormal(60, 20, 0), apprtype="LTC"),
        item("", abnormal(0, "", 0)),
    )

    assert found[0]["zone"] == "T2"
    assert (found[0]["point"]["ch4Percent"], found[0]["point"]["x"]) == (75, 0.625)
    assert found[1:] == [None] * 4


async def test_a_boundary_belongs_to_the_zone_with_more_of_its_gas(start):
    cases = {
        (98, 2, 0): "PD",
        (80, 20, 0): "T2",
        (50, 50, 0): "T3",
        (96, 0, 4): "DT",
        (87, 0, 13): "D1",
        (64, 23, 13): "D2",
        (47, 40, 13): "DT",
        (35, 50, 15): "DT",
        (0.21, 0.5, 0.29): "D2",
    }

    _, found = await findings(start, *(item("", abnormal(*gases)) for gases in cases))

    assert [one["zone"] for one in found] == list(cases.values())


async def test_every_point_lies_in_the_outline_of_its_own_zone_and_no_other(start):
    shares = [(a + 0.3, b + 0.4) for a in range(0, 99, 3) for b in range(0, 99 - a, 3)]
    rig, found = await findings(
        start, *(item("", abnormal(round(100 - a - b, 1), a, b)) for a, b in shares)
    )
    outlines = await rig.one("{ duvalZones { zone corners { x y } } }")

    assert len({one["zone"] for one in found}) == 7
    for one in found:
        around = [zone["zone"] for zone in outlines if is_inside(one["point"], zone["corners"])]
        assert around == [one["zone"]]


async def test_the_zones_name_103_of_the_117_inspected_faults(start, shared_data):
    cases = list(csv.DictReader((shared_data / "dga/iec_tc10_117.csv").read_text().splitlines()))

    _, found = await findings(
        start, *(item("", abnormal(case["ch4"], case["c2h4"], case["c2h2"])) for case in cases)
    )

    hits = [one["zone"] in case["label"].split("/") for one, case in zip(found, cases, strict=True)]
    assert (sum(hits), len(hits)) == (103, 117)
