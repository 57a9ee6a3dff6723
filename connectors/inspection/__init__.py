"""A read-only look at a live account: which of a connector's assumptions hold there.

A vendor takes part with `resolvers/<vendor>/assumptions.py`, which has `inspect` and `PLAIN`.
"""

from connectors.inspection.fields import wire_names
from connectors.inspection.findings import Inspection, Topic, records_in
from connectors.inspection.masking import Plain

__all__ = ["Inspection", "Plain", "Topic", "records_in", "wire_names"]
