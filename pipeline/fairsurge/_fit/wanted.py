"""From the names under `fit.estimate` to the model's single keys."""

from collections.abc import Collection

from fairsurge._model.prices import PRICE_KEYS, PRICES
from fairsurge._readers.messages import suggestion
from fairsurge._readers.places import Places
from fairsurge._spec import Spec, keys
from fairsurge._spec.fitted_keys import curve_of
from fairsurge._spec.sections.curves import CURVES
from fairsurge._spec.sections.fit import Fit
from fairsurge._spec.sections.model import Model
from fairsurge._spec.values import Values

WINDOW = ("burst_start", "burst_end")
_ARRIVALS = ("K_R", "K_U")
_ESTIMABLE = (*_ARRIVALS, *WINDOW, "r1", "r2", "mu_star", "q_c", *CURVES, *PRICE_KEYS)


def names(settings: Fit, places: Places, has_demand: bool) -> list[str]:
    """As the spec lists them. By default, all but the price and measured demand."""
    for i, name in enumerate(settings.estimate or ()):
        if keys.split(name)[0] not in _ESTIMABLE:
            message = f"{name} cannot be estimated; {suggestion(name, _ESTIMABLE)}"
            raise places.error(("fit", "estimate", i), message)
    return [*(settings.estimate or (*_ARRIVALS * (not has_demand), "dropout", "service", "alpha"))]


def of_class(name: str, i: int, model: Model) -> str:
    return f"{name}[{i}]" if model.classes > 1 else name


def curve_keys(model: Model, curve: str) -> list[str]:
    """The keys that shape `price`, `alpha`, `service` or one class's `dropout[i]`."""
    name, *index = keys.split(curve)
    for key in {curve, str(name)} & model.knotted.keys():
        knots = model.knotted[key]
        first = int(name == "service")
        return [
            f"{key}.knots[{i}][1]" for i in range(first, len(knots.knots or ())) if not knots.over
        ]
    if name == "alpha":
        own = [key for key in keys.given(model) if key.startswith("alpha.")]
        return [key for key in own if not (key.endswith("][0]") or "fixed_points" in key)]
    if name == "price":
        return [*PRICES[model.price].keys]
    return [f"{key}[{index[0]}]" if index else key for key in CURVES[str(name)].in_place_of]


def single_keys(spec: Spec, listed: list[str], gaps: Collection[str]) -> list[str]:
    """Of a curve with gaps, the values that are given are known. Otherwise they are a start."""
    model, v = spec.model, Values(spec.model, {})
    classes = range(model.classes)
    known = [of_class("K_R", i, model) for i in classes if not v.class_is_traced(i)]
    known += ["K_U", *WINDOW] * (not v.burst_is_traced)
    for curve in ("price", "alpha", "service", *(of_class("dropout", i, model) for i in classes)):
        known += curve_keys(model, curve)

    wanted: list[str] = []
    for i, name in enumerate(listed):
        path = keys.split(name)
        if model.classes == 1 and path[1:2] == (0,):
            path = (path[0], *path[2:])
        found = [
            key
            for key in known
            if path in (keys.split(x)[: len(path)] for x in (key, curve_of(key) or key))
        ]
        if len(found) > 1:  # a whole curve, which is 0 at q_max unless its end is stated
            with_gaps = {curve_of(key) for key in gaps if key.endswith("][1]")}
            found = [key for key in found if key in gaps or curve_of(key) not in with_gaps]
            found = [key for key in found if key != "alpha.end" or model.alpha.end is not None]
        if not found:
            reason = keys.replaced(model).get(name, f"the model can estimate {', '.join(known)}")
            raise spec.error(("fit", "estimate", i), f"there is no {name} to estimate; {reason}")
        wanted += found
    return list(dict.fromkeys(wanted))
