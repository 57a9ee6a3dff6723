"""The alert kinds and thresholds of all vendors. Importing this loads none of them."""

from functools import cache
from typing import TYPE_CHECKING, Any

from pydantic import create_model

from resolvers.base.policy import SharedThresholds
from resolvers.services.conditions import MEANINGS
from resolvers.sources.source import source_class
from resolvers.vendors import Vendor


@cache
def alert_kinds() -> dict[str, str]:
    """Each with its description."""
    declared = (MEANINGS, *(source_class(vendor).alert_kinds for vendor in Vendor))
    return {str(kind): meaning for kinds in declared for kind, meaning in kinds.items()}


def __getattr__(name: str) -> Any:
    """`Thresholds`, the configuration's `[alerts]` table, is made when it is first asked for."""
    if name != "Thresholds":
        raise AttributeError(name)
    return _thresholds()


@cache
def _thresholds() -> type[SharedThresholds]:
    # A vendor that imports it has no source yet, and so cannot add keys of its own.
    sources = (getattr(vendor.module_in("resolvers"), "SOURCE", None) for vendor in Vendor)
    models: Any = filter(None, (source and source.thresholds_model for source in sources))
    return create_model("Thresholds", __base__=(SharedThresholds, *models))


if TYPE_CHECKING:
    Thresholds = SharedThresholds
