"""Coherent's MTS: a service that dials meters and reports what it read."""

from connectors.mts.client import MtsClient
from connectors.mts.features import NotOffered
from connectors.mts.settings import MtsSettings

__all__ = ["MtsClient", "MtsSettings", "NotOffered"]
