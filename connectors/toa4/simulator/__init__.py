"""A simulated TOA4 database."""

from connectors.toa4.simulator.fleet import demo
from connectors.toa4.simulator.server import Toa4Simulator
from connectors.toa4.simulator.state import Item, Tank

__all__ = ["Item", "Tank", "Toa4Simulator", "demo"]
