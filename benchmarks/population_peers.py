"""Gillespie's direct method by other means, on the published model at scale 1."""

import numba
import numpy as np
import rebop

K_R = K_U = 4.5
EDGES = 100.0, 300.0, 1000.0  # the burst's start and end, and the horizon
R0, Q0 = 50, 15

_Q = np.arange(101.0)
_ALPHA = np.polyval(np.polyfit([0, 40, 75, 100], [0.05, 0.04, 0.02, 0], 3), _Q) * (_Q < 100)
_PRICE = 1e-3 * np.minimum(_Q, np.maximum(90 - _Q, 15))
TABLE = np.column_stack([_PRICE, _ALPHA, 5 * np.minimum(_Q / 35, 1)])


@numba.njit(fastmath=True, error_model="numpy")
def direct(runs, table, rng):
    """The number of events, and each run's admission ratio, exits, revenue and peak queue.

    Rates come from a table, and exponentials from NumPy's ziggurat. Comparisons choose the event
    without a branch, which the processor could not predict.
    """
    outcomes, events = np.empty((runs, 4)), 0
    for run in range(runs):
        t, R, U, q = 0.0, R0, 0, Q0
        admitted_R = admitted_U = exited = 0
        revenue, peak = 0.0, q
        for phase in range(3):
            in_burst, end = phase == 1, EDGES[phase]
            arriving = K_R + K_U * in_burst
            while True:
                price, alpha, service = table[q, 0], table[q, 1], table[q, 2]
                to_service = arriving + service
                to_exit = to_service + price * R
                to_R = to_exit + alpha * R
                total = to_R + alpha * U
                t += rng.standard_exponential() / total
                if t >= end:
                    t = end
                    break
                x = rng.random() * total
                a, b, c = int(x >= K_R), int(x >= arriving), int(x >= to_service)
                d, e = int(x >= to_exit), int(x >= to_R)
                R += 1 - a - c + e
                U += a - b - e
                q += d - b + c
                exited += c - d
                admitted_R += (d - e) * in_burst
                admitted_U += e * in_burst
                revenue += d * price
                peak = max(peak, q)
                events += 1
        outcomes[run] = admitted_R / (admitted_R + admitted_U), float(exited), revenue, float(peak)
    return events, outcomes


def with_numba(runs: int) -> tuple[int, np.ndarray]:
    return direct(runs, TABLE, np.random.Generator(np.random.SFC64(0)))


def with_rebop(scale: int) -> int:
    """The number of events in one long run of a like model.

    rebop is quickest with mass-action rates, so the curves are held at their calm values. One
    long run spares it the cost of building a Dataset for each.
    """
    state, start = {"R": R0 * scale, "U": 0, "q": Q0 * scale, "gone": 0, "served": 0}, 0.0
    for phase, end in enumerate(EDGES):
        system = rebop.Gillespie()
        system.add_reaction(K_R * scale, [], ["R"])
        system.add_reaction(5 / 35, ["q"], ["served"])
        system.add_reaction(0.046, ["R"], ["q"])
        system.add_reaction(0.0215, ["R"], ["gone"])
        system.add_reaction(0.046, ["U"], ["q"])
        if phase == 1:
            system.add_reaction(K_U * scale, [], ["U"])
        found = system.run(state, end - start, 1, rng=phase)
        state, start = {name: int(found[name][-1]) for name in state}, end
    admitted = state["q"] + state["served"] - Q0 * scale
    arrived = state["R"] + state["U"] + admitted + state["gone"] - R0 * scale
    return arrived + admitted + state["gone"] + state["served"]
