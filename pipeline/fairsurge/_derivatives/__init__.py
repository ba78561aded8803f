"""The fluid model as a function that JAX can transform, with exact derivatives.

A *tangent* is a derivative by each of the keys that vary. They are its first axis.
"""
