"""Names and numbers as a reader sees them, in figures and on the page."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from fairsurge._model.outcomes import OUTCOMES
from fairsurge._sweep.run_statistics import HIGH, LOW
from fairsurge._text import in_words

NEVER, SELDOM = "never recovers", "most runs do not clear"
KNOTTED = "knots"  # what stands for the name of a price that has none
RECOVERY_TIMES = ("bounce_back_time", "clearing_time", "worst_episode_bounce_back_time")
_ENDS = {LOW: "lower", HIGH: "upper"}


def number(value: Any, digits: int = 4) -> str:
    """`value` to `digits` significant digits. Text and whole numbers are left as they are."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "no value"
    if isinstance(value, float):
        rounded = float(f"{value:.{digits}g}")
        text = f"{value:,.0f}" if 10**digits <= abs(rounded) < 1e9 else f"{value:.{digits}g}"
        return text.replace("inf", "∞")
    return str(value)


def percent(share: float | None, decimals: int = 1) -> str:
    """A share that is not zero never reads as zero."""
    if share is None:
        return number(share)
    text = f"{share:.{decimals}%}"
    return f"{number(100 * share, 1)}%" if share and not float(text[:-1]) else text


def outcome_value(name: str, value: float | None, had_time: bool = True) -> str:
    """JSON has no infinity, so a time of recovery that is None is an infinite one."""
    if name in RECOVERY_TIMES and value in (None, math.inf):
        return NEVER if had_time else "not measured"
    return number(value)


def price_name(price: Any) -> str | None:
    """Of a spec's `price`."""
    return KNOTTED if isinstance(price, Mapping) else price


def price_words(price: Any) -> str:
    """A spec's `price` in a sentence."""
    if not isinstance(price, Mapping):
        return f"{price} price"
    return f"price through {count} knots" if (count := len(price["knots"])) > 1 else "flat price"


def axis_label(name: str, units: str | None = None) -> str:
    """An outcome's name with its units, unless it is a pure number."""
    if name in _ENDS:
        return f"chance of not clearing, {_ENDS[name]} bound"
    if units is None and name in OUTCOMES:
        units = OUTCOMES[name].units
    return in_words(name) if units in (None, "1") else f"{in_words(name)} ({units})"


def setting(key: str, value: Any) -> str:
    """A name speaks for itself; a number needs its key."""
    value = np.asarray(value).item()
    return value if isinstance(value, str) else f"{key} = {number(value, 6)}"


def point_label(point: xr.Dataset, dims: tuple[str, ...]) -> str:
    """Where `point` lies along `dims`."""
    return ", ".join(setting(dim, point[dim].values) for dim in dims if dim in point.coords)


def fixed_keys(results: xr.Dataset) -> tuple[str, ...]:
    """The keys at which `results` were cut from a larger sweep."""
    return tuple(str(key) for key, value in results.coords.items() if not value.dims)


def shortened(text: str, length: int = 40) -> str:
    """A user's name, cut so that it cannot crowd out a figure."""
    text = " ".join(text.split())
    return text if len(text) <= length else text[: length - 1] + "…"
