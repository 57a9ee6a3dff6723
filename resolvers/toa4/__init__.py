"""Oil-filled equipment, its samples and their analysis."""

from resolvers.toa4.source import Toa4Source

SOURCE = Toa4Source
