"""Which parameters matter: Sobol indices from a sweep with a `saltelli` sample.

The indices split the variance of a function that is finite on the whole box of ranges, which an
outcome need not be. Dropping the awkward points would bias them, so each outcome is made finite
in a stated way, and "is it infinite?" and "is it missing?" are analysed as outcomes of their own.
"""

import json

import numpy as np
import xarray as xr
from scipy import stats

from fairsurge import _storage
from fairsurge._analysis.sensitivity_table import as_table
from fairsurge._errors import SpecError
from fairsurge._model.outcomes import OUTCOMES
from fairsurge._model.variables import Status
from fairsurge._paths import PathArgument, file_ending
from fairsurge._sweep.run_statistics import HIGH, NOT_CLEARING, STANDARD_ERROR

CONFIDENCE = 0.95
_RESAMPLES = 300
_MOST_MISSING = 0.05
_ROUGH = 0.3  # the width of an interval
# Variation below the outcomes' own accuracy is the integrator's noise.
_NOISE = 1e-6
_NOISY = 0.02  # the share of the variance from which sampling error is worth a mention


def saltelli_keys(sweep: xr.Dataset) -> list[str]:
    """The parameters that `sweep` samples for Sobol indices, in the design's order, if any."""
    sample = (json.loads(sweep.attrs.get("spec", "{}")).get("sweep") or {}).get("sample") or {}
    return list(sample["ranges"]) if sample.get("method") == "saltelli" else []


def sensitivity(sweep: xr.Dataset | PathArgument, out: PathArgument | None = None) -> xr.Dataset:
    """Find which parameters matter: first-order and total Sobol indices of each outcome.

    Args:
        sweep: A finished sweep, or its store, whose sample has `method: saltelli`.
        out: A .csv file to write all the indices to as well.

    Returns:
        `first_order` and `total` with their 95% confidence intervals, by outcome and parameter.
        The sweep's other dimensions are kept. `treatment` says what was done about infinite and
        missing values.

    Examples:
        >>> sample = {"method": "saltelli", "count": 16, "ranges": {"K_U": [2, 5], "r1": [1, 2]}}
        >>> spec = {"extends": "sweeps/published.yaml", "sweep": {"sample": sample}}
        >>> fairsurge.sensitivity(fairsurge.sweep(spec)).parameter.values.tolist()
        ['K_U', 'r1']
    """
    file = None if out is None else file_ending(out, ".csv")
    indices = _indices_of(sweep if isinstance(sweep, xr.Dataset) else _storage.open(sweep))
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        as_table(indices).to_csv(file, float_format="%.4g")
    return indices


def _indices_of(sweep: xr.Dataset) -> xr.Dataset:
    keys = _checked_keys(sweep)
    outcomes = _outcomes(sweep)
    sample, index = ["sample"], ["estimate", "parameter"]
    first_order, total, treatment = xr.apply_ufunc(
        lambda values, errors: _analyse(values, errors, len(keys)),
        outcomes,
        _standard_errors(sweep, outcomes),
        input_core_dims=[sample, sample],
        output_core_dims=[index, index, []],
        vectorize=True,
        output_dtypes=[float, float, object],
    )
    variables = {
        "first_order": (first_order, "share of the variance due to the parameter alone"),
        "total": (total, "share of the variance in which the parameter has a part"),
        "treatment": (treatment, "what was analysed"),
        "infinite": (
            (abs(outcomes) == np.inf).mean(sample),
            "share of points with an infinite value",
        ),
        "missing": (outcomes.isnull().mean(sample), "share of points with no value"),
    }
    coords = {"estimate": ["value", "low", "high"], "parameter": keys}
    backend = {key: value for key, value in sweep.attrs.items() if key == "backend"}
    return xr.Dataset(
        {
            name: values.drop_attrs().assign_attrs(long_name=long_name, units="1")
            for name, (values, long_name) in variables.items()
        },
        coords={name: np.array(labels, object) for name, labels in coords.items()},
        attrs={"confidence": CONFIDENCE, "points": sweep.sizes["sample"]} | backend,
    )


def _checked_keys(sweep: xr.Dataset) -> list[str]:
    keys = saltelli_keys(sweep)
    if not keys:
        raise SpecError(
            "Sobol indices need a sweep made for them: set sweep.sample.method to saltelli, "
            "as sweeps/sensitivity.yaml does."
        )
    if len(keys) == 1:
        raise SpecError("Sobol indices compare parameters: give the sample two ranges or more.")
    if not _is_whole(sweep, keys):
        raise SpecError("Sobol indices need the whole sample, in order: don't select from it.")
    if (sweep["status"] == Status.NOT_YET_RUN).any():
        raise SpecError("Sobol indices need a finished sweep: run it again to finish it.")
    return keys


