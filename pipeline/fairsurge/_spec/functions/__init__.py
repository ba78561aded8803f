"""Python functions as curves. Loading turns each into knots, so that a spec stays data."""
