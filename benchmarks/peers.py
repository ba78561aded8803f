"""What a competent user would write instead of fairsurge.

Each solver takes a batch of models and a tolerance, and returns three integrals for each model:
the accumulated exit, and the responsive and unresponsive users admitted in the burst. That is less
than fairsurge computes. Each restarts at the burst's edges, and leaves the cap out of its vector
field unless some model has one that binds.
"""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import numba
import numpy as np
from scipy.integrate import odeint

from fairsurge._model.equations import full_service
from fairsurge._model.parameters import Parameters

Solver = Callable[[Parameters, float], np.ndarray]


def table_of(m: Parameters) -> np.ndarray:
    """A row for each model: 12 numbers, then K_R, r1 and r2 for each class."""
    (q_m, q_n), beta = m.price.breaks, m.price.terms[1, 0]
    (q_c, mu_star), (r2, r1) = full_service(m), m.dropout.terms[:, 0]
    numbers = beta, q_m, q_n, mu_star, q_c, m.cap, m.K_U, m.q_max
    return np.ascontiguousarray(np.vstack([*numbers, m.alpha.terms[:, 0], m.K_R, r1, r2]).T)


def start_of(m: Parameters) -> np.ndarray:
    """A row for each model: R_1 … R_n, U, q and the three integrals."""
    return np.ascontiguousarray(np.vstack([m.R0, m.U0, m.q0, np.zeros((3, m.size))]).T)


def _edges(m: Parameters) -> np.ndarray:
    return np.stack([np.zeros(m.size), m.burst_start, m.burst_end, m.horizon], axis=1)


def _has_cap(m: Parameters) -> bool:
    return bool((m.cap < m.q_max).any())


@cache
def field_in_loops(n: int, has_cap: bool, pull: float = 0.0) -> Callable[..., None]:
    """The vector field in plain loops, for both odeint and Numba.

    LSODA cannot get along a jump in the field, so for it the queue closes the last of its gap to
    the cap at the rate `pull`. Explicit methods do best with the jump.
    """

    def field(y: Any, row: Any, burst: float, out: Any) -> None:
        U, q = y[n], y[n + 1]
        p = row[0] * min(q, max(2 * row[1] - q, 2 * row[1] - row[2]))
        mu = row[3] * min(q / row[4], 1.0)
        a = max(row[8] + q * (row[9] + q * (row[10] + q * row[11])), 0.0)
        waiting = 0.0
        for i in range(n):
            waiting += y[i]
        if has_cap and pull:
            a = min(a, (mu + pull * (row[5] - q)) / (waiting + U))
        elif has_cap and q >= row[5]:
            a = min(a, mu / (waiting + U))
        exits = 0.0
        for i in range(n):
            leaving = (row[12 + n + i] * p + row[12 + 2 * n + i]) * y[i]
            out[i] = row[12 + i] - leaving - a * y[i]
            exits += leaving
        out[n] = burst * row[6] - a * U
        out[n + 1] = a * (waiting + U) - mu
        out[n + 2] = exits
        out[n + 3] = burst * a * waiting
        out[n + 4] = burst * a * U

    return field


def with_odeint(m: Parameters, tolerance: float) -> np.ndarray:
    field, out = field_in_loops(len(m.K_R), _has_cap(m), pull=100.0), [0.0] * (len(m.K_R) + 5)

    def rates(y: np.ndarray, _t: float, row: list[float], burst: float) -> list[float]:
        field(y.tolist(), row, burst, out)  # Python floats are much quicker than NumPy scalars
        return out

    results, settings = [], {"rtol": tolerance, "atol": tolerance, "mxstep": 10**5}
    for row, y, edges in zip(table_of(m).tolist(), start_of(m), _edges(m), strict=True):
        for burst, span in zip((0.0, 1.0, 0.0), pairwise(edges), strict=True):
            y = odeint(rates, y, span, (row, burst), **settings)[1]
        results.append(y[-3:])
    return np.array(results)


