"""The demo's invented nodes."""

from connectors.episensor.simulator.server import EpiSensorSimulator
from connectors.episensor.simulator.state import Node
from connectors.simulation import DEMO_SITES, Place, Simulator


def demo() -> dict[str, Simulator]:
    simulator = EpiSensorSimulator(
        Node(serial=f"000D6F00AAAA{n:04X}", sync_seconds=3) for n in range(1, 9)
    )
    simulator.places = {
        serial: Place(DEMO_SITES[n % 4]) for n, serial in enumerate(simulator.nodes)
    }
    return {"plant": simulator}
