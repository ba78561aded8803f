"""Polynomials in exact arithmetic, lowest power first, and where they are 0."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby, pairwise, zip_longest
from math import factorial, lcm
from typing import NamedTuple, TypeVar

# A zero is enclosed in an interval of 2⁻⁷² of its value. A multiple zero cannot be told from a
# cluster that small, which spares the greatest common divisors that make Sturm sequences slow.
_NARROWEST = 2**72

_Exact = TypeVar("_Exact", int, Fraction)


class Span(NamedTuple):
    """An interval, or a point, on which a function has one sign. 0 also marks an enclosed zero."""

    low: Fraction
    high: Fraction
    sign: int


def value(p: Sequence[Fraction], x: Fraction) -> Fraction:
    result = Fraction(0)
    for term in reversed(p):
        result = result * x + term
    return result


def slope(p: Sequence[Fraction]) -> list[Fraction]:
    return [power * term for power, term in enumerate(p)][1:] or [Fraction(0)]


def plus(p: Sequence[_Exact], q: Sequence[_Exact]) -> list[_Exact]:
    return [a + b for a, b in zip_longest(p, q, fillvalue=0 * p[0])]


def times(p: Sequence[_Exact], q: Sequence[_Exact]) -> list[_Exact]:
    product = [0 * p[0]] * (len(p) + len(q) - 1)
    for i, a in enumerate(p):
        for j, b in enumerate(q):
            product[i + j] += a * b
    return product


def composed(outer: Sequence[Fraction], inner: Sequence[Fraction]) -> list[Fraction]:
    result = [outer[-1]]
    for term in reversed(outer[:-1]):
        result = plus(times(result, inner), [term])
    return result


def whole(*polynomials: Sequence[Fraction]) -> list[list[int]]:
    """All times one positive number that makes them integers, which multiply far quicker."""
    scale = lcm(*(term.denominator for p in polynomials for term in p))
    return [[term.numerator * (scale // term.denominator) for term in p] for p in polynomials]


def signs(p: Sequence[int], low: Fraction, high: Fraction) -> list[Span]:
    """The signs on [low, high], for 0 ≤ low < high, of p in the share of the way between them."""
    width, hull = high - low, _bernstein(p)
    cells = [(0, 0, 1, _sign(hull[0])), *_cells(hull, high // width), (1, 1, 1, _sign(hull[-1]))]
    spans = []
    for sign, group in groupby(cells, key=lambda cell: cell[-1]):
        run = list(group)
        first, last = Fraction(run[0][0], run[0][2]), Fraction(run[-1][1], run[-1][2])
        spans.append(Span(low + width * first, low + width * last, sign))
    return spans


def zeros(p: Sequence[Fraction], low: Fraction, high: Fraction) -> list[Fraction]:
    """The zeros of that p strictly between `low` and `high`. A straight line's is exact."""
    if len(p) == 2 and p[1]:
        found = [low - (high - low) * p[0] / p[1]]
    else:
        found = [span.low for span in signs(whole(p)[0], low, high) if not span.sign]
    return [x for x in found if low < x < high]


def _sign(x: int) -> int:
    return (x > 0) - (x < 0)


def _bernstein(p: Sequence[int]) -> list[int]:
    """The coefficients in Bernstein's basis on [0, 1], times a positive number."""
    degree, hull = len(p) - 1, []
    row = [term * factorial(k) * factorial(degree - k) for k, term in enumerate(p)]
    while row:
        hull.append(row[0])
        row = [a + b for a, b in pairwise(row)]
    return hull


def _cells(hull: list[int], reach: int) -> Iterator[tuple[int, int, int, int]]:
    """(first, last, parts, sign), ascending: the sign from first/parts to last/parts.

    A polynomial has no zero within a cell in which its coefficients keep one sign. The others
    are halved by de Casteljau's scheme. The interval's end lies `reach` of its widths from 0.
    """
    pending = [(hull, 0, 1)]
    while pending:
        hull, first, parts = pending.pop()
        if first % 2 and not hull[0]:
            yield first, first, parts, 0
        least, most = min(hull), max(hull)
        if least >= 0 or most <= 0:
            yield first, first + 1, parts, _sign(least + most)
        elif (reach - 1) * parts + first >= _NARROWEST:
            yield first, first + 1, parts, 0
        else:
            left, right = [], []
            while hull:
                left.append(hull[0] << len(hull) - 1)
                right.append(hull[-1] << len(hull) - 1)
                hull = [a + b for a, b in pairwise(hull)]
            pending += [(right[::-1], 2 * first + 1, 2 * parts), (left, 2 * first, 2 * parts)]
