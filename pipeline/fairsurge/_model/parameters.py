"""The numbers that define a batch of models.

The batch is always the last axis, so that a per-class array (class, model) broadcasts against a
per-model array (model,) and the formulas read as they do for one model.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

# A NumPy array, a JAX array or a Taylor series: the formulas serve all three.
Array = Any


class Rates(NamedTuple):
    """A rate that is `value + slope·(t − row's time)` from each row of a trace to the next."""

    value: Array  # (..., row)
    slope: Array  # (..., row); all 0 for steps, and always 0 in the last row


class Trace(NamedTuple):
    """Measured demand, shared by the whole batch. The last row holds for good."""

    times: Array  # (row,), increasing from 0
    K_U: Rates | None  # (row,), as a share of the peak: the rate is this times Parameters.K_U
    K_R: Rates | None  # (class, row): the rate is this times Parameters.K_R_scale
    episode_gap: float = 0.0  # bursts with no longer a pause between them are one episode


class Parameters(NamedTuple):
    """A batch of valid models, in float64. Each field has shape (model,) unless it says more."""

    beta: Array
    q_m: Array  # surge is the price whose q_m and q_n lie beyond q_max
    q_n: Array  # vanishing is the price with q_n = 2·q_m
    mu_star: Array
    q_c: Array
    q_max: Array
    cap: Array  # q_ad if given, else q_max
    alpha: Array  # (power, model), lowest power first
    K_R: Array  # (class, model); under a trace, the constant rates for fixed points
    r1: Array  # (class, model)
    r2: Array  # (class, model)
    K_U: Array  # the burst load: the peak of K_U(t)
    direct: Array  # bool: the burst enters the service queue, not the waiting queue
    burst_start: Array  # the burst window: from the first unresponsive arrival ...
    burst_end: Array  # ... to the last, and no later than the horizon
    horizon: Array
    R0: Array  # (class, model)
    U0: Array
    q0: Array
    tolerance_band: Array
    # Pulses fill the window if these three are given, in place of one constant burst.
    pulse_period: Array | None = None  # from the start of one pulse to the start of the next
    pulse_length: Array | None = None  # at most the period
    pulse_decay: Array | None = None  # K_U falls as exp(−pulse_decay·time into the pulse)
    K_R_scale: Array | None = None  # (class, model); given if and only if the trace has K_R
    trace: Trace | None = None

    @property
    def size(self) -> int:
        return int(self.beta.shape[-1])

    def map(self, change: Callable[[Array], Array]) -> "Parameters":
        """Apply `change` to every field that has the batch axis."""
        *batched, trace = self
        changed: list[Any] = [None if field is None else change(field) for field in batched]
        return Parameters(*[*changed, trace])

    def take(self, index: Array) -> "Parameters":
        """The models at `index`: integers, a mask or a slice."""
        return self.map(lambda field: field[..., index])
