"""Many models at once, block by block, into memory or into a store."""
