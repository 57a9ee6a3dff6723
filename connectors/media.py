"""What a meter of any vendor measures out."""

from enum import StrEnum


class Medium(StrEnum):
    ELECTRICITY = "electricity"
    WATER = "water"
