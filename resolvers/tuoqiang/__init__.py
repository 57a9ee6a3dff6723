"""Prepaid meters."""

from resolvers.tuoqiang.exports import PaymentsExport
from resolvers.tuoqiang.source import TuoqiangSource

SOURCE = TuoqiangSource
EXPORTS = (PaymentsExport,)
