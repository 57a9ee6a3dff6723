"""What a vendor supplies to the gateway: its `Source`, `Device`s and `Channel`s."""
