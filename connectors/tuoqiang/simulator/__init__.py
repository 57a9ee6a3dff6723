"""A simulated Tuoqiang platform, with its collectors and meters."""

from connectors.tuoqiang.simulator.fleet import demo
from connectors.tuoqiang.simulator.meters import ElectricityMeter, Meter, Mishap, WaterMeter
from connectors.tuoqiang.simulator.server import TuoqiangSimulator
from connectors.tuoqiang.simulator.state import Collector

__all__ = [
    "Collector",
    "ElectricityMeter",
    "Meter",
    "Mishap",
    "TuoqiangSimulator",
    "WaterMeter",
    "demo",
]
