"""One model's fixed points in full, and the loads at which they come and go."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from fairsurge._analysis.kink_names import Kinks, kink_within
from fairsurge._equilibria.balance import balance_curve
from fairsurge._equilibria.fixed_points import fixed_points, jacobian, steady_state
from fairsurge._model import equations
from fairsurge._model.arrays import Array
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters

Spectrum = Annotated[np.ndarray, "eigenvalue 2"]  # real and imaginary parts, the least stable first


@dataclass(frozen=True, eq=False)
class FixedPoint:
    q: float
    R: Annotated[np.ndarray, "class"]
    U: float
    price: float
    stable: bool
    on_cap: bool
    kink: str | None
    kind: str
    eigenvalues: Spectrum
    eigenvalues_below: Spectrum | None  # on a kink, those of its lower side


@dataclass(frozen=True)
class LoadFold:
    K_U: float
    q: float
    kink: str | None
    distance: float  # from the model's burst load


def load_of(m: Parameters, load: str) -> Array:
    """The constant K_U of the load named `calm` or `burst`."""
    return m.K_U if load == "burst" else np.zeros(m.size)


def describe_points(m: Parameters, K_U: Array, kinks: Kinks) -> list[FixedPoint]:
    """Each fixed point of the single model `m`, lowest first."""
    found = fixed_points(m, K_U)
    return [
        _describe(m, K_U, kinks, found.q[k], bool(found.stable[k, 0]), bool(found.on_cap[k, 0]))
        for k in range(found.count[0])
    ]


def _describe(
    m: Parameters, K_U: Array, kinks: Kinks, q: Array, stable: bool, on_cap: bool
) -> FixedPoint:
    state, kink = steady_state(m, K_U, q), kink_within(kinks, q[0], q[0])
    if on_cap:
        matrices = [sliding_jacobian(m, K_U, state)]
    else:
        sides = [-1] if q[0] >= m.cap[0] else [1, -1] if kink else [1]
        matrices = [jacobian(m, state, side)[0] for side in sides]
    if state.U[0] == 0:  # then U is not part of the system, as in the paper
        matrices = [np.delete(np.delete(J, len(m.K_R), 0), len(m.K_R), 1) for J in matrices]
    spectra = [np.sort_complex(np.linalg.eigvals(J))[::-1] for J in matrices]
    pairs = [np.column_stack([spectrum.real, spectrum.imag]) for spectrum in spectra]
    return FixedPoint(
        q=q.item(),
        R=state.R[:, 0],
        U=state.U.item(),
        price=m.price(q).item(),
        stable=stable,
        on_cap=on_cap,
        kink=kink,
        kind="held by the cap" if on_cap else _kind(stable, spectra),
        eigenvalues=pairs[0],
        eigenvalues_below=pairs[1] if len(pairs) > 1 else None,
    )


def sliding_jacobian(m: Parameters, K_U: Array, state: State) -> Array:
    """The Jacobian of one model's waiting queues (R_1 … R_n, U) as they slide along the cap."""
    waiting = np.append(state.R, state.U)
    a = (m.service(state.q) - m.direct * K_U) / waiting.sum()
    f = np.append(m.dropout(m.price(state.q)), 0)
    return (a * waiting / waiting.sum())[:, None] - np.diag(f + a)


def _kind(stable: bool, spectra: list[Array]) -> str:
    """A saddle repels in one direction only. Two directions make an unstable node or focus."""
    if stable:
        return "stable focus" if any(each.imag.any() for each in spectra) else "stable node"
    growth = [spectrum.real / abs(spectrum).max() for spectrum in spectra]
    if min(rates[0] for rates in growth) < 1e-12:  # a bifurcation, or an interval of fixed points
        return "degenerate"
    if all(rates[1] < 0 for rates in growth):
        return "saddle"
    return "unstable focus" if any(each[0].imag for each in spectra) else "unstable node"


def load_folds(m: Parameters, kinks: Kinks) -> list[LoadFold]:
    """Every load K_U ≥ 0 at which two fixed points merge: −G at a local extreme of the calm G."""
    balance = balance_curve(m)
    q, G = balance.q[:, 0], balance.G[:, 0]
    # An extreme may be a level stretch, which then counts at its lower end.
    moves = np.flatnonzero(abs(np.diff(G)) > 1e-14 * balance.service[1:, 0])
    # Above the cap nothing is admitted, so a rising G has its last maximum there, provided that
    # the cap can hold a fixed point, which takes users who drop out.
    drops_out = (m.K_R * m.dropout(m.price(m.cap))).any()
    slope = np.sign(np.append(np.diff(G)[moves], -float(drops_out)))
    q, G = q[moves + 1], G[moves + 1]
    turns = (slope[:-1] * slope[1:] < 0) & (G <= 0) & (equations.alpha(m, q) > 0)
    return [
        LoadFold(K_U, at, kink_within(kinks, at, at), K_U - m.K_U.item())
        for K_U, at in sorted(zip((-G[turns]).tolist(), q[turns].tolist(), strict=True))
    ]
