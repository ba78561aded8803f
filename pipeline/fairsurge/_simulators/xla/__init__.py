"""All that knows how XLA compiles, and the cache of what it has compiled."""
