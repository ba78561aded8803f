"""The spec's model before the fit: complete and valid, with stand-ins for what is unknown."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fairsurge._fit import burst, forms, wanted
from fairsurge._fit.inference.estimates import Inferred, rounded
from fairsurge._fit.inference.likelihood import Unknown
from fairsurge._fit.records.history import Event, History, U
from fairsurge._fit.records.source import Records
from fairsurge._model.parameters import Parameters
from fairsurge._model.prices import PRICES
from fairsurge._readers.places import Places
from fairsurge._spec import Spec, keys, with_model
from fairsurge._spec.build import build, single
from fairsurge._spec.fitted_keys import curve_of
from fairsurge._spec.inputs.forms import Data, class_count
from fairsurge._spec.inputs.merging import plain, section
from fairsurge._spec.loading import checked
from fairsurge._spec.sections.fit import Fit
from fairsurge._spec.sections.model import CLASS_LISTS

_PRICE_KNOTS = 16


@dataclass(frozen=True)
class Draft:
    spec: Spec
    wanted: list[str]  # the keys to estimate
    unstated: set[str]  # keys that have a stand-in or a default, and no value of the user's
    scale: float  # users in the records for each in the model
    window: dict[str, Inferred]  # the ends of the burst that were read from the records
    listed_classes: int  # more than the records label, if the spec lists more

    @cached_property
    def m(self) -> Parameters:
        m, valid = build(self.spec, {})
        return m if valid[0] else single(self.spec)  # which refuses it, with the reason

    def unknown(self, key: str, guess: float, size: float, **limits: Any) -> Unknown:
        is_free = key in self.wanted
        is_guessed = is_free and not self.unstated.isdisjoint({key, keys.split(key)[0]})
        start = guess if is_guessed else keys.value(self.spec.model, key)
        return Unknown(key, float(start), float(guess), float(size), is_free, **limits)

    def with_values(self, values: dict[str, Any]) -> "Draft":
        return replace(self, spec=with_model(self.spec, values))


def draft(data: Data, places: Places, settings: Fit, records: Records) -> Draft:
    if not isinstance(model := data.setdefault("model", {}), dict):
        raise places.error(("model",), "expected a mapping of keys to values")
    history, has_demand = records.history, model.get("demand") is not None
    scale = forms.number_or(section(data, ("population",)).get("scale"), 1.0)
    names = wanted.names(settings, places, has_demand)
    heads = {str(keys.split(name)[0]) for name in names}
    if model.get("price") is None and history.quotes:
        seen = np.unique(history.quotes.queue) / scale
        shares = np.linspace(0, 1, _PRICE_KNOTS if np.ptp(history.quotes.price) else 1)
        queues = np.quantile(seen, shares, method="nearest")
        model["price"] = {"knots": np.unique(rounded(queues)).tolist()}
        names.append("price")

    listed_classes = class_count(model)
    classes = _match_classes(model, records, heads, places)
    forms.polynomial_alpha(
        model, forms.number_or(model.get("q_max"), 1.0), "alpha" in heads, places
    )
    unstated = {*forms.fill_gaps(model)}
    stand_ins = _stand_ins(model, history, scale, heads)
    missing = {key: x for key, x in stand_ins.items() if model.get(key) is None}
    model |= missing
    unstated |= missing.keys()
    if (alpha := section(model, ("alpha",))).get("shape") is not None and not alpha.get("start"):
        alpha["start"] = 1 + forms.number_or(alpha.get("end"), 0.0)
        unstated.add("alpha.start")
    defaults = {key for key in ("r1", "r2") if model.get(key) is None}
    _state_at_start(model, history, scale, classes)
    window = burst.fill_window(model, history, heads, places) if "K_U" in stand_ins else {}

    spec = checked({name: data.get(name) for name in ("model", "population")}, places)
    chosen = wanted.single_keys(spec, names, unstated)
    for key in sorted(unstated - {*chosen} - {keys.split(key)[0] for key in chosen}):
        if key != "K_U" or history.count(Event.ARRIVAL, U).any():
            name = curve_of(key) if "." in key else key
            message = f"missing; give it a value, or add {name} to fit.estimate"
            raise places.error(("model", *keys.split(key)), message)
    return Draft(spec, chosen, unstated | defaults, scale, window, listed_classes)


def _match_classes(model: Data, records: Records, heads: set[str], places: Places) -> int:
    """Give the model the classes that the records tell apart, and return their number."""
    labelled, listed = records.history.classes, class_count(model)
    lists = [key for key in CLASS_LISTS if isinstance(model.get(key), list) and model[key]]
    if lists and listed < labelled:
        message = f"lists {listed} of the {labelled} classes in the records; give one entry to each"
        raise places.error(("model", lists[0]), message)
    if listed > labelled and records.is_labelled and records.source.kind == "log":
        records.history.classes = labelled = listed  # those that nobody was seen of
    for key in lists if labelled == 1 else ():
        is_estimated = heads & {key, curve_of(key)} or key == "R0"
        if not is_estimated and any(each != model[key][0] for each in model[key]):
            message = (
                "differs by class, but the records have no classes; estimate it, or give one value"
            )
            raise places.error(("model", key), message)
        if is_estimated and listed > 1 and key != "dropout":
            del model[key]
        else:
            model[key] = model[key][0]
    if labelled > 1 and isinstance(model.get("dropout"), dict) and "dropout" in heads:
        model["dropout"] = [plain(model["dropout"]) for _ in range(labelled)]
    return labelled


def _stand_ins(model: Data, history: History, scale: float, heads: set[str]) -> dict[str, float]:
    """Any valid values, for the keys that a model needs and that a fit could estimate."""
    q_max = forms.number_or(model.get("q_max"), 1.0)
    responsive = history.count(Event.ARRIVAL).sum() - history.count(Event.ARRIVAL, U).sum()
    rates = {"K_R": float(responsive / history.lengths.sum() / scale / history.classes), "K_U": 0.0}
    values = {key: x for key, x in rates.items() if key in heads or model.get("demand") is None}
    if model.get("service") is None:
        values |= {"mu_star": rates["K_R"] / 2 or 1.0, "q_c": q_max / 2}
    if price := PRICES.get(str(model.get("price")).strip().lower()):
        values |= {key: q_max / 2 if key.startswith("q_") else 1.0 for key in price.keys}
        for key, other, low, high, _ in price.ranges:
            values[other] = forms.number_or(model.get(key), q_max) / ((low + high) / 2)
            values[key] = forms.number_or(model.get(other), values[other]) * (low + high) / 2
    return values


def _state_at_start(model: Data, history: History, scale: float, classes: int) -> None:
    """A run's keys default to those of the records."""
    waiting = [float(history.waiting(each)[0] / scale) for each in (*range(classes), U)]
    cap = min(forms.number_or(model.get(key), np.inf) for key in ("q_max", "q_ad"))
    defaults = {
        "R0": waiting[:-1] if classes > 1 else waiting[0],
        "U0": waiting[-1],
        "q0": 0.0 if history.queue is None else min(float(history.queue[0] / scale), cap),
    }
    if not section(model, ("demand", "logs")):
        defaults["horizon"] = max(history.end, forms.number_or(model.get("burst_end"), 0.0))
    model |= {key: value for key, value in defaults.items() if model.get(key) is None}
    if classes > class_count(model):
        model["R0"] = [model["R0"]] * classes
