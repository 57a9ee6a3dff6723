"""Prepaid meters."""

from strawberry.tools import merge_types

from schema.tuoqiang import changes, money, reads, registry
from schema.tuoqiang.devices import Collector, ElectricityMeter, MeterRegister, Query, WaterMeter

__all__ = ["RESULTS", "TYPES", "Mutation", "Query"]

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
