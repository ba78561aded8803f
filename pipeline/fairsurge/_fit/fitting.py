"""A fit from start to end."""

from collections.abc import Sequence

from fairsurge._fit import demand, output, patience, price, rates, remarks, verdicts
from fairsurge._fit.checks import fairness, waiting_time
from fairsurge._fit.draft import draft
from fairsurge._fit.findings import Findings
from fairsurge._fit.records import intervals, log
from fairsurge._fit.records.source import Records
from fairsurge._fit.records.visits import VisitHistory
from fairsurge._fit.replay import replay
from fairsurge._fit.result import FORMAT_VERSION, FitResult
from fairsurge._paths import PathArgument, local_path
from fairsurge._readers.places import Places
from fairsurge._spec import SpecLike
from fairsurge._spec.inputs.forms import Data
from fairsurge._spec.loading import gathered
from fairsurge._spec.sections.fit import Fit
from fairsurge._spec.sections.problems import problems


def fit(spec: SpecLike, out: PathArgument | None = None) -> FitResult:
    """Estimate a model's keys from an operator's records, by maximum likelihood.

    Args:
        spec: A `Spec`, the path of a YAML spec, or the same as a mapping. Its `fit` section names
            the records and the keys to estimate, which `model` may leave out.
        out: Where to write the fitted spec, as a .yaml file. The result goes beside it, as
            .fit.json, where the report finds it.

    Returns:
        An object with `estimates` (each key's value, interval and verdict), `checks` of the model
        against the records, `spec` (the fitted spec, which `simulate` and `optimize` take) and
        `summary()`. It is also a dict of the same data as JSON. docs/fitting.md has the rest.

    Examples:
        >>> spec = fairsurge.Spec.from_yaml("sweeps/published.yaml")
        >>> simulated = fairsurge.simulate(spec.override("population.runs=1"), log="visits.csv")
        >>> records = fairsurge.specs.Fit(log="visits.csv", estimate=["K_R"])
        >>> K_R = fairsurge.fit(spec.replace(fit=records)).estimates["K_R"]
        >>> abs(K_R.value - 4.5) < 0.3
        True
    """
    return fit_with(spec, (), out)


def fit_with(spec: SpecLike, overrides: Sequence[str], out: PathArgument | None) -> FitResult:
    """As `fit`, with each `KEY=VALUE` of --set applied first."""
    data, places, _ = gathered(spec, overrides)
    settings = _settings(data, places)
    target = None if out is None else local_path(out, keep_relative=True)
    if target:
        output.check_target(target, places)
    records = (intervals if settings.log is None else log).read(settings, places)
    result = _fitted(data, places, settings, records)
    if target:
        output.write(result, target)
    return result


def _settings(data: Data, places: Places) -> Fit:
    if data.get("fit") is None:
        raise places.error(("fit",), "missing; name the records, as in `fit: {log: visits.csv}`")
    try:
        return Fit.model_validate(data.pop("fit"))
    except ValueError as error:
        path, message = problems(error)[0]
        raise places.error(("fit", *path), message) from None


def _fitted(data: Data, places: Places, settings: Fit, records: Records) -> FitResult:
    history, model = records.history, draft(data, places, settings, records)
    findings = Findings(remarks=[*records.remarks, *remarks.on_records(model, records)])
    for i in range(history.classes):
        demand.responsive(model, history, i, findings)
    demand.unresponsive(model, history, findings)
    findings.keys |= model.window
    model, prices = price.settle(model, history, findings)
    model, mixtures = patience.fit_classes(model, history, prices, settings, findings)
    rates.service(model, history, findings)
    rates.admission(model, history, findings)
    queued = history.user_classes[: -1 if model.m.direct[0] else None]
    findings.checks += fairness.favouring(history, queued)
    if isinstance(history, VisitHistory):
        findings.checks.append(waiting_time.order(history, queued))

    model = model.with_values(findings.values)
    return FitResult(
        format_version=FORMAT_VERSION,
        source=records.source,
        estimates=verdicts.estimates(findings, model.spec.model),
        curves=findings.curves,
        checks=findings.checks,
        mixtures=mixtures,
        remarks=findings.remarks,
        replay=replay(model.spec, model.m, history, model.scale),
        spec=output.fitted_spec(data, places, model.spec, findings),
    )
