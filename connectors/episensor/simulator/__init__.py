"""A simulated EpiSensor gateway."""

from connectors.episensor.simulator.fleet import demo
from connectors.episensor.simulator.server import EpiSensorSimulator
from connectors.episensor.simulator.state import Node, Sensor

__all__ = ["EpiSensorSimulator", "Node", "Sensor", "demo"]