@cache
def _dormand_prince(n: int, has_cap: bool) -> Callable[..., np.ndarray]:
    options = {"fastmath": True, "error_model": "numpy"}
    field, size = numba.njit(inline="always", **options)(field_in_loops(n, has_cap)), n + 5

    @numba.njit(**options)
    def solve(table: Any, start: Any, edges: Any, tolerance: float) -> np.ndarray:
        results = np.empty((len(table), 3))
        y, z, k1, k2, k3, k4, k5, k6, k7 = np.empty((9, size))
        for model in range(len(table)):
            row = table[model]
            y[:] = start[model]
            for phase in range(3):
                t, end, h = edges[model, phase], edges[model, phase + 1], 1.0
                burst = 1.0 if phase == 1 else 0.0
                field(y, row, burst, k1)
                while t < end:
                    h = min(h, end - t)
                    for i in range(n + 2):  # nothing depends on the integrals
                        z[i] = y[i] + h * (k1[i] / 5)
                    field(z, row, burst, k2)
                    for i in range(n + 2):
                        z[i] = y[i] + h * (3 / 40 * k1[i] + 9 / 40 * k2[i])
                    field(z, row, burst, k3)
                    for i in range(n + 2):
                        z[i] = y[i] + h * (44 / 45 * k1[i] - 56 / 15 * k2[i] + 32 / 9 * k3[i])
                    field(z, row, burst, k4)
                    for i in range(n + 2):
                        slope = 19372 / 6561 * k1[i] - 25360 / 2187 * k2[i] + 64448 / 6561 * k3[i]
                        z[i] = y[i] + h * (slope - 212 / 729 * k4[i])
                    field(z, row, burst, k5)
                    for i in range(n + 2):
                        slope = 9017 / 3168 * k1[i] - 355 / 33 * k2[i] + 46732 / 5247 * k3[i]
                        z[i] = y[i] + h * (slope + 49 / 176 * k4[i] - 5103 / 18656 * k5[i])
                    field(z, row, burst, k6)
                    for i in range(size):
                        slope = 35 / 384 * k1[i] + 500 / 1113 * k3[i] + 125 / 192 * k4[i]
                        z[i] = y[i] + h * (slope - 2187 / 6784 * k5[i] + 11 / 84 * k6[i])
                    field(z, row, burst, k7)
                    error = 1e-20
                    for i in range(size):
                        slope = 71 / 57600 * k1[i] - 71 / 16695 * k3[i] + 71 / 1920 * k4[i]
                        slope += 22 / 525 * k6[i] - 17253 / 339200 * k5[i] - k7[i] / 40
                        error += (h * slope / (tolerance * (1 + max(abs(y[i]), abs(z[i]))))) ** 2
                    error /= size
                    if error <= 1:
                        t = end if h == end - t else t + h
                        for i in range(size):
                            y[i], k1[i] = z[i], k7[i]
                    h *= min(10.0, max(0.2, 0.9 * error**-0.1))
            results[model] = y[-3:]
        return results

    return solve


def with_numba(m: Parameters, tolerance: float) -> np.ndarray:
    return _dormand_prince(len(m.K_R), _has_cap(m))(table_of(m), start_of(m), _edges(m), tolerance)


def array_field(n: int, has_cap: bool) -> Callable[..., jax.Array]:
    """The vector field for diffrax."""

    def field(_t: jax.Array, y: jax.Array, args: tuple[jax.Array, jax.Array]) -> jax.Array:
        row, burst = args
        K, r1, r2 = row[12:].reshape(3, n)
        R, U, q = y[:n], y[n], y[n + 1]
        p = row[0] * jnp.minimum(q, jnp.maximum(2 * row[1] - q, 2 * row[1] - row[2]))
        mu = row[3] * jnp.minimum(q / row[4], 1.0)
        a = jnp.maximum(row[8] + q * (row[9] + q * (row[10] + q * row[11])), 0.0)
        if has_cap:
            a = jnp.where(q >= row[5], jnp.minimum(a, mu / (R.sum() + U)), a)
        leaving = (r1 * p + r2) * R
        queues = [burst * row[6] - a * U, a * (R.sum() + U) - mu]
        integrals = [leaving.sum(), burst * a * R.sum(), burst * a * U]
        return jnp.concatenate([K - leaving - a * R, jnp.stack(queues + integrals)])

    return field


@cache
def _tsit5(n: int, has_cap: bool) -> Callable[..., jax.Array]:
    def solve(row: jax.Array, y: jax.Array, edges: jax.Array, tolerance: jax.Array) -> jax.Array:
        def phase(k: jax.Array, y: jax.Array) -> jax.Array:
            return diffrax.diffeqsolve(
                diffrax.ODETerm(array_field(n, has_cap)),
                diffrax.Tsit5(),
                *(edges[k], edges[k + 1], 1.0, y, (row, (k == 1) * 1.0)),
                stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=tolerance),
                adjoint=diffrax.ForwardMode(),  # a plain while loop, with no checkpoints
                max_steps=10**5,
                throw=False,
            ).ys[0]

        return jax.lax.fori_loop(0, 3, phase, y)[-3:]

    return jax.jit(jax.vmap(solve, in_axes=(0, 0, 0, None)))


def with_diffrax(m: Parameters, tolerance: float, block: int) -> np.ndarray:
    solve, arrays = _tsit5(len(m.K_R), _has_cap(m)), (table_of(m), start_of(m), _edges(m))
    with jax.enable_x64(True):
        blocks = ([each[k : k + block] for each in arrays] for k in range(0, m.size, block))
        return np.concatenate([solve(*each, tolerance) for each in blocks])
