"""Carries settings and commands to a gateway, and confirms them by reading back."""

from resolvers.episensor.drivers.commands import CommandDriver
from resolvers.episensor.drivers.gateway import GatewayDriver
from resolvers.episensor.drivers.results import ReadBack, SensorCommandReport
from resolvers.episensor.drivers.settings import SettingsDriver

__all__ = ["CommandDriver", "GatewayDriver", "ReadBack", "SensorCommandReport", "SettingsDriver"]
