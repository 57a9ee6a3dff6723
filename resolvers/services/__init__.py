"""What a gateway has one of and sources are handed: cache, feeds, events, links, sites, history."""
