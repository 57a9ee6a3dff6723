"""Tuoqiang's API v2: prepaid electricity and water meters behind collectors."""

from connectors.tuoqiang.client import TuoqiangClient
from connectors.tuoqiang.settings import TuoqiangSettings

__all__ = ["TuoqiangClient", "TuoqiangSettings"]
