"""Stiff solvers for a model under a trace of steps, as a competent user would call them.

Each restarts at every row, uses the vector field of peers.py, and returns its three integrals.
"""

import warnings
from contextlib import suppress
from functools import cache
from typing import Any

import diffrax
import jax
import numba
import numbalsoda
import numpy as np
from scipy.integrate import ODEintWarning, odeint

from fairsurge._model.parameters import Parameters
from peers import array_field, field_in_loops, start_of, table_of

# Where a model's row of numbers has K_U and K_R.
_K_U, _K_R = 6, 12
# In a few rows of a long backlog LSODA fails to notice the stiffness, and crawls. A row takes some
# hundred steps, so after far more it is begun again at another tolerance, which gets through.
_MOST_STEPS, _RETRIES = 2000, 0.8 ** np.arange(40)


def _stretches(m: Parameters) -> np.ndarray:
    """A row for each of the trace's: its length, K_R, the share of K_U, and 1 in the burst."""
    times = m.trace.times
    in_burst = (times >= m.burst_start[0]) & (times < m.burst_end[0])
    K_R = m.K_R_scale[0, 0] * m.trace.K_R.value[0]
    return np.column_stack([np.diff(times, append=m.horizon[0]), K_R, m.trace.K_U.value, in_burst])


def with_odeint(m: Parameters, tolerance: float) -> np.ndarray:
    field, out, stretches = field_in_loops(1, False), [0.0] * 6, _stretches(m).tolist()

    def rates(y: np.ndarray, _t: float, row: list[float], burst: float) -> list[float]:
        field(y.tolist(), row, burst, out)
        return out

    def through(y: np.ndarray, length: float, *arguments: Any) -> np.ndarray:
        for tried in tolerances:
            with suppress(ODEintWarning):
                span = (0.0, length)
                return odeint(
                    rates, y, span, arguments, rtol=tried, atol=tried, mxstep=_MOST_STEPS
                )[1]
        return y * np.nan

    results, tolerances = [], (tolerance * _RETRIES).tolist()
    warnings.simplefilter("error", ODEintWarning)
    for row, y, K_U in zip(table_of(m).tolist(), start_of(m), m.K_U.tolist(), strict=True):
        for length, row[_K_R], share, burst in stretches:
            row[_K_U] = share * K_U
            y = through(y, length, row, burst)
        results.append(y[-3:])
    return np.array(results)


@cache
def _lsoda() -> Any:
    field = numba.njit(inline="always", fastmath=True, error_model="numpy")(
        field_in_loops(1, False)
    )

    @numba.cfunc(numbalsoda.lsoda_sig)
    def rates(_t: float, y: Any, out: Any, row: Any) -> None:
        field(y, row, row[15], out)

    address = rates.address

    @numba.njit
    def solve(table: Any, start: Any, stretches: Any, tolerance: float) -> np.ndarray:
        results = np.empty((len(table), 3))
        for model in range(len(table)):
            row, y = np.append(table[model], 0.0), start[model]
            for length, K_R, share, burst in stretches:
                row[_K_R], row[_K_U], row[15] = K_R, share * table[model, _K_U], burst
                span = np.array([0.0, length])
                for factor in _RETRIES:
                    tried = factor * tolerance
                    path, done = numbalsoda.lsoda(address, y, span, row, tried, tried, _MOST_STEPS)
                    if done:
                        break
                y = path[1]
            results[model] = y[-3:]
        return results

    return solve


def with_lsoda(m: Parameters, tolerance: float) -> np.ndarray:
    return _lsoda()(table_of(m), start_of(m), _stretches(m), tolerance)


@cache
def _kvaerno() -> Any:
    def solve(row: jax.Array, y: jax.Array, stretches: jax.Array, tolerance: Any) -> jax.Array:
        def through(y: jax.Array, stretch: jax.Array) -> tuple[jax.Array, None]:
            length, K_R, share, burst = stretch
            return diffrax.diffeqsolve(
                diffrax.ODETerm(array_field(1, False)),
                diffrax.Kvaerno5(),
                *(0.0, length, None, y, (row.at[_K_R].set(K_R).at[_K_U].mul(share), burst)),
                stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=tolerance),
                adjoint=diffrax.ForwardMode(),
                max_steps=10**5,
                throw=False,
            ).ys[0], None

        return jax.lax.scan(through, y, stretches)[0][-3:]

    return jax.jit(jax.vmap(solve, in_axes=(0, 0, None, None)))


def with_diffrax(m: Parameters, tolerance: float) -> np.ndarray:
    with jax.enable_x64(True):
        return np.asarray(_kvaerno()(table_of(m), start_of(m), _stretches(m), tolerance))
