from connectors.gauges.simulator.fleet import demo

__all__ = ["demo"]