def _is_whole(sweep: xr.Dataset, keys: list[str]) -> bool:
    count = json.loads(sweep.attrs["spec"])["sweep"]["sample"]["count"]
    if sweep.sizes.get("sample") != count * (len(keys) + 2):
        return False
    A, B, *mixed = np.stack([sweep[key] for key in keys], axis=-1).reshape(-1, count, len(keys))
    return np.array_equal(mixed, np.where(np.eye(len(keys), dtype=bool)[:, None], B, A))


def _outcomes(sweep: xr.Dataset) -> xr.DataArray:
    """Every outcome that is one real number per point, and the two yes-or-no questions."""
    status = sweep["status"]
    outcomes = {
        name: values
        for name, values in sweep.data_vars.items()
        if values.dims == status.dims and values.dtype.kind == "f"
        if name in OUTCOMES or name == NOT_CLEARING or HIGH not in sweep
    }
    if "bounce_back_time" in outcomes:
        time = outcomes["bounce_back_time"]
        outcomes["never_recovers"] = (time == np.inf).where(time.notnull())
    outcomes["not_computed"] = status != Status.COMPUTED
    return xr.Dataset(outcomes).astype(float).to_dataarray("outcome").compute()


def _standard_errors(sweep: xr.Dataset, outcomes: xr.DataArray) -> xr.DataArray:
    """Of the outcomes that are means over runs, and NaN for any other."""
    errors = xr.full_like(outcomes, np.nan)
    for name in outcomes["outcome"].values:
        if name == NOT_CLEARING:
            runs = json.loads(sweep.attrs["spec"])["population"]["runs"]
            errors.loc[name] = np.sqrt(sweep[name] * (1 - sweep[name]) / runs).values
        elif (error := STANDARD_ERROR.format(name)) in sweep:
            errors.loc[name] = sweep[error].values
    return errors


def _analyse(
    values: np.ndarray, errors: np.ndarray, parameters: int
) -> tuple[np.ndarray, np.ndarray, str]:
    """First-order and total indices, each (estimate, parameter), and the treatment in words."""
    undefined = np.full((3, parameters), np.nan)
    missing = np.isnan(values)
    if missing.mean() > _MOST_MISSING:
        return undefined, undefined, f"no indices: over {_MOST_MISSING:.0%} of the values missing"

    known, treatment = values[~missing], "values" if np.isnan(errors).all() else "means over runs"
    if np.isinf(known).any():
        known, treatment = stats.rankdata(known), "ranks, since some values are infinite"
    if np.ptp(known) <= _NOISE * abs(known).max():
        return undefined, undefined, "no indices: the same everywhere"
    if (share := _share_of_sampling_error(values, errors)) > _NOISY:
        treatment += f"; up to {share:.0%} of the variance is sampling error"
    if missing.any():
        treatment += "; missing ones set to the mean"
    finite = np.full(values.shape, known.mean())
    finite[~missing] = known
    first_order, total = _indices(finite.reshape(parameters + 2, -1))
    _, low, high = total
    if (high - low).max() > _ROUGH:
        treatment += "; only rough at this sample size"
    return first_order, total, treatment


def _share_of_sampling_error(values: np.ndarray, errors: np.ndarray) -> float:
    """It passes for interactions, and so raises every total index by up to this."""
    is_known = np.isfinite(errors)
    noise = np.mean(errors[is_known] ** 2) if is_known.any() else 0.0
    return noise and noise / max(values[is_known].var(), noise)


def _indices(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`values` has the rows A, B, and A with each parameter in turn taken from B."""
    count = values.shape[1]

    def estimate(columns: np.ndarray) -> np.ndarray:
        y = values.take(columns, axis=1)[:, None]
        result = stats.sobol_indices(func={"f_A": y[0], "f_B": y[1], "f_AB": y[2:]}, n=count)
        return np.stack([result.first_order, result.total_order])

    # SciPy's own intervals for these indices take time quadratic in the sample's size.
    columns = np.arange(count)
    low, high = stats.bootstrap(
        [columns],
        estimate,
        n_resamples=_RESAMPLES,
        confidence_level=CONFIDENCE,
        method="percentile",
        rng=0,
    ).confidence_interval
    first_order, total = np.stack([estimate(columns), low, high], axis=1)
    return first_order, total
