"""The prices that have a name. A new one is a function here: its arguments are its spec keys."""

import inspect
from collections.abc import Callable
from typing import NamedTuple

from fairsurge._model import knots
from fairsurge._model.arrays import PerModel
from fairsurge._model.curve import Curve


class Between(NamedTuple):
    """A key whose range depends on another's value: above one multiple of it, up to a second."""

    key: str
    other: str
    low: float
    high: float
    words: str


class NamedPrice(NamedTuple):
    curve: Callable[..., Curve]
    keys: tuple[str, ...]
    ranges: tuple[Between, ...]


PRICES: dict[str, NamedPrice] = {}


def _named(*ranges: Between) -> Callable[[Callable[..., Curve]], Callable[..., Curve]]:
    def register(curve: Callable[..., Curve]) -> Callable[..., Curve]:
        keys = tuple(inspect.signature(curve).parameters)
        PRICES[curve.__name__] = NamedPrice(curve, keys, ranges)
        return curve

    return register


@_named()
def surge(beta: PerModel) -> Curve:
    return Curve.polynomial([0, beta])


@_named()
def vanishing(beta: PerModel, q_m: PerModel) -> Curve:
    return saturated(beta, q_m, 2 * q_m)


@_named(Between("q_n", "q_m", 1, 2, "must lie above q_m, and be at most 2·q_m"))
def saturated(beta: PerModel, q_m: PerModel, q_n: PerModel) -> Curve:
    return knots.straight([(0, 0), (q_m, beta * q_m), (q_n, beta * (2 * q_m - q_n))])


PRICE_KEYS = tuple(dict.fromkeys(key for price in PRICES.values() for key in price.keys))
