"""Users' own alert rules: what they say, what they cover, and how readings are judged."""
