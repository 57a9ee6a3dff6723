"""How commands reach an EpiSensor gateway, and what reading back proves."""
