"""A small estate of prepaid meters behind a gateway, and the documents that drive it."""

import json
import sqlite3
from contextlib import closing
from decimal import Decimal
from itertools import count
from pathlib import Path
from urllib.parse import parse_qsl

from connectors.tuoqiang.simulator import (
    Collector,
    ElectricityMeter,
    TuoqiangSimulator,
    WaterMeter,
)
from tests.harness import PAYLOAD, eventually

CID, FLAT, WORKSHOP = "01000000001", "000000000001", "000000000002"
MBUS, LORA = "0000000000A003", "00000000000004"
ACCOUNT = "0098765432101"
"""Past 2^31, and with leading zeros."""

RECHARGE = f"""mutation($id: ID!, $amount: Decimal!, $key: String!, $price: Decimal,
                        $options: CommandOptions) {{
  meterRecharge(meterId: $id, amount: $amount, unitPrice: $price, idempotencyKey: $key,
                options: $options) {{ {PAYLOAD} }}
}}"""
ADOPT = """mutation($id: ID!, $number: String, $count: Int!) {
  meterAccountAdopt(meterId: $id, accountNumber: $number, rechargeCount: $count) {
    account { accountNumber rechargeCount } userErrors { code field message }
  }
}"""
CANCEL = f"mutation($id: ID!) {{ operationCancel(id: $id) {{ {PAYLOAD} }} }}"
RESOLVE = f"""mutation($id: ID!, $done: Boolean!) {{
  operationResolve(id: $id, carriedOut: $done) {{ {PAYLOAD} }}
}}"""
READOUT = """result { ... on MeterReadout {
  values { quantity tariffPeriod phase value exact unit at } answers { typeId values text }
} }"""


def simulator(**settings):
    opened = {"account_id": ACCOUNT, "count": 4, "balance": Decimal(50), "used": Decimal(1000)}
    meters = [
        ElectricityMeter(address=FLAT, **opened),
        ElectricityMeter(address=WORKSHOP, three_phase=True, **opened),
        WaterMeter(address=MBUS, balance=Decimal(35), used=Decimal(12)),
        WaterMeter(address=LORA, balance=Decimal(35), used=Decimal(14), lora=True),
    ]
    return TuoqiangSimulator([Collector(CID, meters)], **settings)


def items_in(body):
    return json.loads(dict(parse_qsl(body.decode()))["request_content"])


def refusal(payload):
    """The code and the field of a payload's one user error."""
    (error,) = payload["userErrors"]
    assert payload.get("operation", payload.get("account")) is None
    return error["code"], error["field"]


class Estate:
    def __init__(self, rig, vendor):
        self.rig, self.vendor = rig, vendor
        self._keys = count()

    async def list_meters(self):
        listed = await self.rig.one("{ meters(first: 1000) { nodes { id vendorNumber } } }")
        self.ids = {meter["vendorNumber"]: meter["id"] for meter in listed["nodes"]}
        return self

    def sent(self, path):
        return [
            item for call in self.vendor.calls if path in call.path for item in items_in(call.body)
        ]

    def credits(self, address=FLAT):
        return [(credit.count, str(credit.money)) for credit in self.vendor.meter(address).credits]

    def back_up(self):
        backup = sqlite3.connect(":memory:")
        with closing(backup), closing(sqlite3.connect(self.file)) as database:
            database.backup(backup)
            return list(backup.iterdump())

    async def restore(self, backup, meanwhile=lambda: None):
        await self.rig.shut_down()
        self.file.unlink()
        with closing(sqlite3.connect(self.file)) as database:
            database.executescript("\n".join(backup))
        meanwhile()
        await self.rig.start_up()

    @property
    def file(self):
        return Path(self.rig.document["server"]["database"].removeprefix("sqlite:///"))

    async def adopt(self, address=FLAT, number=ACCOUNT, count=4):
        return await self.rig.one(ADOPT, id=self.ids[address], number=number, count=count)

    async def offer(self, amount="10", address=FLAT, *, key=None, price=None, life=None):
        return await self.rig.one(
            RECHARGE,
            id=self.ids[address],
            amount=amount,
            key=key or f"payment-{next(self._keys)}",
            price=price,
            options={"expiresInSeconds": life},
        )

    async def recharge(self, *arguments, **options):
        payload = await self.offer(*arguments, **options)
        assert payload["userErrors"] == []
        return payload["operation"]["id"]

    async def mutate(self, call, address=FLAT):
        """`call` is a mutation with its arguments, in which METER stands for the meter's id."""
        call = call.replace("METER", json.dumps(self.ids[address]))
        return await self.rig.one(f"mutation {{ {call} {{ {PAYLOAD} }} }}")

    async def start(self, call, address=FLAT):
        payload = await self.mutate(call, address)
        assert payload["userErrors"] == []
        return payload["operation"]["id"]

    async def finish(self, call, address=FLAT, fields=""):
        return await self.rig.reaches(await self.start(call, address), fields=fields)

    async def read(self, quantities, address=FLAT):
        call = f"meterRead(meterIds: [METER], quantities: [{quantities}])"
        return await self.finish(call, address, READOUT)

    async def status(self, id):
        return (await self.rig.reaches(id))["status"]

    async def hears(self, id, word):
        """The operation, once it shows this status of the vendor's."""

        async def heard():
            operation = await self.rig.operation(id)
            return operation["vendorStatus"] == word and operation

        return await eventually(heard)

    async def meter(self, fields, address=FLAT):
        document = f"query($id: ID!) {{ node(id: $id) {{ ... on PrepaidMeter {{ {fields} }} }} }}"
        return await self.rig.one(document, id=self.ids[address])

    async def count(self, address=FLAT):
        account = (await self.meter("account { rechargeCount }", address))["account"]
        return account and account["rechargeCount"]

    async def alerts(self):
        found = await self.rig.one("{ alerts { nodes { kind device { vendorNumber } } } }")
        return {(one["kind"], (one["device"] or {}).get("vendorNumber")) for one in found["nodes"]}

    async def alerts_become(self, *wanted):
        async def are_as_wanted():
            return await self.alerts() == set(wanted)

        await eventually(are_as_wanted)
