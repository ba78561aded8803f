"""Polynomials in Bernstein form on an interval. The coefficients' range encloses the values."""

from math import comb

import numpy as np

from fairsurge._model.arrays import Array, stack
from fairsurge._model.curve import Piece


def bernstein(coefficients: Array, low: Array, high: Array) -> Array:
    """From the terms of a polynomial, lowest power first, to its form on [low, high]."""
    terms, degree = list(coefficients), len(coefficients) - 1
    for start in range(degree):  # move the origin to `low`
        for k in reversed(range(start, degree)):
            terms[k] = terms[k] + low * terms[k + 1]
    power = width = high - low
    for k in range(1, degree + 1):
        terms[k] = terms[k] * (power / comb(degree, k))
        power = power * width
    for start in range(degree):  # Pascal's triangle
        for k in reversed(range(start, degree)):
            terms[k + 1] = terms[k + 1] + terms[k]
    return stack(terms)


def of_piece(piece: Piece, low: Array, high: Array) -> Array:
    return bernstein(piece.terms, piece.offset(low), piece.offset(high))


def product(x: Array, y: Array) -> Array:
    m, n = len(x) - 1, len(y) - 1
    if min(m, n) == 0:
        return x * y
    # In the basis without its binomial factors, a product is a plain convolution.
    x, y = (each * _binomials(each) for each in ((x, y) if m <= n else (y, x)))
    result = np.zeros((m + n + 1, *np.broadcast_shapes(x.shape[1:], y.shape[1:])))
    for k, coefficient in enumerate(x):
        result[k : k + len(y)] += coefficient * y
    result *= 1 / _binomials(result)
    return result


def _binomials(x: Array) -> Array:
    return np.array([float(comb(len(x) - 1, k)) for k in range(len(x))], ndmin=x.ndim).T


def added(x: Array, y: Array) -> Array:
    degree = max(len(x), len(y)) - 1
    return elevated(x, degree) + elevated(y, degree)


def elevated(x: Array, degree: int) -> Array:
    """The same polynomial with that degree. A constant stays one coefficient, which broadcasts."""
    if len(x) in (1, degree + 1):
        return x
    return product(x, np.ones((degree - len(x) + 2, *[1] * (x.ndim - 1))))


def composed(outer: Piece, inner: Array) -> Array:
    x, result = outer.offset(inner), outer.terms[-1][None]
    for term in reversed(outer.terms[:-1]):
        result = product(result, x) + term
    return result


def differentiated(x: Array, width: Array) -> Array:
    return np.diff(x, axis=0) * ((len(x) - 1) / width) if len(x) > 1 else 0 * x
