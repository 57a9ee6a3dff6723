from connectors.gauges.simulator.server import GaugesSimulator
from connectors.gauges.simulator.state import gauge
from connectors.simulation import DEMO_SITES, Place


def demo():
    simulator = GaugesSimulator({"G1": gauge("G1", 100)})
    simulator.places = {"G1": Place(DEMO_SITES[0], "Heating oil")}
    return {"tanks": simulator}
