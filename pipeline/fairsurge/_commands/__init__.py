"""The public functions that do what a command does, where that takes several parts at once."""
