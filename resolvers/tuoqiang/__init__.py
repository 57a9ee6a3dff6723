"""Prepaid meters."""

from resolvers.tuoqiang.source import TuoqiangSource

SOURCE = TuoqiangSource
