"""A simulated EpiSensor gateway."""

from connectors.episensor.simulator.fleet import demo
from connectors.episensor.simulator.products import product
from connectors.episensor.simulator.server import EpiSensorSimulator
from connectors.episensor.simulator.state import Link, Node, Sensor

__all__ = ["EpiSensorSimulator", "Link", "Node", "Sensor", "demo", "product"]
