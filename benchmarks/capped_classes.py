"""Do several capped classes always return to the fixed point itself? A seeded search.

The paper proves a return to an invariant set. This draws models that meet every assumption of its
Theorem 4.9, starts each from states far and near, and counts the starts that do not arrive.
"""

import argparse

import numpy as np

from fairsurge._analysis.constant_load import starting_at, under_load
from fairsurge._equilibria.fixed_points import fixed_points, steady_state
from fairsurge._equilibria.guarantees import landmarks
from fairsurge._equilibria.leaving import leaving_rate
from fairsurge._model.arrays import Array
from fairsurge._model.baseline import Baseline
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._spec import load
from fairsurge._spec.build import build

ARRIVED = 1e-6  # the distance d of the bounce-back time, at which a start counts as home

# Only ratios matter, so μ* and q_max fix the units. What is drawn replaces the rest.
BASE = {
    **{"price": "vanishing", "beta": 1e-3, "q_m": 45, "mu_star": 5, "q_c": 35, "q_max": 100},
    **{"alpha": {"start": 0.05, "shape": [0.5, 0.5]}, "R0": 0, "q0": 0},
    **{"K_U": 0, "burst_start": 0, "burst_end": 1, "horizon": 1},
}


def log_uniform(rng: np.random.Generator, low: float, high: float, size: Array) -> Array:
    return low * (high / low) ** rng.random(size)


def draw_models(rng: np.random.Generator, classes: int, count: int) -> Parameters:
    """Models with two calm fixed points, qˢ < q_m < qᵘ < 2·q_m, and a cap between q† and qᵘ."""
    size = 20 * count + 1000
    columns = {
        "q_m": rng.uniform(10, 48, size),
        "q_c": rng.uniform(5, 95, size),
        "alpha.start": log_uniform(rng, 0.005, 0.5, size),
        "alpha.shape[0]": rng.random(size),
        "alpha.shape[1]": rng.random(size),
    }
    demand = log_uniform(rng, 5, 50, size) * rng.dirichlet(np.ones(classes), size).T
    for i in range(classes):
        responds = (rng.random(size) < 0.8) | (i == 0)
        columns[f"K_R[{i}]"] = demand[i]
        columns[f"r1[{i}]"] = responds * log_uniform(rng, 0.05, 20, size)
        columns[f"r2[{i}]"] = (rng.random(size) < 0.3) * log_uniform(rng, 1e-4, 1e-1, size)
    m, _ = build(load({"model": {**BASE, "K_R": [1] * classes}}), columns)

    marks = landmarks(m)
    found = fixed_points(m, np.zeros(m.size), marks.balance)
    q_dagger, q_u, q_m = marks.q_dagger_n_class, marks.q_u, marks.price.q_m
    fit = (found.count == 2) & (marks.q_s < q_m) & (q_dagger < q_u) & (q_u < 2 * q_m)
    chosen = np.flatnonzero(fit)[:count]
    cap = rng.uniform(q_dagger[chosen], q_u[chosen])
    return m.take(chosen)._replace(cap=cap)


def final_distances(
    rng: np.random.Generator, m: Parameters, starts: int, rounds: int = 20
) -> Array:
    """How far from the fixed point each start ends, with shape (model, start)."""
    m = m.take(np.repeat(np.arange(m.size), starts))
    no_load = np.zeros(m.size)
    home = steady_state(m, no_load, fixed_points(m, no_load).q[0])
    # From a thousandth of the invariant box to 30 times its size, a third of them on the cap.
    R = m.K_R / leaving_rate(m, m.cap) * log_uniform(rng, 1e-3, 30, m.K_R.shape)
    m = starting_at(m, State(R, no_load, m.cap * np.minimum(1.5 * rng.random(m.size), 1)))
    duration = 10 / leaving_rate(m, home.q).min(axis=0)

    distance, pending = np.full(m.size, np.nan), np.arange(m.size)
    for k in range(rounds):
        # A stiff model may use up its steps early. It goes on from where it got to.
        state, _ = Fluid(1e-9).final_state(under_load(m, 0, 0, 2**k * duration[pending]))
        d = Baseline.fixed(State(*(part[..., pending] for part in home))).distance(state)
        distance[pending] = d
        going = d > ARRIVED
        if not going.any():
            break
        m, pending = starting_at(m, state).take(going), pending[going]
    return distance.reshape(-1, starts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--classes", type=int, nargs="+", default=[2, 3, 6])
    parser.add_argument("--models", type=int, default=5000, help="for each number of classes")
    parser.add_argument("--starts", type=int, default=10, help="for each model")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    print("| classes | models | starts | arrived | did not |\n" + "|---" * 5 + "|")
    for classes in args.classes:
        rng = np.random.default_rng([args.seed, classes])
        d = final_distances(rng, draw_models(rng, classes, args.models), args.starts)
        counts = len(d), d.size, (d <= ARRIVED).sum(), d.size - (d <= ARRIVED).sum()
        print(f"| {classes} | " + " | ".join(f"{count:,}" for count in counts) + " |", flush=True)


if __name__ == "__main__":
    main()
