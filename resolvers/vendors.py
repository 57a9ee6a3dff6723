"""The register of vendors."""

from enum import StrEnum
from importlib import import_module
from types import ModuleType


class Vendor(StrEnum):
    """One line here registers a vendor. Its value names its module in each layer."""

    MTS = "mts"
    TUOQIANG = "tuoqiang"
    EPISENSOR = "episensor"
    TOA4 = "toa4"

    def module_in(self, layer: str) -> ModuleType:
        return import_module(f"{layer}.{self.value}")
