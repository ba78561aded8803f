"""Users of several classes with no label, each class with a linear drop-out of its own."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fairsurge._fit.inference.likelihood import Likelihood
from fairsurge._model.arrays import Array

_GRAIN = 0.1  # users whose numbers differ by less than this share are taken together


class Waits(NamedTuple):
    """All that the likelihood needs of a user, or the means of a cell of like users."""

    length: Array
    price_time: Array  # the integral of the price over the wait
    last_price: Array  # at the exit; 0 without one
    exited: Array

    def cells(self) -> tuple["Waits", Array]:
        """The cells, and each user's. Means keep the error to second order in the grain."""
        code = self.exited.astype(np.int64)
        for x in (self.length, self.price_time / self.length.clip(min=1e-300), self.last_price):
            least = 0.02 * x.mean() or 1.0
            code = code * 1024 + np.ceil(np.log1p(x / least) / _GRAIN).astype(int).clip(max=1023)
        _, cell, users = np.unique(code, return_inverse=True, return_counts=True)
        return Waits(*(np.bincount(cell, column) / users for column in self)), cell


@dataclass(kw_only=True)
class MixedPatience(Likelihood):
    """The unknowns are K_R, r1 and r2 of each class in turn.

    Admission is the same for all classes, so it drops out. What is left is a Poisson process of
    arrivals, each marked with its wait.
    """

    waits: Waits
    users: Array  # in each cell
    exposure: float  # for arrivals

    def deviance(self, values: Array) -> tuple[float, Array]:
        intensity, scores = self._scored(values)
        gradient = -scores @ self.users
        gradient[::3] += self.exposure
        return 2 * (self.exposure * values[::3].sum() - self.users @ intensity), 2 * gradient

    def information(self, values: Array) -> Array:
        scores = self._scored(values)[1]
        return scores * self.users @ scores.T

    def log_density(self, values: Array) -> Array:
        """Of one user's wait, in each cell."""
        return self._scored(values)[0] - np.log(values[::3].sum())

    def _scored(self, values: Array) -> tuple[Array, Array]:
        """The log of the intensity at each cell, and its derivatives (key, cell)."""
        length, price_time, last_price, exited = self.waits
        K, r1, r2 = values.reshape(-1, 3).T[:, :, None]
        exponent = -r1 * price_time - r2 * length
        staying = np.exp(exponent - (largest := exponent.max(axis=0)))
        least = 1e-9 * self.unknowns[2].size
        density = staying * np.where(exited, r1 * last_price + r2 + least, 1.0)
        intensity = (K * density).sum(axis=0).clip(min=1e-100)
        by_r1 = K * (staying * exited * last_price - density * price_time)
        by_r2 = K * (staying * exited - density * length)
        scores = np.stack([density, by_r1, by_r2], axis=1).reshape(len(values), -1)
        return np.log(intensity) + largest, scores / intensity
