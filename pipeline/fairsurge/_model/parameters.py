"""The numbers that define a batch of models."""

from collections.abc import Callable, Iterator
from math import prod
from typing import Annotated, Any, NamedTuple

from fairsurge._model.arrays import Array, PerClass, PerModel, models_at
from fairsurge._model.curve import Curve


class Rates(NamedTuple):
    """A rate that is `value + slope·(t − row's time)` from each row of a trace to the next."""

    value: Annotated[Array, "... row"]
    slope: Annotated[Array, "... row"]  # all 0 for steps, and always 0 in the last row


class Trace(NamedTuple):
    """Measured demand, shared by the whole batch. The last row holds for good."""

    times: Annotated[Array, "row"]  # increasing from 0
    K_U: Rates | None  # (row,), as a share of the peak: the rate is this times Parameters.K_U
    K_R: Rates | None  # (class, row): the rate is this times Parameters.K_R_scale
    episode_gap: float = 0.0  # bursts with no longer a pause between them are one episode


class Parameters(NamedTuple):
    """A batch of valid models, in float64."""

    price: Curve  # p(q), never negative
    dropout: Curve  # f_i(p) for each class: never negative, and never falling
    alpha: Curve  # α(q). One polynomial may dip below 0: see `equations.alpha`
    service: Curve  # μ(q): 0 at 0, never negative, and level in the end
    q_max: PerModel
    cap: PerModel  # q_ad if given, else q_max
    K_R: PerClass  # under a trace, the constant rates for fixed points
    K_U: PerModel  # the burst load: the peak of K_U(t)
    direct: PerModel  # bool: the burst enters the service queue, not the waiting queue
    burst_start: PerModel  # the burst window: from the first unresponsive arrival ...
    burst_end: PerModel  # ... to the last, and no later than the horizon
    horizon: PerModel
    R0: PerClass
    U0: PerModel
    q0: PerModel
    tolerance_band: PerModel
    # Pulses fill the window if these three are given, in place of one constant burst.
    pulse_period: PerModel | None = None  # from the start of one pulse to the start of the next
    pulse_length: PerModel | None = None  # at most the period
    pulse_decay: PerModel | None = None  # K_U falls as exp(−pulse_decay·time into the pulse)
    K_R_scale: PerClass | None = None  # given if and only if the trace has K_R
    trace: Trace | None = None

    @property
    def size(self) -> int:
        return int(self.q_max.shape[-1])

    @property
    def curves(self) -> dict[str, Curve]:
        return {name: field for name, field in self._asdict().items() if isinstance(field, Curve)}

    def map(self, change: Callable[[Array], Array]) -> "Parameters":
        """Apply `change` to every array that has the batch axis."""

        def apply(field: Any) -> Any:
            if field is None or isinstance(field, Trace):
                return field
            return field.map(change) if isinstance(field, Curve) else change(field)

        return Parameters._make(map(apply, self))

    def take(self, index: Array) -> "Parameters":
        """The models at `index`: integers, a mask or a slice."""
        return self.map(lambda field: models_at(field, index))

    def batches(self, most_models: int, most_terms: int = 2**21) -> Iterator["Parameters"]:
        """Consecutive parts. Those of models with many knots or classes are shorter."""
        terms = sum(prod(curve.terms.shape[:-1]) for curve in self.curves.values())
        size = max(1, min(most_models, most_terms // terms))
        return (self.take(slice(at, at + size)) for at in range(0, max(self.size, 1), size))
