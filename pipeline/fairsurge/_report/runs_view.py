"""The runs of `simulate` and `evaluate`, as the statistics that a sweep would have of them."""

import numpy as np
import xarray as xr

from fairsurge._simulators.stochastic.variables import UNDEFINED
from fairsurge._spec.sections.population import QUANTILES
from fairsurge._sweep.run_statistics import (
    HIGH,
    LOW,
    NOT_CLEARING,
    QUANTILE,
    STANDARD_ERROR,
    statistics_of,
)


def over_runs(results: xr.Dataset) -> xr.Dataset:
    """Results without the dimension `run` are left as they are."""
    if "run" not in results.dims:
        return results
    if "clearing_time" not in results:  # `evaluate` has it only on request
        results = results.assign(clearing_time=(results["status"] * results["run"]) * np.nan)
    by_run = {
        str(name): values.transpose(..., "run")
        for name, values in results.data_vars.items()
        if "run" in values.dims and name not in UNDEFINED
    }
    found = statistics_of({name: values.values for name, values in by_run.items()}, QUANTILES)
    dims = dict.fromkeys((NOT_CLEARING, LOW, HIGH), results["status"].dims)
    for name, values in by_run.items():
        own = values.dims[:-1]
        dims |= {name: own, STANDARD_ERROR.format(name): own}
        dims[QUANTILE.format(name)] = (*own, "quantile")
    attrs = {name: values.attrs for name, values in by_run.items()}
    variables = {name: (dims[name], values, attrs.get(name)) for name, values in found.items()}
    return results.drop_dims("run").assign(variables).assign_coords(quantile=list(QUANTILES))
