"""One model's four curves, read from their raw numbers: as floats, and as exact fractions."""

from bisect import bisect_left, bisect_right
from fractions import Fraction
from itertools import pairwise
from math import comb, inf
from typing import NamedTuple

import numpy as np

from fairsurge._errors import FairsurgeError
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.reference import rational

# Fitting a piece's terms leaves an error of at most this share of their sum.
ROUNDING = 2e-14


class Arch(NamedTuple):
    """One piece of a curve in floats, continued beyond its ends."""

    start: float
    terms: list[float]  # highest power first

    def at(self, x: float) -> float:
        result, offset = 0.0, x - self.start
        for term in self.terms:
            result = result * offset + term
        return result

    def slope(self, x: float) -> float:
        terms = [power * term for power, term in enumerate(reversed(self.terms))]
        return Arch(self.start, terms[:0:-1]).at(x)

    def rounding(self, x: float) -> float:
        return ROUNDING * Arch(self.start, [abs(term) for term in self.terms]).at(x)


class ExactArch(NamedTuple):
    start: Fraction
    terms: list[Fraction]  # lowest power first

    def at(self, x: Fraction) -> Fraction:
        return rational.value(self.terms, x - self.start)

    def slope(self, x: Fraction) -> Fraction:
        return rational.value(rational.slope(self.terms), x - self.start)

    def of(self, inner: list[Fraction]) -> list[Fraction]:
        """The polynomial that results if x is the polynomial `inner`."""
        return rational.composed(self.terms, rational.plus(inner, [-self.start]))


class Spline:
    """A curve without its empty pieces. It is monotone, and keeps its sign, between its `nodes`."""

    def __init__(self, breaks: Array, terms: Array, end: float = inf):
        """Nodes are sought up to `end`."""
        if not np.isfinite(terms).all():
            raise FairsurgeError("SciPy could not follow this model, since a curve overflows.")
        self.arches = []
        spans = pairwise([0.0, *breaks.tolist(), inf])
        for (start, stop), own in zip(spans, terms[::-1].T.tolist(), strict=True):
            if start < stop:
                first = next((k for k, term in enumerate(own) if term), -1)
                self.arches.append(Arch(start, own[first:]))
        self.starts = self.nodes = [arch.start for arch in self.arches]
        self._exact: dict[int, ExactArch] = {}
        if len(self.arches) == 1 and end < inf:
            low, high = Fraction(0), Fraction(end)
            p = self.exact(low).of([low, high])
            found = [*rational.zeros(p, low, high), *rational.zeros(rational.slope(p), low, high)]
            self.nodes = sorted({0.0, *map(float, found)})

    def at(self, x: float) -> float:
        return self.arch(x).at(x)

    def arch(self, x: float) -> Arch:
        return self.arches[self._index(x)]

    def exact(self, x: Fraction) -> ExactArch:
        """The piece that holds at x, made to meet the next one exactly."""
        if (index := self._index(x)) not in self._exact:
            arch, *later = self.arches[index : index + 2]
            own = ExactArch(Fraction(arch.start), [Fraction(term) for term in arch.terms[::-1]])
            self._exact[index] = _joined(own, *later) if later else own
        return self._exact[index]

    def nodes_within(self, low: float | Fraction, high: float | Fraction) -> list[float]:
        return self.nodes[bisect_right(self.nodes, low) : bisect_left(self.nodes, high)]

    def bounds(self, low: float, high: float) -> tuple[float, float]:
        """On the exact curve's values from `low` to `high`, with ample room for rounding."""
        least, most = inf, -inf
        for x in (low, *self.nodes_within(low, high), high):
            index = self._index(x)
            arch, (reach, *_) = self.arches[index], self.starts[index + 1 : index + 2] or [x]
            value, slack = arch.at(x), 100 * arch.rounding(reach)
            least, most = min(least, value - slack), max(most, value + slack)
        return max(least, 0.0), max(most, 0.0)

    def _index(self, x: float | Fraction) -> int:
        return max(bisect_right(self.starts, x) - 1, 0)


class Curves(NamedTuple):
    price: Spline
    dropout: list[Spline]
    alpha: Spline  # not cut off
    service: Spline
    cap: float

    @classmethod
    def of(cls, m: Parameters) -> "Curves":
        """Those of a batch of one."""
        price, dropout, alpha, service = (
            (curve.breaks[..., 0], curve.terms[..., 0])
            for curve in (m.price, m.dropout, m.alpha, m.service)
        )
        classes = [Spline(*(part[..., i] for part in dropout)) for i in range(len(m.K_R))]
        admission = Spline(*alpha, end=m.q_max.item())
        return cls(Spline(*price), classes, admission, Spline(*service), m.cap.item())

    def nodes(self) -> list[float]:
        """From 0 to the cap. Between two of them the price, α and μ are each one monotone piece."""
        curves = self.price, self.alpha, self.service
        return sorted({0.0, self.cap}.union(*(each.nodes_within(0, self.cap) for each in curves)))

    def levels_between(self, *prices: float | Fraction) -> set[float]:
        """Those prices strictly between the two at which some class's drop-out has a break."""
        return {level for f in self.dropout for level in f.nodes_within(*sorted(prices))}

    def admits(self, q: float | Fraction) -> bool:
        """Whether α(q) is positive by more than the rounding in its terms."""
        arch = self.alpha.arch(float(q))
        return arch.at(float(q)) > arch.rounding(float(q))

    def full_service(self) -> tuple[float, float]:
        """q_c and μ*: where the service rate first is highest, and that rate."""
        q_c = max(self.service.starts, key=self.service.at)
        return q_c, self.service.at(q_c)


def _joined(arch: ExactArch, following: Arch) -> ExactArch:
    """Without the rounding that leaves a step at the piece's end, or a slope where it is level.

    Either would add zeros to G. In Bernstein's basis the last coefficient is the value at the end,
    and each neighbour that equals an end's coefficient makes one more derivative 0 there.
    """
    width, degree = Fraction(following.start) - arch.start, max(len(arch.terms) - 1, 1)
    ends = arch.terms[0], Fraction(following.terms[-1])
    scaled = [term * width**k for k, term in enumerate(arch.terms)]
    rounding, hull = ROUNDING * sum(map(abs, scaled)), [ends[0]]
    for i in range(1, degree):
        inner = sum((a * comb(i, k) / comb(degree, k) for k, a in enumerate(scaled)), Fraction(0))
        hull.append(next((end for end in ends if abs(inner - end) <= rounding), inner))
    hull.append(ends[1])
    terms = []
    for k in range(degree + 1):
        terms.append(hull[0] * comb(degree, k) / width**k)
        hull = [b - a for a, b in pairwise(hull)]
    return ExactArch(arch.start, terms)
