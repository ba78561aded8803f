"""`sweep.draws`: cases that are drawn from the uncertainty of a fitted model."""

from collections.abc import Callable, Iterator
from typing import Annotated

import numpy as np
from pydantic import Field, TypeAdapter

from fairsurge._readers.places import Places
from fairsurge._spec import keys, limits, rules
from fairsurge._spec.fitted_keys import curve_of, in_force
from fairsurge._spec.inputs.merging import SWEEPS, Data, plain, section
from fairsurge._spec.sections.base import Count
from fairsurge._spec.sections.fitted import FittedKey
from fairsurge._spec.sections.problems import blaming
from fairsurge._spec.spec import Spec
from fairsurge._spec.values import Values

_FRESH_DRAWS = 1024
_ROUNDS = 50


def inline(data: Data, places: Places, validated: Callable[[Data, Places], Spec]) -> None:
    """Replace `draws` by `cases`, so that a stored spec keeps the very same ones."""
    tuned, design = section(data, ("sweep",)), section(data, ("design",))
    if tuned.get("draws") is not None and design and design.get("fresh") is None:
        design["fresh"] = plain(tuned) | {"draws": _FRESH_DRAWS}
        if sample := section(design, ("fresh", "sample")):
            design["fresh"]["draws"] = tuned["draws"]
            sample["seed"] = seed + 1 if isinstance(seed := sample.get("seed", 0), int) else seed
    for seed, path in enumerate(SWEEPS):
        if (count := (sweep := section(data, path)).pop("draws", None)) is None:
            continue
        with blaming(*path, "draws"):
            count = TypeAdapter(Annotated[Count, Field(le=limits.CASES)]).validate_python(count)
        if data.get("fitted") is None:
            message = "needs a fitted model; extend the spec that `fairsurge fit` wrote"
            raise places.error((*path, "draws"), message)
        if sweep.get("cases") is not None:
            raise places.error((*path, "draws"), "makes the cases; give `draws` or `cases`")
        spec = validated({name: data.get(name) for name in ("model", "fitted")}, places)
        taken = [*_taken(sweep, design)]
        drawn = {key: x for key, x in in_force(spec).items() if not _is_among(key, taken)}
        if not drawn:
            message = "has nothing to draw: the spec sets, sweeps or tunes every fitted key"
            raise places.error((*path, "draws"), message)
        if (cases := _valid_draws(spec, drawn, count, np.random.default_rng(seed))) is None:
            message = "nearly all draws are impossible models; check the errors and the ranges"
            raise places.error(("fitted",), message)
        sweep["cases"] = cases


def _taken(sweep: Data, design: Data) -> Iterator[str]:
    """The keys that the sweep varies already, and those that a study's designs decide."""
    yield from (*section(sweep, ("grid",)), *section(sweep, ("sample", "ranges")))
    compared = (section(design, ("compare", name)) for name in section(design, ("compare",)))
    for changes in (section(design, ("levers",)), section(design, ("baseline",)), *compared):
        # A design may give a curve another form, which has none of the fitted keys.
        yield from (curve_of(key) or key for key in changes)
    if design:
        yield "price"


def _is_among(key: str, taken: list[str]) -> bool:
    paths = [keys.split(name) for name in (key, curve_of(key) or key)]
    return any(path[: len(other)] == other for other in map(keys.split, taken) for path in paths)


def _valid_draws(
    spec: Spec, drawn: dict[str, FittedKey], count: int, random: np.random.Generator
) -> dict[str, list[float]] | None:
    kept = np.empty((len(drawn), 0))
    for _ in range(_ROUNDS):
        columns = _draws(spec, drawn, count, random)
        valid = rules.valid(Values(spec.model, columns))
        kept = np.hstack([kept, np.array([*columns.values()])[:, valid]])
        if kept.shape[1] >= count:
            return dict(zip(drawn, kept[:, :count].tolist(), strict=True))
    return None


def _draws(
    spec: Spec, drawn: dict[str, FittedKey], count: int, random: np.random.Generator
) -> dict[str, np.ndarray]:
    """Estimates are jointly normal, and placeholders uniform, from one Latin hypercube."""
    from scipy.special import ndtri  # SciPy is slow to load

    strata = random.permuted(np.tile(np.arange(count), (len(drawn), 1)), axis=1)
    shares = (strata + random.uniform(1e-9, 1, strata.shape)) / count
    normal = _correlation_root(spec, [*drawn]) @ ndtri(shares)
    columns = {}
    for (key, each), share, z in zip(drawn.items(), shares, normal, strict=True):
        if each.range and not each.follows:
            columns[key] = each.range[0] + share * (each.range[1] - each.range[0])
        else:
            columns[key] = each.value + (each.error or 0.0) * z
    for key, each in drawn.items():
        for other, slope in (each.follows or {}).items():
            if other in drawn:
                columns[key] = columns[key] + slope * (columns[other] - drawn[other].value)
    return _within_bounds(columns)


def _correlation_root(spec: Spec, names: list[str]) -> np.ndarray:
    """The symmetric root, which leaves a key that is correlated with none its own strata."""
    assert spec.fitted
    matrix = np.eye(len(names))
    for first, second, correlation in spec.fitted.correlations:
        if first in names and second in names:
            i, j = names.index(first), names.index(second)
            matrix[i, j] = matrix[j, i] = correlation
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(values.clip(min=0)) @ vectors.T


def _within_bounds(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A draw beyond a bound goes to the bound, as an estimate would."""
    highest: dict[str | None, np.ndarray] = {}
    for key, column in columns.items():
        if key.partition("[")[0] not in rules.ANY_SIGN:
            column = column.clip(0, 1 if key.startswith("alpha.shape") else None)
        if key.startswith("dropout"):  # it cannot fall from one knot to the next
            column = highest[curve_of(key)] = np.maximum(column, highest.get(curve_of(key), 0))
        columns[key] = column
    return columns
