"""The sections of a spec as plain data: their keys, and the type of each."""
