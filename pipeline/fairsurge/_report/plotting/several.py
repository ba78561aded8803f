"""One result, a list of them, or a mapping of labels to them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias, TypeVar, runtime_checkable

import xarray as xr
from matplotlib.figure import Figure

from fairsurge._errors import SpecError
from fairsurge._report.figures import style
from fairsurge._report.figures.trajectories import MOST_CURVES
from fairsurge._report.labels import shortened


@runtime_checkable
class Study(Protocol):
    """What `optimize` returns. Naming its class would make every figure wait for Optuna."""

    @property
    def summary(self) -> Mapping[str, Any]: ...

    @property
    def trials(self) -> xr.Dataset: ...

    @property
    def study(self) -> Any: ...


_One = TypeVar("_One")
Several: TypeAlias = _One | Sequence[_One] | Mapping[Any, _One]
Json = Mapping[str, Any]

# What a function draws: a key that such a result has, and where one comes from.
_KINDS = {
    "runs": ("status", "a Dataset of `simulate`, `evaluate` or `sweep`"),
    "indices": ("first_order", "the Dataset of `sensitivity`"),
    "trials": ("on_front", "what `optimize` returns, or its `trials`"),
    "study": ("winner", "what `optimize` returns, or its `summary`"),
    "comparison": ("recommended", "what `compare` returns"),
    "analysis": ("fixed_points", "what `analyze` returns"),
    "fit": ("estimates", "what `fit` returns"),
}


def by_label(results: Any) -> dict[str | int, Any]:
    """Results that have no labels get their places, from 1."""
    if isinstance(results, list | tuple):
        return dict(enumerate(results, start=1))
    if _holds_results(results):
        return {str(label): each for label, each in results.items()}
    return {1: results}


def labelled(results: Any, kind: str) -> dict[str | int, Any]:
    """As `by_label`, and checked. A study stands for its part of that kind."""
    key, wanted = _KINDS[kind]
    # A part of a result may hold only mappings too, but its key does not lead to another result.
    is_one = _has(results, key) and not (_has(results[key], key) or isinstance(results[key], Study))
    found: dict[str | int, Any] = {1: results} if is_one else by_label(results)
    if not 1 <= len(found) <= MOST_CURVES:
        raise SpecError(f"a figure takes from 1 to {MOST_CURVES} results, got {len(found)}")
    for label, each in found.items():
        if isinstance(each, Study):
            found[label] = each.trials if kind == "trials" else each.summary
        if not _has(found[label], key):
            raise SpecError(f"this figure takes {wanted}, or several; got a {type(each).__name__}")
    return found


def _has(value: Any, key: str) -> bool:
    return isinstance(value, Mapping) and key in value


def _holds_results(value: Any) -> bool:
    """A result is a mapping too, but not of results alone."""
    is_plain = isinstance(value, Mapping) and not isinstance(value, xr.Dataset)
    return is_plain and all(isinstance(each, Mapping | Study) for each in value.values())


def stacked(draw: Callable[..., Figure], results: Any, kind: str, *arguments: Any) -> Figure:
    """One result's figure, or those of several beneath one another, each under its label."""
    found = labelled(results, kind)
    return in_rows({label: (each, *arguments) for label, each in found.items()}, draw)


@style.styled
def in_rows(calls: Mapping[str | int, tuple[Any, ...]], draw: Callable[..., Figure]) -> Figure:
    if calls.keys() == {1}:
        return draw(*calls[1])
    titles = [shortened(x) if isinstance(x, str) else f"result {x}" for x in calls]
    with style.stack(titles) as figure:
        for arguments in calls.values():
            draw(*arguments)
    return figure
