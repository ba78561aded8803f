"""The model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from fairsurge._objects.curves import Alpha, Curve, Function
from fairsurge._objects.demand import Demand
from fairsurge._objects.document import Document
from fairsurge._objects.values import Numbers, Spelt

PerClass = float | Numbers
PriceName = Annotated[Literal["surge", "vanishing", "saturated"], Spelt("knots")]
Cap = Annotated[float, Spelt("none|null|inf")]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Model(Document):
    """The price, the queues and the demand. Every function that takes a spec takes a model too.

    Queues are in users, time is in any unit, and rates are per that unit. `K_R`, `r1`, `r2`,
    `dropout` and `R0` take one value for all classes, or a list with one for each.

    Attributes:
        price: The price p(q): a name, a `Curve` or a function.
        beta: The slope of a named price.
        q_m: The queue at the highest price. The surge price does without.
        q_n: The queue from which the saturated price is level: above `q_m`, and at most twice it.
        mu_star: The highest service rate.
        q_c: The queue at which service reaches `mu_star`.
        service: The service rate μ(q) as a `Curve` or a function, in place of those two.
        q_max: The queue beyond which nobody is admitted.
        q_ad: The admission cap, at most `q_max`. By default there is none.
        alpha: The admission rate α(q), as an `Alpha` or a function.
        K_R: The arrival rate of responsive users.
        r1: Responsive users drop out at the rate r1·p + r2. The default is 1.
        r2: Their drop-out rate at a price of 0. The default is 0.
        dropout: The drop-out rate f(p) as a `Curve` or a function, in place of `r1` and `r2`.
        K_U: The arrival rate of unresponsive users during the burst.
        burst_enters: The queue that the burst joins. The default is `waiting_queue`.
        burst_start: The time at which the burst starts.
        burst_end: The time at which the burst ends, at most the horizon.
        burst_period: The time from the start of one burst to that of the next, if it repeats.
        burst_count: The number of bursts, if it repeats.
        burst_decay: The rate at which `K_U` decays exponentially within each burst.
        demand: Measured arrival rates, in place of `K_R`, `K_U` or both.
        horizon: The end of the run. With logs, the default is their end.
        R0: The responsive users who wait at time 0.
        U0: The unresponsive users who wait at time 0. The default is 0.
        q0: The service queue at time 0.
        tolerance_band: The distance from calm that counts as recovered. The default is 0.05.

    Examples:
        >>> model = fairsurge.Model(
        ...     price="saturated", beta=1e-3, q_m=45, q_n=75, mu_star=5, q_c=35, q_max=100,
        ...     alpha=fairsurge.specs.Alpha(through=[(0, 0.05), (40, 0.04), (75, 0.02), (100, 0)]),
        ...     K_R=4.5, K_U=4.5, burst_start=100, burst_end=300, horizon=1000, R0=50, q0=15,
        ... )
        >>> model == fairsurge.Model.from_yaml("sweeps/published.yaml")
        True
    """

    _PATH = ("model",)

    price: PriceName | Curve | Function | None = None
    beta: float | None = None
    q_m: float | None = None
    q_n: float | None = None
    mu_star: float | None = None
    q_c: float | None = None
    service: Curve | Function | None = None
    q_max: float | None = None
    q_ad: Cap | None = None
    alpha: Alpha | Function | None = None
    K_R: PerClass | None = None
    r1: PerClass | None = None
    r2: PerClass | None = None
    dropout: Curve | Function | Sequence[Curve | Function] | None = None
    K_U: float | None = None
    burst_enters: Literal["waiting_queue", "service_queue"] | None = None
    burst_start: float | None = None
    burst_end: float | None = None
    burst_period: float | None = None
    burst_count: float | None = None
    burst_decay: float | None = None
    demand: Demand | None = None
    horizon: float | None = None
    R0: PerClass | None = None
    U0: float | None = None
    q0: float | None = None
    tolerance_band: float | None = None
