"""What an analysis computes on request."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict

from fairsurge._objects.section import Section
from fairsurge._objects.values import Array, Axis, ModelKey, Numbers, Span

Load = Literal["calm", "burst"]


class Bifurcation(Span, total=False):
    """A diagram of the fixed points against one model key.

    Attributes:
        from: The key's lowest value.
        to: The key's highest value.
        spacing: The scale of the axis. The default is `linear`.
        parameter: The model key.
        load: The constant load. The default is `burst`.
    """

    parameter: ModelKey
    load: Load


class Plane(TypedDict, total=False):
    """A map of regimes or of basins.

    Attributes:
        grid: Two model keys, the horizontal one first, each with a list of values or a `Range`.
            For basins they are initial states, and by default `R0` and `q0`.
        load: The constant load. The default is `burst` for regimes, and `calm` for basins.
    """

    grid: Mapping[ModelKey, Axis]
    load: Load


class Inverse(TypedDict, total=False):
    """Where an α that is to be found should put the calm fixed points.

    Attributes:
        prices: One price on the rising stretch, and one on the falling stretch.
        queues: In place of prices, the queues.
    """

    prices: Numbers
    queues: Numbers


class Collapse(TypedDict, total=False):
    """The bursts for which the chance of collapse is found.

    Attributes:
        lengths: Their lengths. By default they lie around the critical length.
        wait: The time from the end of a burst until its runs are judged.
    """

    lengths: Axis
    wait: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Analysis(Section):
    """What `analyze` computes beyond fixed points, assumptions and guarantees.

    Attributes:
        critical_burst: The loads at which to find the longest burst that is survived. The default
            is the model's `K_U`, and [] skips the search.
        q_hat: The height of the invariant polygon and box.
        inverse: An `Inverse` problem: the α that has given fixed points.
        orbits: The starts of calm trajectories, each as [R0, q0].
        basins: A `Plane` of initial states, which shows where each ends up. {} chooses one.
        bifurcation: A `Bifurcation` diagram.
        regimes: A `Plane` of two model keys, which shows the fixed points that exist.
        collapse: With a population, the settings for the chance of `Collapse`.

    Examples:
        >>> wanted = fairsurge.specs.Analysis(bifurcation={"parameter": "K_U", "from": 0, "to": 6})
        >>> spec = fairsurge.Spec.from_yaml("sweeps/published.yaml").replace(analysis=wanted)
    """

    critical_burst: float | Numbers | None = None
    q_hat: float | None = None
    inverse: Inverse | None = None
    orbits: Sequence[Sequence[float]] | Array | None = None
    basins: Plane | None = None
    bifurcation: Bifurcation | None = None
    regimes: Plane | None = None
    collapse: Collapse | None = None
