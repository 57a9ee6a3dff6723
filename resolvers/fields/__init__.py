"""How the fields that all vendors share are answered, for one request."""
