"""A simulated MTS server, of any generation."""

from connectors.mts.simulator.fleet import demo
from connectors.mts.simulator.server import MtsSimulator
from connectors.mts.simulator.state import Generation, Meter, Trial

__all__ = ["Generation", "Meter", "MtsSimulator", "Trial", "demo"]
