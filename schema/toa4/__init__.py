"""Oil-filled equipment, its samples and their analysis."""

from schema.toa4.commands import ImportReport, Mutation, OilAnalysisReport
from schema.toa4.devices import Equipment, OilGas, OilSample, OilTank
from schema.toa4.queries import Query

__all__ = ["RESULTS", "TYPES", "Mutation", "Query"]

TYPES = [Equipment, OilTank, OilGas, OilSample]
RESULTS = [ImportReport, OilAnalysisReport]
