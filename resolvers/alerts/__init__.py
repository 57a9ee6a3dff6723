"""Alerts that raise and clear by themselves."""
