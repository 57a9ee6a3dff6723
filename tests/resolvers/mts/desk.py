"""What the tests of meter tests ask of the gateway."""

from base64 import b64encode

from connectors.mts.simulator import Meter
from tests.harness import PAYLOAD, eventually

PASSWORD = "Qz7-hush"
GOOD, DEAD, NO_SURVEY, ADRIFT = "07700900001", "07700900002", "192.0.2.10:3400", "23000000000042"

REQUEST = f"""mutation($test: MeterTestInput!, $key: String, $options: CommandOptions) {{
  meterTestRequest(source: "tests", test: $test, idempotencyKey: $key, options: $options) {{
    {PAYLOAD} }} }}"""
BATCH = f"""mutation($tests: [MeterTestInput!], $file: FileInput, $immediate: Boolean! = false,
  $key: String, $options: CommandOptions) {{
  meterTestBatchRequest(source: "tests", tests: $tests, file: $file, immediate: $immediate,
    idempotencyKey: $key, options: $options) {{ {PAYLOAD} }} }}"""
CANCEL = f"mutation($id: ID!) {{ operationCancel(id: $id) {{ {PAYLOAD} }} }}"
DELETE = f"mutation($id: ID!) {{ meterTestBatchDelete(operationId: $id) {{ {PAYLOAD} }} }}"
EVERYTHING = """id number outcome errorMessage batchNumber reference meterType remoteAddress
  comsSettings outstationAddress surveyDays surveyDate receivedAt startedAt endedAt connectedAt
  disconnectedAt serialNumber serialNumberError meterTime meterTimeError clockOffsetSeconds
  statusEvents properties { name value } profiledRegisters
  registers { name text value exact unit category at }
  surveys { name unit readings { at value exact statusFlags } }"""
ONE = f'query($n: String!) {{ meterTest(source: "tests", number: $n) {{ {EVERYTHING} }} }}'
RESULT = f"input result {{ ... on MeterTest {{ {EVERYTHING} }} }}"
PARTS = """parts(first: 1000) { nodes { id status input error { message }
  result { ... on MeterTest { number reference } } } }"""
LIST = """query($filter: MeterTestFilter, $first: Int, $after: String) {
  meterTests(filter: $filter, first: $first, after: $after) {
    nodes { number outcome } totalCount pageInfo { hasNextPage endCursor }
    unavailable { name } } }"""


def meters():
    return [
        Meter(address=GOOD, kilowatts=90_000, events=("Lid/terminal cover tamper",)),
        Meter(address=DEAD, answers=False),
        Meter(address=NO_SURVEY, gives_survey=False),
        Meter(address=ADRIFT, clock_offset=-400, password="the-right-one"),
    ]


def order(address=GOOD, **more):
    return {"meterType": "ELSTERA1700", "remoteAddress": address, **more}


def elsewhere(mts, address=GOOD, *, age=0, **more):
    """A test that somebody else requested."""
    return mts.add(order(address, **more), age=age)


def upload(text):
    return {"name": "batch.csv", "content": b64encode(text.encode()).decode()}


def numbers(connection):
    return [int(test["number"]) for test in connection["nodes"]]


async def parts(rig, id):
    return (await rig.operation(id, PARTS))["parts"]["nodes"]


async def numbered_parts(rig, id):
    """The parts, once MTS's number is known for each."""

    async def all_known():
        found = await parts(rig, id)
        return all(part["result"] for part in found) and found

    return await eventually(all_known)
