"""Files in a lab's own words, from the request to what TOA4 holds."""

from tests.resolvers.toa4.lab import (
    HEADER,
    cells_of,
    file,
    imported,
    item,
    listed,
    sample,
    send,
    stub,
    table,
)

DRY = "dryRun: true"
HEADERS = """mutation($file: FileInput, $always: Boolean!) {
  oilSamplesImport(source: "lab", file: $file, dryRun: true, previewIfRefused: $always) {
    userErrors { message }
    preview {
      rowCount
      headers { position header column match unit conversion problem suggestions examples }
      choices { name title kind unit units required alternatives }
    }
  }
}"""


async def test_a_refused_file_shows_its_headers_and_imports_once_they_are_mapped(start):
    lab, rig = await start(item("1"))
    text = "Trafo;Probenahmedatum;Ölraum;Sauerstoff (%);Wasser (%);Zink;Intern\n"
    text += "1;25.03.2026;LTC;2,1;35;4;x\n"

    plain = await rig.one(HEADERS, file=file(text), always=False)
    refused = await rig.one(HEADERS, file=file(text), always=True)

    assert (plain["preview"], plain["userErrors"]) == (None, refused["userErrors"])
    assert (len(refused["userErrors"]), refused["preview"]["rowCount"]) == (3, 0)
    unit, _, _, oxygen, water, *_ = refused["preview"]["headers"]
    assert (unit["match"], unit["suggestions"], unit["examples"]) == (
        "UNKNOWN",
        ["equipnum"],
        ["1"],
    )
    assert oxygen == {
        "position": 4,
        "header": "Sauerstoff (%)",
        "column": "o2",
        "match": "VOCABULARY",
        "unit": "%",
        "conversion": "× 10000",
        "problem": None,
        "suggestions": [],
        "examples": ["2,1"],
    }
    assert ("could be" in water["problem"], water["suggestions"]) == (True, ["relsaturation"])
    choices = {one["name"]: one for one in refused["preview"]["choices"]}
    assert (choices["equipnum"]["required"], choices["equipnum"]["alternatives"]) == (
        True,
        ["serialnum"],
    )
    assert (choices["o2"]["title"], "%" in choices["o2"]["units"]) == ("Oxygen", True)

    mended = file(
        text,
        columns=[
            {"header": "Trafo", "column": "equipnum"},
            {"header": "Wasser (%)", "column": "relsaturation"},
            {"header": "Intern"},
        ],
        defaults=[{"column": "apprtype", "value": "TRN"}],
    )
    assert lab.count(method="POST") == 0
    payload = await send(rig, file=mended)

    assert payload["warnings"] == ['Column "Zink" is not known, and is passed on as "zink".']
    assert await cells_of(rig) == [
        {"equipnum": "1", "apprtype": "TRN", "tank": "LTC", "sampledate": "2026-03-25"}
        | {"o2": "21000", "relsaturation": "35", "zink": "4"}
    ]


async def test_a_file_is_refused_whole_without_a_measurement_or_with_a_wrong_unit(start):
    lab, rig = await start(item("1"))
    keys, values = "equipnum,apprtype,sampledate", "1,TRN,2026-03-25"
    unknown = f"{keys},Hydrogn,remarks\n{values},5,x\n"
    causes = {
        unknown: '"Hydrogn" (perhaps h2)',
        f"{keys}\n{values}\n": "no measurement",
        f"{keys},h2\n,,,kV\n{values},5\n": "cannot be converted",
    }

    for text, cause in causes.items():
        (error,) = (await send(rig, "skipBadRows: true", file=file(text)))["userErrors"]
        assert cause in error["message"]
    too_many = file(unknown, columns=[{"header": "x"}] * 1001)
    assert (await send(rig, file=too_many))["userErrors"][0]["code"] == "TOO_LARGE"
    assert lab.count(method="POST") == 0

    own_column = file(unknown, columns=[{"header": "Hydrogn", "column": "own_h2"}])
    for accepted in (own_column, file(f"{keys},remarks,otstatus\n{values},x,REVIEWED\n")):
        assert (await send(rig, DRY, file=accepted))["preview"]["rowCount"] == 1


async def test_what_is_implausible_is_named_and_still_sent(start):
    _, rig = await start(item("1"), item("1", apprtype="LTC"))
    text = "equipnum,apprtype,sampledate,h2,o2,dewptc,labreportnum\n"
    text += "1,TRN,2162-03-25,-140,2100000,-20,4.1234E+11\n1,TRNS,2026-03-25,-1,,,\n"

    payload = await send(rig, file=file(text))

    rounded, future, negative, much, kind = payload["warnings"]
    assert ("labreportnum" in rounded, "rounded" in rounded) == (True, True)
    assert future == "Line 2: sampledate 2162-03-25 is in the future."
    assert negative == "Line 2: h2 is -140, and cannot be negative. The same goes for 1 more row."
    assert "o2 is 2100000 ppm" in much
    assert kind.endswith('type "TRNS". The nearest that one has is "TRN".')
    (stored,) = await cells_of(rig)
    assert (stored["h2"], "labreportnum" in stored) == ("-140", False)

    typed = {"apparatusType": "TRN", "equipmentNumber": "1", "sampledOn": "2162-01-01"}
    assert "in the future" in (await send(rig, DRY, samples=[typed]))["warnings"][0]
    rows = "".join(f"{number},TRN,2026-03-25,1\n" for number in ("01", "1.0", "１"))
    assert (await send(rig, DRY, file=file(HEADER + rows)))["warnings"] == [
        'Line 3: no listed TRN is numbered "1.0", so TOA4 may reject it. '
        "The same goes for 1 more row."
    ]
    spoiled_key = await send(rig, DRY, file=file(HEADER + "4.1E+11,TRN,2026-03-25,1\n"))
    assert "rounded" in spoiled_key["userErrors"][0]["message"]


