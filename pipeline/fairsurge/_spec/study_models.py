"""The models that a `design` section speaks of, each as a spec of its own."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from fairsurge._errors import SpecError
from fairsurge._readers.messages import suggestion
from fairsurge._readers.places import KeyPath
from fairsurge._spec import build_curves, keys
from fairsurge._spec.families import Scales, Searched, is_of_price, searched
from fairsurge._spec.free_form import FreeCurve
from fairsurge._spec.noisy_limits import check_noisy_limits
from fairsurge._spec.points import Points
from fairsurge._spec.sections.base import Refusal
from fairsurge._spec.sections.design import Bounded
from fairsurge._spec.sections.families import Changes, Family
from fairsurge._spec.sections.model import CHOICES, price_ranges
from fairsurge._spec.spec import Spec
from fairsurge._spec.study_outcomes import extra_outcomes, single_outcomes
from fairsurge._spec.study_scenarios import scenario_sweeps
from fairsurge._spec.validation import with_model
from fairsurge._spec.values import Values

_MOST_SCENARIOS = {"sweep": 4096, "fresh": 65_536}


class StudyModels:
    """Building one refuses whatever in the section does not fit the model."""

    def __init__(self, spec: Spec, price_at: KeyPath = ("price",)) -> None:
        """`price_at` is where the section states its `price`, for messages."""
        if spec.design is None:
            raise spec.error(("design",), "missing; a study needs its levers and an objective")
        self.spec, self.design, self._price_at = spec, spec.design, price_at
        self.own = spec.model_copy(
            update={"design": None, "sweep": None, "trajectories": None, "population": None}
            | {"extra_outcomes": extra_outcomes(spec, spec.design)}
        )
        check_noisy_limits(spec, single_outcomes(spec))
        self.baseline = self._changed(self.own, self.design.baseline, "baseline")
        self._parts = dict(self._families())
        self.levers = dict(self.design.levers)
        for part in self._parts.values():
            self.levers |= part.levers
        self.free_curves = [part.free for part in self._parts.values() if part.free]
        self.heights = [part.height for part in self._parts.values() if part.height]
        self.searched = self._with_levers()
        self.compared, self.compared_specs = self._compared()
        self.scenarios, self.fresh = self._scenarios()
        self.condition_specs: list[Spec] = []
        self._check_constraints()
        for family in self.design.families or ():
            self.of_family(family)

    def of_family(self, family: Family, changes: Mapping[str, object] = {}) -> "StudyModels":
        """The same study with that family's prices, and without conditions on fixed points.

        A bound that names a key of the price takes its value in `changes`, or else the baseline's.
        """
        given = keys.given(self.searched.model) | keys.given(self.baseline.model) | dict(changes)
        limits = {
            name: limit.model_copy(
                update={s: given[str(x)] for s, x in limit.bounds.items() if is_of_price(str(x))}
            )
            for name, limit in self.design.limits.items()
        }
        levers = {key: x for key, x in self.design.levers.items() if not is_of_price(key)}
        design = self.design.model_copy(
            update={"price": family, "levers": levers, "limits": limits}
            | {"objective": self.design.objective[:1], "conditions": (), "compare": {}}
            | {"families": None, "trials": 1}
        )
        listed = self.design.families or ()
        where = ("families", listed.index(family)) if family in listed else ("families",)
        # Without noisy limits no search needs runs, so one that is done stays valid.
        population = self.spec.population if design.noisy_limits else None
        spec = self.spec.model_copy(update={"design": design, "population": population})
        return StudyModels(spec, where)

    def _families(self) -> Iterator[tuple[KeyPath, Searched]]:
        """What `price` and `alpha` add to the model and the levers."""
        price, alpha = self.design.price, self.design.alpha
        if not (price or alpha):
            return
        for key in self.design.levers:
            if (price and is_of_price(key)) or (alpha and key.startswith("alpha.")):
                name = "price" if is_of_price(key) else "alpha"
                message = f"design.{name} gives that curve's levers; keep one of the two"
                raise self.spec.error(("design", "levers", key), message)
        scales = Scales.of(self.baseline, self.design.max_price)
        if price:
            with self._blaming(*self._price_at):
                yield self._price_at, searched(price, scales)
        if alpha:
            with self._blaming("alpha"):
                curve = FreeCurve.of("alpha", alpha, scales.q_max, scales.alpha, "falling")
            yield ("alpha",), Searched.along(curve)

    def _changed(self, base: Spec, changes: Mapping[str, Any], *where: str | int) -> Spec:
        with self._blaming(*where):
            return with_model(base, changes)

    @contextmanager
    def _blaming(self, *where: str | int) -> Iterator[None]:
        try:
            yield
        except SpecError as error:
            reason = re.sub(r"^.*?: (model\.|sweep\.)", "", str(error))
            raise self.spec.error(("design", *where), reason) from None
        except Refusal as error:
            raise self.spec.error(("design", *where, *error.path), str(error)) from None

    def _with_levers(self) -> Spec:
        """The model in the form that the levers address. Those for a whole α replace any other."""
        levers, searched = self.levers, self.own
        places: dict[str, KeyPath] = {key: ("design", "levers", key) for key in levers}
        for where, part in self._parts.items():
            searched = self._changed(searched, part.changes, *where)
            places |= {key: ("design", *where, "levers", key) for key in part.levers}
        shape = [key for key in levers if key.startswith("alpha.shape[")]
        if searched.model.alpha.shape is None and "alpha.start" in levers:
            alpha = {"start": levers["alpha.start"].high, "shape": [0.5] * len(shape)}
            searched = self._changed(searched, {"alpha": alpha}, "levers", "alpha.start")
        keys.check(searched, places)
        for key in levers:
            if key in (*CHOICES, "burst_count"):
                raise self.spec.error(places[key], "a lever must be continuous")
        for key, other, low, high, words in price_ranges(searched.model):
            if key in levers:
                fixed = keys.value(searched.model, other)
                least, most = (
                    (levers[other].low, levers[other].high) if other in levers else (fixed, fixed)
                )
                if levers[key].high <= low * least or levers[key].low >= high * most:
                    message = f"no value suits the {searched.model.price} price: it {words}"
                    raise self.spec.error(places[key], message)
        return searched

    def _compared(self) -> tuple[dict[str, Changes], list[Spec]]:
        """The designs that the winner is set beside, as changes to the baseline and as specs."""
        baseline = self.baseline
        if "baseline" in self.design.compare:
            raise self.spec.error(("design", "compare", "baseline"), "take another name")
        compared = {"baseline": {}, "surge": _surge(baseline)} | self.design.compare
        return compared, [self._changed(baseline, x, "compare", k) for k, x in compared.items()]

    def _scenarios(self) -> tuple[Points | None, Points | None]:
        """The scenarios that designs are tuned on, and those that the winner is reported on."""
        points = []
        for name, scenarios in scenario_sweeps(self.spec, self.design).items():
            where = ("sweep",) if name == "sweep" else ("design", "fresh")
            self._keep_apart(scenarios.swept, where, also=["price"])
            keys.check(self.searched, dict.fromkeys(scenarios.swept, where))
            with self._blaming("fresh"):
                points.append(
                    Points(with_model(self.own.model_copy(update={"sweep": scenarios}), {}))
                )
            if (size := points[-1].size) > (most := _MOST_SCENARIOS[name]):
                message = f"has {size:,} scenarios, more than the limit of {most:,}"
                raise self.spec.error(where, message)
        return (points[0], points[1]) if points else (None, None)

    def _keep_apart(self, names: Iterable[str], where: KeyPath, also: Iterable[str] = ()) -> None:
        for chosen in (*self.levers, *also):
            for name in names:
                a, b = keys.split(name), keys.split(chosen)
                if a[: len(b)] == b[: len(a)]:
                    raise self.spec.error(where, f"sets {name}, which belongs to the design")

    def _check_constraints(self) -> None:
        for name, limit in self.design.limits.items():
            self._check_bounds(limit, "limits", name)
        for i, condition in enumerate(self.design.conditions):
            # A condition may fix a lever, as when it lifts the cap, but only by its own key.
            others = condition.model.keys() - self.levers.keys()
            self._keep_apart(others, ("design", "conditions", i, "model"))
            where = ("conditions", i, "model")
            changed = self._changed(self.searched, condition.model, *where)
            keys.check(changed, dict.fromkeys(self.levers, ("design", *where)))
            self.condition_specs.append(changed)
            for k, point in enumerate(condition.points):
                self._check_bounds(point, "conditions", i, "points", k)

    def _check_bounds(self, bounded: Bounded, *where: str | int) -> None:
        given = [key for key, x in keys.given(self.searched.model).items() if isinstance(x, float)]
        known = [key for key in (*given, *self.levers) if not key.startswith("alpha.")]
        for side, bound in bounded.bounds.items():
            if isinstance(bound, str) and bound not in known:
                message = f"expected a number or a key of the model; {suggestion(bound, known)}"
                raise self.spec.error(("design", *where, side), message)


def _surge(baseline: Spec) -> Changes:
    """Surge pricing with the baseline's β, if its price has one.

    Otherwise surge reaches the baseline's highest price at the queue where the baseline first
    does, or at q_max if that queue is 0.
    """
    v = Values(baseline.model, {})
    if v.needing("beta").all():
        return {"price": "surge"}
    q, p = (column[:, 0] for column in build_curves.turning_points(v))
    return {"price": "surge", "beta": float(p.max() / (q[p.argmax()] or q[-1]))}
