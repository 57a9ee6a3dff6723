"""The demo's invented nodes."""

import math
import time
from collections.abc import Callable
from random import Random

from connectors.episensor.simulator.products import FOUR_RELAY_ZDR, product
from connectors.episensor.simulator.server import EpiSensorSimulator
from connectors.episensor.simulator.state import Link, Message, Node, Sensor
from connectors.simulated_use import COOLING, HEATING, LIGHTING, WORKSHOP, Counter, Past
from connectors.simulation import DEMO_SITES, Place, Simulator

DAY = 86400

_SITES = (
    (
        ("TES-32", "Cold store 1"),
        ("TES-32", "Cold store 2"),
        ("HTS-10", "Packing hall"),
        ("ZEM-61", "Quay incomer"),
        ("ZDR-10", "Chiller load shed"),
        ("RTO-20", "Quay mast repeater"),
    ),
    (
        ("HTS-10", "Paint shop"),
        ("HTS-10", "Timber store"),
        ("TES-32", "Compressor room"),
        ("ZEM-61", "Press line"),
        (FOUR_RELAY_ZDR, "Kiln load shed"),
        ("RTO-20", "Works roof repeater"),
    ),
    (
        ("HTS-10", "Lobby"),
        ("HTS-10", "Laundry"),
        ("TES-32", "Roof tank"),
        ("ZHM-21", "District heat meter"),
        ("ZEM-61", "Landlord supply"),
        ("RTO-23", "Stairwell repeater"),
    ),
    (
        ("HTS-10", "Relay room"),
        ("TES-32", "Battery room"),
        ("TES-32", "Cable trench"),
        ("ZEM-61", "Auxiliary supply"),
        ("RTO-23", "Yard repeater"),
    ),
)
_LOADS = {
    "Quay incomer": (42, COOLING),
    "Press line": (65, WORKSHOP),
    "District heat meter": (11, HEATING),
    "Landlord supply": (2.5, LIGHTING),
    "Auxiliary supply": (4, LIGHTING),
}
"""Each meter's mean kilowatts."""


def demo() -> dict[str, Simulator]:
    random, simulator = Random(4), EpiSensorSimulator(zone="Europe/Dublin")
    simulator.name = "Plant gateway"
    simulator.places[simulator.serial] = Place(DEMO_SITES[1])
    routers: list[Node] = []
    for site, products in zip(DEMO_SITES, _SITES, strict=True):
        nodes = [
            product(code, f"000D6F00AAAA{number:04X}", name=name, sync_seconds=random.uniform(2, 4))
            for number, (code, name) in enumerate(products, len(simulator.nodes) + 1)
        ]
        for node in nodes:
            simulator.nodes[node.serial], simulator.places[node.serial] = node, Place(site)
            for sensor in node.sensors:
                _animate(sensor, node, random)
            if node.name in _LOADS and (counter := node.sensor(333).signal):
                simulator.places[node.serial] = Place(
                    site,
                    past=Past(counter, silent=(0.9, 0)),  # The gateway still has those hours.
                    is_sub_meter=node.product_code.startswith("ZEM"),
                )
        _mesh(nodes, routers, random)
    _make_trouble({node.name: node for node in simulator.nodes.values()})
    return {"plant": simulator}


def _animate(sensor: Sensor, node: Node, random: Random) -> None:
    if sensor.id == 350:
        cold = (node.name or "").startswith("Cold")
        sensor.signal = _wave(3.5 if cold else random.uniform(15, 23), 1 if cold else 2.5, random)
        if node.name == "Cold store 2":  # Its door does not shut.
            sensor.offset = 7
        sensor.interval = 1 if cold else 15
    elif sensor.id == 358:
        sensor.signal = _wave(random.uniform(45, 65), 6, random)
    elif sensor.id == 342:
        sensor.signal = lambda at: 50 + 0.04 * math.sin(at / 37) + 0.02 * math.sin(at / 5.3)
        sensor.interval = 1
        sensor.mode = "LIVE_STREAM" if node.product_code == FOUR_RELAY_ZDR else sensor.mode
    elif sensor.id == 333:
        sensor.signal = Counter(*_LOADS[node.name or ""], node.serial)
    else:
        return
    sensor.export_enabled, sensor.last = True, None
    sensor.points.clear()


def _wave(mean: float, swing: float, random: Random) -> Callable[[float], float]:
    """Highest in the afternoon, with a ripple on top."""
    shift = random.uniform(0, math.tau)
    return lambda at: (
        mean + swing * (math.sin((at / DAY - 0.375) * math.tau) + 0.2 * math.sin(at / 410 + shift))
    )


def _mesh(nodes: list[Node], routers: list[Node], random: Random) -> None:
    """Powered nodes route, each in reach of the two before it; the rest are their children."""
    for node in reversed(nodes):
        if node.product_code.startswith(("TES", "HTS")):
            node.parent = routers[-1].serial
            continue
        for other in routers[-2:]:
            cost = random.choice((1, 1, 1, 3, 5))
            lqi, age = 270 - cost * random.randint(15, 30), 5 if cost == 5 else random.randint(0, 3)
            node.neighbours.append(Link(other.serial, lqi, cost, cost, age))
            other.neighbours.append(Link(node.serial, lqi, cost, cost, age))
        routers.append(node)


def _make_trouble(named: dict[str | None, Node]) -> None:
    named["Timber store"].sensor(4096).report(2640)
    named["Cable trench"].advance(time.time() - 5 * 3600)
    named["Cable trench"].online = False
    stuck = named["Roof tank"]
    stuck.asleep = True
    stuck.queue.append(Message(time.time(), stuck.sensor(350), {}, lambda: None))
