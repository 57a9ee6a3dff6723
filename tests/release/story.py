"""A short working life for a gateway, which leaves one of everything in its database."""

import json
from base64 import b64encode
from datetime import UTC, datetime, timedelta

from connectors.simulation import Fault
from connectors.tuoqiang.simulator import Mishap
from tests.harness import PAYLOAD, eventually
from tests.release import fleet

DEVICES = "{ devices { nodes { id vendorNumber ... on SensorNode { sensors { id } } } } }"


class Story:
    def __init__(self, rig, vendors):
        self.rig, self.vendors = rig, vendors

    async def meet_devices(self):
        devices = (await self.rig.one(DEVICES))["nodes"]
        self.ids = {one["vendorNumber"]: json.dumps(one["id"]) for one in devices}
        self.sensors = {
            one["vendorNumber"]: json.dumps(one["sensors"][0]["id"])
            for one in devices
            if "sensors" in one
        }

    async def change(self, call, fields=""):
        payload = await self.rig.one(
            f"mutation {{ {call} {{ {fields} userErrors {{ message }} }} }}"
        )
        assert payload["userErrors"] == []
        return payload

    async def command(self, call, *statuses):
        id = await self.rig.start(f"mutation {{ {call} {{ {PAYLOAD} }} }}")
        await self.rig.reaches(id, *statuses)
        return id

    async def rename_gateway(self):
        (gateway,) = (await self.rig.one("{ sensorGateways { nodes { id } } }"))["nodes"]
        call = f'sensorGatewayRename(sensorGatewayId: "{gateway["id"]}", name: "Boiler house")'
        await self.command(call, "SUCCEEDED")

    async def finished_work(self):
        flat, shop = self.ids[fleet.FLAT], self.ids[fleet.SHOP]
        site = (await self.change('siteCreate(name: "O\'Neill Quay; 东区")', "site { id }"))["site"]
        await self.change(f'deviceMove(deviceIds: [{flat}], siteId: "{site["id"]}")')
        await self.change(f'siteTimeZoneSet(siteId: "{site["id"]}", timeZone: "Asia/Shanghai")')
        await self.change(f'deviceRename(deviceId: {flat}, name: "Flat 1: 50% \\\\ let")')
        for meter in (flat, self.ids[fleet.BARN]):
            await self.change(
                f'meterAccountAdopt(meterId: {meter}, accountNumber: "{fleet.ACCOUNT}", '
                f"rechargeCount: {fleet.COUNT})"
            )
        await self.pay_while_the_vendor_counts(flat)
        for call in (
            f"meterRead(meterIds: [{flat}, {shop}], quantities: [BALANCE, ACTIVE_ENERGY_IMPORT])",
            f'collectorAdd(source: "prepaid", numbers: ["{fleet.ADDED}"])',
            meter_test("done", immediate=True),
            interval(self.sensors[fleet.HALL], 5),
            f"sensorNodeSync(sensorNodeIds: [{self.ids[fleet.HALL]}])",
            'oilSamplesAnalyze(source: "lab", onlyNew: false)',
        ):
            await self.command(call, "SUCCEEDED")
        await self.rename_gateway()
        await self.command(meter_test("dead", fleet.DEAD_LINE, immediate=True), "FAILED")
        await self.command(sample("2024-03-01", equipment="unknown"), "FAILED")

        self.vendors.prepaid.meter(fleet.SHOP).mishaps.append(Mishap.ANSWER_LOST)
        doubt = await self.command(f"meterDisconnect(meterIds: [{shop}])", "UNCERTAIN")
        await self.change(f'operationResolve(id: "{doubt}", carriedOut: true, note: "Seen")')

        batch = await self.command(
            'meterTestBatchRequest(source: "tests", immediate: true, tests: '
            f'[{{meterType: "LG_DLMS", remoteAddress: "{fleet.LINE}"}}])',
            "SUCCEEDED",
        )
        await self.command(f'meterTestBatchDelete(operationId: "{batch}")', "SUCCEEDED")

        spare = 'equipment: [{apparatusType: "TRN", equipmentNumber: "9"}]'
        await self.command(f'equipmentImport(source: "lab", {spare})', "SUCCEEDED")
        await self.meet_devices()
        await self.command(f"equipmentDelete(equipmentIds: [{self.ids['9']}])", "SUCCEEDED")

    async def pay_while_the_vendor_counts(self, flat):
        """The vendor answers with a count of its own, which leaves the meter's in doubt."""
        vendor = self.vendors.prepaid
        vendor.keeps_count, vendor.meter(fleet.FLAT).count = True, 40
        await self.command(recharge(flat, "12.50"), "SUCCEEDED")
        vendor.keeps_count = False

    async def run_the_estate(self):
        """Prices, a move-out, a new meter, a file of readings, and a rule that is broken."""
        flat, shop = self.ids[fleet.FLAT], self.ids[fleet.SHOP]
        later = (datetime.now(UTC) + timedelta(days=30)).isoformat()
        ratio = f"meterCtRatioSet(meterIds: [{flat}], ratio: "
        await self.command(f"{ratio} 20)", "SUCCEEDED")
        await self.command(f'{ratio} 40, options: {{notBefore: "{later}"}})', "QUEUED")
        await self.command(f'meterReset(meterId: {shop}, idempotencyKey: "out")', "SUCCEEDED")

        energy = f"channels(filter: {{deviceId: {flat}, measure: ACTIVE_ENERGY_IMPORT}})"
        channel = json.dumps(
            (await self.rig.one(f"{{ {energy} {{ nodes {{ id }} }} }}"))["nodes"][0]["id"]
        )
        file = b"time,kWh\n2026-03-01T00:00Z,1.5\n2026-03-02T00:00Z,4\n2026-03-03T00:00Z,9.25\n"
        for call in (
            f'readingsImport(channelId: {channel}, file: {{name: "old.csv", '
            f'content: "{b64encode(file).decode()}"}})',
            f'channelUpdate(channelIds: [{channel}], changes: {{factor: "20"}})',
            f"deviceReplace(oldDeviceId: {shop}, newDeviceId: {self.ids[fleet.BARN]})",
            'alertRuleCreate(rule: {name: "Low", channels: {measure: BALANCE}, below: 100})',
        ):
            await self.change(call)

        async def broken():
            alerts = "{ alerts(filter: {kinds: [RULE_BROKEN]}) { nodes { id } } }"
            return (await self.rig.one(alerts))["nodes"]

        alert = (await eventually(broken))[0]["id"]
        await self.change(f'alertAcknowledge(alertId: "{alert}", note: "Rang them")')

    async def read_every_meter(self):
        self.rig.document["sources"]["prepaid"]["read_every_seconds"] = 86_400
        await self.rig.restart()

        async def is_done():
            listed = await self.rig.one("{ operations { nodes { requestedBy done } } }")
            return {"requestedBy": "scheduled reads", "done": True} in listed["nodes"]

        await eventually(is_done)

    async def unfinished_work(self):
        """For each source, an operation that its vendor has, and one that it never got."""
        vendors, barn = self.vendors, self.ids[fleet.BARN]
        vendors.prepaid.collectors[fleet.FAR].disconnect()
        vendors.plant.nodes[fleet.ROOF].asleep = True
        sent = {
            "prepaid": await self.command(recharge(barn, "20"), "ACCEPTED"),
            "tests": await self.command(meter_test("sent"), "ACCEPTED"),
            "plant": await self.command(interval(self.sensors[fleet.ROOF], 30), "ACCEPTED"),
        }
        # The lab takes this one in, and its reply is lost.
        vendors.lab.misbehave(Fault(method="POST", times=None, act=True, drop=True))
        sent["lab"] = await self.command(sample("2024-09-01"), "QUEUED", "RUNNING")
        await eventually(lambda: "2024-09-01" in sampled_on(vendors))
        for simulator in vars(vendors).values():
            await simulator.go_down()
        await self.command(f"meterRead(meterIds: [{barn}], quantities: [BALANCE])", "QUEUED")
        unsent = {
            "prepaid": await self.command(recharge(barn, "30"), "QUEUED"),
            "tests": await self.command(meter_test("unsent", immediate=True), "QUEUED"),
            "plant": await self.command(interval(self.sensors[fleet.HALL], 60), "QUEUED"),
            "lab": await self.command(sample("2024-10-01"), "QUEUED"),
        }
        return {"sent": sent, "unsent": unsent}


def recharge(meter, amount):
    return f'meterRecharge(meterId: {meter}, amount: "{amount}", idempotencyKey: "pay {amount}")'


def meter_test(reference, line=fleet.LINE, *, immediate=False):
    return f"""meterTestRequest(source: "tests", test: {{meterType: "LG_DLMS",
      remoteAddress: "{line}", reference: "{reference}", immediate: {json.dumps(immediate)}}})"""


def interval(sensor, minutes):
    return f"sensorUpdate(sensorIds: [{sensor}], changes: {{reportingIntervalMinutes: {minutes}}})"


def sample(day, equipment=fleet.TRANSFORMER["equipnum"]):
    return f"""oilSamplesImport(source: "lab", samples: [{{apparatusType: "TRN",
      equipmentNumber: "{equipment}", sampledOn: "{day}", gases: {{h2: {{value: 40}}}}}}])"""


def sampled_on(vendors):
    (tank,) = vendors.lab.database.find(fleet.TRANSFORMER).tanks
    return [one["sampledate"] for one in tank.in_order()]
