"""The fitted spec, and the files that hold it and the whole result."""

import json
from pathlib import Path
from textwrap import fill

from fairsurge._errors import SpecError
from fairsurge._fit import words
from fairsurge._fit.findings import Findings
from fairsurge._fit.inference.estimates import Inferred, rounded
from fairsurge._fit.result import SUFFIX, FitResult
from fairsurge._fit.wanted import WINDOW
from fairsurge._json import standard
from fairsurge._readers.places import Places
from fairsurge._spec import Spec, dump
from fairsurge._spec.inputs.forms import Data
from fairsurge._spec.inputs.merging import SWEEPS, section
from fairsurge._spec.loading import checked
from fairsurge._storage.atomic import staged


def fitted_spec(data: Data, places: Places, fitted: Spec, findings: Findings) -> Data:
    """The spec's other sections are checked only now, against the model that they will run with."""
    counts = {path: section(data, path).get("draws") for path in SWEEPS}
    had_fresh = section(data, ("design",)).get("fresh") is not None
    sections = {"model": fitted.unloaded()["model"], "fitted": _fitted_section(findings)}
    spec = checked(data | sections, places).resolved()
    # Draws stay a number: that is short, and suits whatever levers a later spec gives the design.
    for path, count in counts.items():
        if count:
            section(spec, path)["draws"] = int(float(count))
            del section(spec, path)["cases"]
    if not had_fresh:
        section(spec, ("design",)).pop("fresh", None)
    return spec


def _fitted_section(findings: Findings) -> Data:
    covered = {
        part: [_short(*stretch) for stretch in curve.covered]
        for name, curve in findings.curves.items()
        for part in findings.parts.get(name, [name])
        if curve.is_estimated
    }
    failed = [standard(check) for check in findings.checks if check.passed is False]
    return {
        "keys": {key: _key(each) for key, each in findings.keys.items() if key not in WINDOW},
        "correlations": [[a, b, round(x, 10)] for a, b, x in findings.correlations],
        "covered": covered,
        "misfits": [words.misfit(check) for check in failed],
    }


def _key(found: Inferred) -> Data:
    entry: Data = {"placeholder" if found.study else "estimate": float(found.value)}
    if found.study:
        entry["range"] = _short(*found.study)
    if error := found.error_if_held if found.study or found.follows else found.error:
        entry["error"] = _short(error)[0]
    if found.follows:
        entry["follows"] = dict(zip(found.follows, _short(*found.follows.values()), strict=True))
    return entry


def _short(*values: float) -> list[float]:
    return rounded(values, 6).tolist()


def check_target(out: Path, places: Places) -> None:
    """Refuse it before the work, and never replace the spec that the fit starts from."""
    if out.suffix.lower() not in (".yaml", ".yml") or out.is_dir():
        raise SpecError(f"{out}: expected the name of a file that ends in .yaml")
    sources = {Path(place.source) for place in places.known.values() if place.line}
    if out.exists() and any(source.exists() and source.samefile(out) for source in sources):
        raise SpecError(
            f"{out}: is a spec that the fit reads; write the fitted one to another file"
        )


def write(result: FitResult, out: Path) -> None:
    """The spec, under a comment that says what it holds, and the result beside it."""
    paragraphs = [words.source(result), *words.impossible(result), *words.unidentified(result)]
    paragraphs += words.misfits(result)
    comment = "\n#\n".join(
        fill(x, 100, initial_indent="# ", subsequent_indent="# ") for x in paragraphs
    )
    texts = {
        out.with_suffix(SUFFIX): json.dumps(result, allow_nan=False) + "\n",
        out: f"{comment}\n{dump(result.spec)}",
    }
    out.parent.mkdir(parents=True, exist_ok=True)
    with staged({path: text.encode(errors="replace") for path, text in texts.items()}):
        pass
