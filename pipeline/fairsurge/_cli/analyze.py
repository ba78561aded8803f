"""`fairsurge analyze`: whether a design is safe."""

import argparse

from fairsurge._cli.common import (
    Subparsers,
    add_spec_arguments,
    file_ending,
    load_spec,
    path_argument,
    print_result,
)


def add_parser(subparsers: Subparsers) -> None:
    summary = "find one model's fixed points, and what the paper's theorems guarantee for it"
    parser = subparsers.add_parser("analyze", help=summary, description=summary)
    add_spec_arguments(parser)
    parser.add_argument(
        "--out", metavar="FILE.json", type=file_ending(".json"), help="also write the JSON"
    )
    parser.add_argument(
        "--figures", metavar="DIR", type=path_argument, help="draw DIR/<spec>-<figure>.png and .pdf"
    )


def run(args: argparse.Namespace) -> int:
    spec = load_spec(args)

    from fairsurge._analysis.analyze import analyze

    findings = analyze(spec)
    if args.out:
        findings.to_json(args.out)
    if args.figures:
        from fairsurge._report.figures.analysis import save_all

        save_all(findings, args.figures / args.spec.stem)
    print_result(args, findings, findings.summary)
    return 0
