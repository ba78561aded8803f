"""The integrals of the twins, as a part of the solver's vector."""

from typing import Any

from fairsurge._model.arrays import Array
from fairsurge._simulators.reference.twins import TWINS, Moment


class Totals:
    def __init__(self, example: Moment):
        """The example shows which rates have an entry for each class."""
        self._rates = []
        self._places: dict[str, int | slice] = {}
        length = 0
        for name, twin in TWINS.items():
            if twin.rate:
                per_class = isinstance(twin.rate(example), list)
                first, length = length, length + (len(example.R) if per_class else 1)
                self._places[name] = slice(first, length) if per_class else first
                self._rates.append((self._places[name], twin.rate))
        self._length = length

    def rates(self, now: Moment) -> list[float]:
        vector: Any = [0.0] * self._length
        for place, rate in self._rates:
            vector[place] = rate(now)
        return vector

    def by_name(self, vector: Array) -> dict[str, Array]:
        return {name: vector[place] for name, place in self._places.items()}
