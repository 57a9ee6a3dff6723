"""The vendors behind the frozen databases. Those refer to these devices, so only add to them."""

from decimal import Decimal
from types import SimpleNamespace

from connectors.episensor.simulator import EpiSensorSimulator, Node, Sensor
from connectors.mts.simulator import Meter, MtsSimulator
from connectors.toa4.simulator import Item, Tank, Toa4Simulator
from connectors.tuoqiang.simulator import Collector, ElectricityMeter, TuoqiangSimulator

NEAR, FAR, ADDED = "01000000001", "01000000002", "01000000009"
FLAT, SHOP, BARN = "000000000001", "000000000002", "000000000003"
ACCOUNT, COUNT = "0098765432101", 4
LINE, DEAD_LINE = "07700900001", "07700900002"
HALL, ROOF = "000D6F00AAAA0001", "000D6F00AAAA0002"
SENSOR = 350
TRANSFORMER = {"equipnum": "4101", "apprtype": "TRN"}


async def start_vendors(run, first_test=1000):
    def prepaid(address):
        return ElectricityMeter(
            address=address, account_id=ACCOUNT, count=COUNT, balance=Decimal(50)
        )

    collectors = [
        Collector(NEAR, [prepaid(FLAT), prepaid(SHOP)]),
        Collector(FAR, [prepaid(BARN)]),
    ]
    dialled = [Meter(address=LINE), Meter(address=DEAD_LINE, answers=False)]
    nodes = [Node(serial=serial, sensors=[Sensor(id=SENSOR)]) for serial in (HALL, ROOF)]
    sample = {"sampledate": "2024-03-01", "h2": "22", "ch4": "14", "c2h2": "< 1"}
    # A frozen database knows it by its key, so that must not depend on what ran before.
    transformer = Item(dict(TRANSFORMER), [Tank(samples=[sample])], key=1)
    return SimpleNamespace(
        prepaid=await run(TuoqiangSimulator(collectors)),
        tests=await run(MtsSimulator(dialled, first_id=first_test)),
        plant=await run(EpiSensorSimulator(nodes)),
        lab=await run(Toa4Simulator([transformer])),
    )
