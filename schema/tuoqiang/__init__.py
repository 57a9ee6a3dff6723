"""Prepaid meters."""

from strawberry.tools import merge_types

from schema.tuoqiang import changes, devices, exports, money, reads, registry
from schema.tuoqiang.devices import Collector, ElectricityMeter, MeterRegister, WaterMeter

__all__ = ["RESULTS", "TYPES", "Mutation", "Query"]

Query = merge_types("Query", (devices.Query, exports.Query))
Mutation = merge_types(
    "Mutation", (registry.Mutation, changes.Mutation, money.Mutation, reads.Mutation)
)
TYPES = [Collector, ElectricityMeter, WaterMeter, MeterRegister]
RESULTS = [
    reads.MeterReadout,
    money.RechargeReceipt,
    money.ResetReceipt,
    registry.RegistrationReceipt,
]