async def test_two_samples_of_one_day_never_become_one(start):
    _, rig = await start(item("1", serialnum="S"))
    timed = file(HEADER + "1,TRN,2026-03-14 16:00,85\n1,TRN,2026-03-14 08:00,2\n")

    for _ in range(2):
        assert (await imported(rig, file=timed))["status"] == "SUCCEEDED"
    held = {one.get("container_id"): one["h2"] for one in await cells_of(rig)}
    assert held == {None: "2", "16:00": "85"}

    untimed = "equipnum,serialnum,apprtype,tank,sampledate,h2,water,Bottle\n"
    untimed += (
        "1,S,TRN,,2026-04-01,2,,A\n1,,TRN,,2026-04-01,2.0,9,B\n,S,TRN,Main,2026-04-01,85,,C\n"
    )
    (clash,) = (await send(rig, file=file(untimed)))["userErrors"]
    assert (clash["line"], "container" in clash["message"]) == (4, True)
    bottles = file(untimed, columns=[{"header": "Bottle", "column": "container_id"}])
    assert (await send(rig, DRY, file=bottles))["preview"]["rowCount"] == 3

    one = {"apparatusType": "TRN", "equipmentNumber": "1", "sampledOn": "2026-05-01"}
    typed = [one | {"gases": {"h2": {"value": value}}} for value in (2, 85)]
    (error,) = (await send(rig, samples=typed))["userErrors"]
    assert error["field"] == ["samples", "1", "containerId"]


async def test_a_resample_that_an_append_would_lose_is_named_to_one_who_may_read(start):
    keys = [
        {"name": "reader", "key": "r" * 32, "scopes": ["read", "operate"]},
        {"name": "writer", "key": "w" * 32, "scopes": ["operate"]},
    ]
    _, rig = await start(item("1", sample("2026-03-14", h2=2)), tables={"api_keys": keys})

    async def warnings(h2, mode, key="r"):
        rows = file(f"{HEADER}1,TRN,2026-03-14,{h2}\n")
        return (await send(rig.using(key * 32), f"{DRY} mode: {mode}", file=rows))["warnings"]

    assert 'whose h2 is "2", and APPEND keeps that' in (await warnings(85, "APPEND"))[0]
    assert await warnings("2.0", "APPEND") == await warnings(85, "WRITE") == []
    assert await warnings(85, "APPEND", key="w") == []


async def test_a_monitors_offset_becomes_the_sources_time(start):
    lab, rig = await start(item("1"), time_zone="Asia/Tokyo")
    about = {"monitor_id": "M1", "equipnum": "1", "apprtype": "TRN"}
    log = file(
        "Timestamp;Hydrogen (ppm)\n2026-03-25T09:30:00+02:00;7,1\n25/3/2026 8:00:00;5\n",
        defaults=[{"column": column, "value": value} for column, value in about.items()],
    )

    await imported(rig, mutation="oilMonitorDataImport", file=log)

    assert {at: row["h2"] for at, row in lab.database.monitor_data["M1"].items()} == {
        "2026-03-25T16:30:00": "7.1",
        "2026-03-25T08:00:00": "5",
    }


async def test_furans_are_read_under_either_name_and_their_remarks_need_no_verdict(run, gateway):
    export = (
        "equipnum,apprtype,sampledate,acetylfuran,acetylfura,furfurylal,dga_result,dga_remarks,"
        "furan_remarks\n1,TRN,2026-03-26,,3,4,1,Fine.,High.\n1,TRN,2026-03-25,5,,,,,Low.\n"
    )
    server = await run(stub(export_eqp="equipnum,apprtype\n1,TRN\n", export_test_data=export))
    rig = await gateway({"lab": table(server)})

    newer, older = await listed(
        rig,
        "oilSamples",
        """furans { acetylfuran { value } furfurylAlcohol { value } }
        assessment { level remarks { topic text level } }""",
    )

    assert newer["furans"] == {"acetylfuran": {"value": 3}, "furfurylAlcohol": {"value": 4}}
    assert older["furans"] == {"acetylfuran": {"value": 5}, "furfurylAlcohol": None}
    assert newer["assessment"]["remarks"] == [
        {"topic": "GASES", "text": "Fine.", "level": "NORMAL"},
        {"topic": "FURANS", "text": "High.", "level": None},
    ]
    assert older["assessment"] == {
        "level": None,
        "remarks": [{"topic": "FURANS", "text": "Low.", "level": None}],
    }
