"""Whether a class is better taken as a mixture of several, judged on held-out users."""

from dataclasses import dataclass, replace

import numpy as np

from fairsurge._fit.draft import Draft
from fairsurge._fit.inference.estimates import Inference, infer
from fairsurge._fit.inference.likelihood import Unknown
from fairsurge._fit.inference.mixed_patience import MixedPatience, Waits
from fairsurge._fit.inference.optimum import Optimum, nearest
from fairsurge._fit.records.history import Event
from fairsurge._fit.records.visits import VisitHistory
from fairsurge._fit.wanted import of_class
from fairsurge._model.arrays import Array

KEYS = ("K_R", "r1", "r2")
_FOLDS = 4
_CLEAR = 2.0  # standard errors, by which more classes must predict better
_SPREADS = (2.0, 6.0)  # between the rates of neighbouring classes, at the two starts


@dataclass
class Candidate:
    classes: int
    gain: float  # in the log-likelihood of held-out users, over one class
    error: float  # its standard error


@dataclass
class Mixture:
    user_class: int
    candidates: list[Candidate]
    chosen: int
    is_adopted: bool  # whether the fitted spec has these classes
    shares: list[float]
    rates: list[float]  # of drop-out, at the mean price


class Splitter:
    """Class i as up to `most` classes. The first keeps its number, and the rest get new ones."""

    def __init__(self, draft: Draft, history: VisitHistory, price: Array, i: int) -> None:
        arrived, left, exited = history.waits([i], Event.EXIT)
        integral = history.integral(price)
        last_price = price[np.searchsorted(history.edges, left).clip(min=1) - 1] * exited
        price_time = (integral(left) - integral(arrived)).clip(min=0)
        self.waits, self.cell = Waits(left - arrived, price_time, last_price, exited).cells()
        self.draft, self.user_class = draft, i
        self.exposure = draft.scale * (history.end - history.start)
        self.rate = max(exited.sum(), 1) / (left - arrived).sum()
        self.price = price_time.sum() / (left - arrived).sum()

    def choose(self, most: int, random: np.random.Generator) -> tuple[list[Candidate], int]:
        """By cross-validation: each user is predicted by the fit to the other folds."""
        fold = random.integers(_FOLDS, size=len(self.cell))
        size = len(self.waits.length)
        held_out = np.bincount(fold * size + self.cell, minlength=_FOLDS * size).reshape(_FOLDS, -1)
        densities = []
        for count in range(1, most + 1):
            whole = self.likelihood(count)
            folds = (replace(whole, users=whole.users - users) for users in held_out)
            densities.append(np.array([whole.log_density(self._optimum(x).values) for x in folds]))

        def gain(count: int, over: int) -> tuple[float, float]:
            each = densities[count - 1] - densities[over - 1]
            total = float((held_out * each).sum())
            return total, float(np.sqrt((held_out * (each - total / len(fold)) ** 2).sum()))

        chosen = 1
        for count in range(2, most + 1):
            total, error = gain(count, chosen)
            chosen = count if total > max(_CLEAR * error, 1) else chosen
        return [Candidate(count, *gain(count, 1)) for count in range(1, most + 1)], chosen

    def likelihood(self, count: int) -> MixedPatience:
        model, users = self.draft.spec.model, np.bincount(self.cell)
        arrivals, slope = users.sum() / self.exposure, self.rate / (self.price or self.rate)
        guesses = {"K_R": arrivals / count, "r1": slope / 2, "r2": self.rate / 2}
        unknowns = []
        for number in self.numbers(count):
            for name, guess in guesses.items():
                key = of_class(name, self.user_class, model)
                unknown = Unknown(f"{name}[{number}]", guess, guess, 2 * guess)
                if name != "K_R" and self.can_adopt and key not in self.draft.wanted:
                    unknown = self.draft.unknown(key, guess, 2 * guess)._replace(key=unknown.key)
                unknowns.append(unknown)
        return MixedPatience(
            unknowns=unknowns, waits=self.waits, users=users, exposure=self.exposure
        )

    def numbers(self, count: int) -> list[int]:
        first_new = self.draft.spec.classes
        return [self.user_class, *range(first_new, first_new + count - 1)]

    @property
    def can_adopt(self) -> bool:
        K_R, r1, r2 = (of_class(name, self.user_class, self.draft.spec.model) for name in KEYS)
        return K_R in self.draft.wanted and not {r1, r2}.isdisjoint(self.draft.wanted)

    def optimum(self, count: int) -> Array:
        """K_R, r1 and r2 (class, key), from the most patient class to the least."""
        parts = self._optimum(self.likelihood(count)).values.reshape(-1, 3)
        return parts[(parts[:, 1] * self.price + parts[:, 2]).argsort()]

    def inference(self, parts: Array) -> Inference:
        likelihood, values = self.likelihood(len(parts)), parts.ravel()
        # Each class's own rates set the sizes and the placeholders of its keys.
        rates = np.repeat((parts[:, 1] * self.price + parts[:, 2]) / self.rate, 3).clip(min=0.01)
        likelihood.unknowns = [
            x._replace(start=x.start * k, size=x.size * k) if x.is_free and j % 3 else x
            for j, (x, k) in enumerate(zip(likelihood.unknowns, rates, strict=True))
        ]
        return infer(likelihood, nearest(likelihood, values, likelihood.each("is_free")))

    def _optimum(self, likelihood: MixedPatience) -> Optimum:
        free, count = likelihood.each("is_free"), len(likelihood.unknowns) // 3
        powers = np.outer(np.arange(count) - (count - 1) / 2, [0, 1, 1]).ravel() * free
        starts = (likelihood.each("start") * spread**powers for spread in _SPREADS[:count])
        return min((nearest(likelihood, x, free) for x in starts), key=lambda x: x.deviance)
