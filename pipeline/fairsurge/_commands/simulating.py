"""`fairsurge simulate` in Python."""

import json
import warnings

import xarray as xr

from fairsurge import _simulate, _storage
from fairsurge._analysis.sensitivity_table import in_words
from fairsurge._errors import SpecError, SpecWarning
from fairsurge._model.variables import Status
from fairsurge._paths import PathArgument, file_ending
from fairsurge._runs import Runs
from fairsurge._single_run import single_run_of
from fairsurge._spec import SpecLike, load
from fairsurge._visits import population_to_log, write_logs


def simulate(
    spec: SpecLike,
    out: PathArgument | None = None,
    *,
    log: PathArgument | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Run the spec's model, and return its outcomes and trajectories.

    Args:
        spec: A `Spec`, a `Model`, the path of a YAML spec, or the same as a mapping.
        out: A zarr store to write the result to as well.
        log: With a population, a .csv file that gets one row for each user of run 0. With `{run}`
            in its name, each run gets a file.
        progress: Say on stderr how far a run is, if it takes over a few seconds.

    Returns:
        The outcomes, and the trajectories along `time`. The times are the spec's `trajectories`,
        or else an even grid with the burst's edges added. Measured or repeated bursts also have
        their own outcomes, along `episode`. With a `population` section, users come one at a
        time, and each outcome and trajectory has the dimension `run`. Over 200 runs get a coarser
        grid of times.

    Examples:
        >>> run = fairsurge.simulate("sweeps/published.yaml")
        >>> round(float(run.bounce_back_time))
        175
    """
    spec = load(spec)
    logs = None if log is None else file_ending(log, ".csv")
    if logs:
        population_to_log(spec)  # refuses before the work
    dataset = _simulate.simulate(spec, progress=progress)
    if out is not None:
        _storage.save(dataset, out)
    if logs:
        write_logs(spec, logs, progress)
    return dataset


def describe(results: xr.Dataset) -> str:
    """Put a Dataset into the words that its command prints, with any notes and cautions.

    Args:
        results: What `simulate` or `sensitivity` returned.

    Returns:
        The text.

    Examples:
        >>> "bounce_back_time" in fairsurge.describe(fairsurge.simulate("sweeps/published.yaml"))
        True
    """
    is_dataset = isinstance(results, xr.Dataset)
    if is_dataset and "first_order" in results:
        return in_words(results)
    is_whole = is_dataset and "spec" in results.attrs and {"status", "q"} <= results.keys()
    if not is_whole or results["status"].dims or _is_of_a_sweep(results):
        raise SpecError(
            "describe takes the whole Dataset of `simulate` or of `sensitivity`. For a sweep's "
            "store use sweep_step(..., 'status'), and for any other result its summary()."
        )
    with warnings.catch_warnings(action="ignore", category=SpecWarning):  # given when it was run
        spec = load(json.loads(results.attrs["spec"])).model_copy(update={"sweep": None})
    if results["status"] != Status.COMPUTED:
        return "The solver could not finish this model. It may need a higher solver.max_steps."
    values = {str(name): array.values for name, array in results.data_vars.items()}
    if spec.population:
        return Runs(spec, spec.population, values).summary()
    return single_run_of(spec, values).summary()


def _is_of_a_sweep(point: xr.Dataset) -> bool:
    """A selection leaves scalar coordinates behind."""
    return any(not coordinate.dims for coordinate in point.coords.values())
