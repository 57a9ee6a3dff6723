"""Meter tests."""

from schema.mts.commands import MeterTestDeletion, Mutation
from schema.mts.meter_tests import MeterTest, RemoteMeter, RemoteMeterChannel
from schema.mts.queries import Query

__all__ = ["RESULTS", "TYPES", "Mutation", "Query"]

TYPES = [RemoteMeter, RemoteMeterChannel]
RESULTS = [MeterTest, MeterTestDeletion]
