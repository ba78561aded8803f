"""One model's fixed points in full, and the loads at which they come and go."""

from typing import Any

import numpy as np

from fairsurge._equilibria.balance import balance_curve
from fairsurge._equilibria.fixed_points import fixed_points, jacobian, steady_state
from fairsurge._model import equations
from fairsurge._model.arrays import Array
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters

Record = dict[str, Any]


def load_of(m: Parameters, load: str) -> Array:
    """The constant K_U of the load named `calm` or `burst`."""
    return m.K_U if load == "burst" else np.zeros(m.size)


def describe_points(m: Parameters, K_U: Array) -> list[Record]:
    """State, eigenvalues and kind of each fixed point of the single model `m`, lowest first."""
    found = fixed_points(m, K_U)
    return [
        _describe(m, K_U, found.q[k], bool(found.stable[k, 0]), bool(found.on_cap[k, 0]))
        for k in range(found.count[0])
    ]


def _describe(m: Parameters, K_U: Array, q: Array, stable: bool, on_cap: bool) -> Record:
    state, kink = steady_state(m, K_U, q), kink_within(m, q[0], q[0])
    if on_cap:
        matrices = [sliding_jacobian(m, K_U, state)]
    else:
        sides = [-1] if q[0] >= m.cap[0] else [1, -1] if kink else [1]
        matrices = [jacobian(m, state, side)[0] for side in sides]
    if state.U[0] == 0:  # then U is not part of the system, as in the paper
        matrices = [np.delete(np.delete(J, len(m.K_R), 0), len(m.K_R), 1) for J in matrices]
    spectra = [np.sort_complex(np.linalg.eigvals(J))[::-1] for J in matrices]
    pairs = [np.column_stack([spectrum.real, spectrum.imag]) for spectrum in spectra]
    return {
        "q": q[0],
        "R": state.R[:, 0],
        "U": state.U[0],
        "price": m.price(q)[0],
        "stable": stable,
        "on_cap": on_cap,
        "kink": kink,
        "kind": "held by the cap" if on_cap else _kind(stable, spectra),
        "eigenvalues": pairs[0],
        "eigenvalues_below": pairs[1] if len(pairs) > 1 else None,
    }


def sliding_jacobian(m: Parameters, K_U: Array, state: State) -> Array:
    """The Jacobian of one model's waiting queues (R_1 … R_n, U) as they slide along the cap."""
    waiting = np.append(state.R, state.U)
    a = (m.service(state.q) - m.direct * K_U) / waiting.sum()
    f = np.append(m.dropout(m.price(state.q)), 0)
    return (a * waiting / waiting.sum())[:, None] - np.diag(f + a)


def _kind(stable: bool, spectra: list[Array]) -> str:
    growth = [spectrum.real / abs(spectrum).max() for spectrum in spectra]
    shape = "focus" if any(spectrum.imag.any() for spectrum in spectra) else "node"
    if stable:
        return f"stable {shape}"
    if min(rates[0] for rates in growth) < 1e-12:  # a fold, or a whole interval of fixed points
        return "degenerate"
    return "saddle" if all(rates[-1] < 0 for rates in growth) else f"unstable {shape}"


def named_kinks(m: Parameters) -> dict[str, float]:
    end = "2·q_m" if m.q_n[0] == 2 * m.q_m[0] else "q_n"
    return {"the cap": m.cap[0], "q_m": m.q_m[0], end: m.q_n[0], "q_c": m.q_c[0]}


def kink_within(m: Parameters, low: float, high: float) -> str | None:
    """The name of a kink of the single model `m` in [low, high], give or take rounding."""
    low, high = low * (1 - 1e-12), high * (1 + 1e-12)
    return next((name for name, q in named_kinks(m).items() if low <= q <= high), None)


def load_folds(m: Parameters) -> list[Record]:
    """Every load K_U ≥ 0 at which two fixed points merge: −G at a local extreme of the calm G."""
    balance = balance_curve(m)
    q, first = np.unique(balance.q[:, 0], return_index=True)
    G = balance.G[first, 0]
    # Above the cap nothing is admitted, so a rising G has its last maximum there, provided that
    # the cap can hold a fixed point, which takes users who drop out.
    drops_out = (m.K_R * m.dropout(m.price(m.cap))).any()
    slope = np.sign(np.append(np.diff(G), -float(drops_out)))
    turns = (slope[:-1] * slope[1:] < 0) & (G[1:] <= 0) & (equations.alpha(m, q[1:]) > 0)
    return [
        {"K_U": -G_k, "q": q_k, "kink": kink_within(m, q_k, q_k), "distance": -G_k - m.K_U[0]}
        for G_k, q_k in sorted(zip(G[1:][turns], q[1:][turns], strict=True), reverse=True)
    ]
