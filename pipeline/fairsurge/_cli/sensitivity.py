"""`fairsurge sensitivity`."""

import argparse
from typing import TYPE_CHECKING

from fairsurge import _text
from fairsurge._cli.common import (
    Subparsers,
    add_json_argument,
    file_ending,
    path_argument,
    print_json,
)

if TYPE_CHECKING:
    import pandas as pd


def add_parser(subparsers: Subparsers) -> None:
    summary = "which parameters matter: Sobol indices from a sweep with a saltelli sample"
    parser = subparsers.add_parser("sensitivity", help=summary, description=summary)
    parser.add_argument("store", metavar="STORE", type=path_argument, help="the sweep's store")
    parser.add_argument(
        "--out", metavar="FILE.csv", type=file_ending(".csv"), help="write all the indices as CSV"
    )
    parser.add_argument(
        "--figures", metavar="DIR", type=path_argument, help="save them as a figure too"
    )
    add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    from fairsurge._analysis.sensitivity import as_table, sensitivity

    indices = sensitivity(args.store)
    table = as_table(indices)
    if args.out:
        args.out.parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(args.out, float_format="%.4g")
    if args.figures:
        from fairsurge._report.export import export_indices

        export_indices(indices, args.store, args.figures)
    if args.json:
        print_json(table.reset_index().to_dict("records"))
    else:
        _print_largest(table, indices.attrs["confidence"])
    return 0


def _print_largest(table: "pd.DataFrame", confidence: float) -> None:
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
    print(f"The largest total indices, with {confidence:.0%} confidence intervals")
    print(*_text.table([", ".join(groups), "parameters", "analysed"], shown), sep="\n")
