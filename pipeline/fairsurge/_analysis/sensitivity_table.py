"""Sobol indices as a table, and in words."""

import pandas as pd
import xarray as xr

from fairsurge import _text


def as_table(indices: xr.Dataset) -> pd.DataFrame:
    """One row for each outcome and parameter, in each slice of the sweep."""
    suffixes = {"value": "", "low": "_low", "high": "_high"}
    columns = {
        name + suffix: indices[name].sel(estimate=estimate, drop=True)
        for name in ("first_order", "total")
        for estimate, suffix in suffixes.items()
    }
    columns |= {name: indices[name] for name in ("infinite", "missing", "treatment")}
    order = [*indices["treatment"].dims, "parameter"]
    return xr.Dataset(columns).to_dataframe(dim_order=order)


def in_words(indices: xr.Dataset) -> str:
    table = as_table(indices)
    *groups, _ = table.index.names
    shown = []
    for where, rows in table.groupby(groups, sort=False):
        largest = rows.dropna(subset="total").nlargest(3, "total").reset_index()
        first, *others = [
            f"{row.total:.2f} ({row.total_low:.2f} to {row.total_high:.2f}) {row.parameter}"
            for row in largest.itertuples()
        ] or [""]
        shown.append([", ".join(map(str, where)), first, rows["treatment"].iloc[0]])
        shown += [["", line, ""] for line in others]
    title = (
        f"The largest total indices, with {indices.attrs['confidence']:.0%} confidence intervals"
    )
    return "\n".join([title, *_text.table([", ".join(groups), "parameters", "analysed"], shown)])
