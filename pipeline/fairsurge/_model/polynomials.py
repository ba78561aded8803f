"""Polynomials as sequences of terms, lowest power first."""

from fairsurge._model.arrays import Array


def polynomial(terms: Array, x: Array) -> Array:
    """The value at x, by Horner's rule."""
    value = terms[-1]
    for k in reversed(range(len(terms) - 1)):
        value = value * x + terms[k]
    return value


def derivative(terms: Array) -> list[Array]:
    return [terms[k] if k == 1 else k * terms[k] for k in range(1, len(terms))] or [0 * terms[0]]
