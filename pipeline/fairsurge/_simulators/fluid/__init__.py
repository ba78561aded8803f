"""The integrator of the fluid model, in JAX."""
