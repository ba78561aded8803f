"""What shared random numbers gain, and how far approximate runs are from exact ones."""

from pathlib import Path

import numpy as np
import xarray as xr

import fairsurge
from timing import print_table

PUBLISHED = str(Path(__file__).parents[1] / "sweeps" / "published.yaml")
OUTCOMES = ["responsive_admission_ratio", "accumulated_exit", "peak_queue", "clearing_time"]
RUNS, SCALE = 1000, 100


def runs(values: dict[str, list[float]], **population: float) -> xr.Dataset:
    spec = {"extends": PUBLISHED, "extra_outcomes": ["clearing_time"]}
    spec["population"] = {"runs": RUNS, **population}
    return fairsurge.evaluate(spec, values, progress=False)[OUTCOMES]


def shared_numbers() -> None:
    changes = [45.1, 46, 50]
    found = runs({"q_m": [45, *changes]})
    published, others = found.isel(point=0), found.isel(point=slice(1, None))
    gain = (published.var("run") + others.var("run")) / (others - published).var("run")
    rows = [
        [f"45 and {q_m:g}", *(f"{gain[name][k]:.0f}" for name in OUTCOMES)]
        for k, q_m in enumerate(changes)
    ]
    print_table(["q_m", *OUTCOMES], rows)


def approximation() -> None:
    """Each cell has the error of the mean in standard deviations, and the ratio of those."""
    exact, rows = runs({"q_m": [45]}, scale=SCALE), []
    for smaller in (1, 3, 10):
        rough = runs({"q_m": [45]}, scale=SCALE, approximate_from=smaller, seed=1)
        shift, spread = (rough.mean() - exact.mean()) / exact.std(), rough.std() / exact.std()
        cells = (f"{shift[name]:+.2f}, {spread[name]:.2f}" for name in OUTCOMES)
        rows.append([str(smaller), *cells])
    print_table(["approximate_from", *OUTCOMES], rows)
    print(f"Sampling alone moves each by about {np.sqrt(2 / RUNS):.2f}, {np.sqrt(1 / RUNS):.2f}.")


if __name__ == "__main__":
    shared_numbers()
    approximation()
