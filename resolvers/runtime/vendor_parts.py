"""The alert kinds and thresholds of all vendors, put together."""

from enum import StrEnum
from typing import TYPE_CHECKING, Any

from pydantic import create_model

from resolvers.base.policy import SharedThresholds
from resolvers.services.conditions import MEANINGS
from resolvers.sources.source import source_class
from resolvers.vendors import Vendor

_SOURCES = [source_class(vendor) for vendor in Vendor]

ALERT_KINDS = {
    str(kind): meaning
    for kinds in (MEANINGS, *(source.alert_kinds for source in _SOURCES))
    for kind, meaning in kinds.items()
}
"""Each with its description."""

if TYPE_CHECKING:  # A type checker cannot follow classes that are made as the program runs.
    AnyAlertKind = StrEnum
    Thresholds = SharedThresholds
else:
    AnyAlertKind = StrEnum("AlertKind", {kind: kind for kind in ALERT_KINDS})
    _models: Any = filter(None, (source.thresholds_model for source in _SOURCES))
    Thresholds = create_model("Thresholds", __base__=(SharedThresholds, *_models))
