"""TOA4's RPC API: oil samples from transformers and switchgear, and their analysis, as CSV."""

from connectors.toa4.client import Toa4Client
from connectors.toa4.settings import Toa4Settings

__all__ = ["Toa4Client", "Toa4Settings"]
