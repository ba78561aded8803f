"""A model's values at many points: the base model, with some keys replaced by columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fairsurge._errors import SpecError
from fairsurge._model.prices import PRICE_KEYS, PRICES
from fairsurge._spec import keys
from fairsurge._spec.sections.curves import OWN_KNOTS
from fairsurge._spec.sections.model import CHOICES, PER_CLASS, Model

Columns = Mapping[str, Any]

_BURST = ("K_U", "burst_start", "burst_end", "burst_period", "burst_count", "burst_decay")


class Values(dict[str, np.ndarray]):
    """An array for each key that is given and in use.

    It has one entry per point, or a single entry if the key does not vary. So whatever follows from
    constants alone is computed once, and can be told by its shape.
    """

    def __init__(self, model: Model, columns: Columns) -> None:
        self.model = model
        varied = {key: _column(key, column) for key, column in columns.items()}
        shapes = {column.shape for column in varied.values()} or {(1,)}
        if len(shapes) > 1 or len(shape := shapes.pop()) != 1:
            found = ", ".join(f"{key} {column.shape}" for key, column in varied.items())
            raise SpecError(f"columns must be one-dimensional and of one length, got {found}")
        self.size: int = shape[0]
        self.varied = set(varied)

        for key, value in keys.given(model).items():
            if key.partition("[")[0] not in varied:  # a column K_R replaces every K_R[i]
                self[key] = np.array([value])
        self.update(varied)
        self.knotted = model.knotted
        for key in self._replaced():
            self.pop(key, None)
        # Measured responsive demand can do without a burst.
        is_measured = model.demand is not None and not self.burst_is_traced
        self.window_is_whole_run = is_measured and not self.keys() & _BURST[1:]
        if self.window_is_whole_run:
            self.setdefault("K_U", np.zeros(1))
            self.update(burst_start=np.zeros(1), burst_end=self.get("horizon", np.zeros(1)))
        self.setdefault("q_ad", np.array([np.inf]))
        names = (*PRICES, OWN_KNOTS) if "price" in self.knotted else PRICES
        self.priced = {name: self.get("price", np.array([""])) == name for name in names}

    @property
    def burst_is_traced(self) -> bool:
        return self.model.demand is not None and "K_U" in self.model.demand.trace

    def class_is_traced(self, i: int) -> bool:
        return self.model.demand is not None and self.model.demand.class_column(i) is not None

    def of_class(self, name: str, i: int) -> np.ndarray:
        return self[key if (key := f"{name}[{i}]") in self else name]

    def entries(self, pattern: str) -> list[np.ndarray]:
        """The values of a list's entries, such as alpha.shape[{}]."""
        found: list[np.ndarray] = []
        while (key := pattern.format(len(found))) in self:
            found.append(self[key])
        return found

    def knots(self, curve: str) -> list[tuple[np.ndarray, np.ndarray]]:
        """Those of one of `knotted`."""
        columns = (self.entries(f"{curve}.knots[{{}}][{axis}]") for axis in (0, 1))
        return list(zip(*columns, strict=True))

    def needing(self, key: str) -> np.ndarray:
        """The points that need the key. Only a price's keys are needed by some and not by all."""
        if key.startswith("price."):
            return self.priced[OWN_KNOTS]
        if key not in PRICE_KEYS:
            return np.ones(1, bool)
        needing = [self.priced[name] for name, price in PRICES.items() if key in price.keys]
        return np.logical_or.reduce(needing)

    def window(self) -> tuple[np.ndarray, np.ndarray]:
        """The burst window, from the first unresponsive arrival to the last."""
        if "demand.window[0]" in self:
            return self["demand.window[0]"], self["demand.window[1]"]
        if self.model.demand and self.burst_is_traced:
            return self.model.demand.rate("K_U").window(self["horizon"])
        start, end, horizon = self["burst_start"], self["burst_end"], self["horizon"]
        if "burst_period" not in self:
            return start, end
        period = self["burst_period"]
        count = np.minimum(self["burst_count"], np.ceil(((horizon - start) / period).real))
        # Rounding in that quotient must not add a burst that starts on the horizon.
        count = count - (start + (count - 1) * period >= horizon)
        return start, np.minimum(end + (count - 1) * period, horizon)

    def _replaced(self) -> list[str]:
        """Keys that a trace, or each class's own entry, leaves without a use."""
        classes = range(self.model.classes)
        traced = [f"K_R[{i}]" for i in classes if self.class_is_traced(i)]
        covered = {*self, *traced}
        whole = [name for name in PER_CLASS if all(f"{name}[{i}]" in covered for i in classes)]
        unused = _BURST if self.burst_is_traced else ("demand.scale",)
        return [*traced, *whole, *unused, *(() if traced else ("demand.scale_R",))]


def _column(key: str, column: Any) -> np.ndarray:
    if key in CHOICES:
        return np.asarray(column, dtype=str)
    try:
        array = np.asarray(column)
        if key == "q_ad" and array.dtype == object:
            array = np.where(array == None, np.inf, array)  # noqa: E711
        # An imaginary part carries a derivative.
        return array if array.dtype == complex else array.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise SpecError(f"the column {key} must hold numbers: {error}") from None
