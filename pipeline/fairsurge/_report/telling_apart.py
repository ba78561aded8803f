"""Labels for the models of several results that share a figure."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from fairsurge._report.labels import price_name
from fairsurge._report.sweep_view import models, stated_spec
from fairsurge._text import text

_MOST_KEYS = 3


def labelled_models(each: Mapping[str | int, xr.Dataset]) -> dict[str, xr.Dataset]:
    """A result under a number has no label of its own, and is named by what sets it apart."""
    stated = [_settings(results) for results in each.values()]
    points: dict[str, xr.Dataset] = {}
    for (given, results), own in zip(each.items(), stated, strict=True):
        found = models(results.compute())
        prefix = given if isinstance(given, str) else _difference(own, stated)
        for label, point in found.items():
            if prefix:
                label = prefix if len(found) == 1 else f"{prefix}: {label}"
            while label in points:
                label += "′"
            points[label] = point
    return points


def _settings(results: xr.Dataset) -> dict[str, Any]:
    spec = stated_spec(results)
    model = dict(spec.get("model", {}))
    if population := spec.get("population"):
        model |= {key: population[key] for key in ("scale", "seed")}
    return model


def _difference(own: dict[str, Any], stated: list[dict[str, Any]]) -> str:
    differing = [key for key in own if any(other.get(key) != own[key] for other in stated)]
    words = [_in_words(key, own[key], stated) for key in differing[:_MOST_KEYS]]
    return ", ".join(words + ["…"] * (len(differing) > _MOST_KEYS))


def _in_words(key: str, value: Any, stated: list[dict[str, Any]]) -> str:
    if key == "price" and (isinstance(value, str) or _forms(key, stated) == [value]):
        return price_name(value) or key
    if isinstance(value, dict) or (isinstance(value, list) and isinstance(value[0], dict)):
        return f"{key} {1 + _forms(key, stated).index(value)}"
    return f"{key} = {text(value)}"


def _forms(key: str, stated: list[dict[str, Any]]) -> list[Any]:
    """The distinct curves under that key, which are too long to spell out."""
    values = [x[key] for x in stated if isinstance(x.get(key), dict | list)]
    return [value for i, value in enumerate(values) if value not in values[:i]]
