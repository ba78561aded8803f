"""The chain against the master equation, closed forms and rebop. Each check can see 2%."""

import numpy as np
import pytest
import rebop
from scipy import integrate, stats

import fairsurge
from stochastic.desk import KNOWN, desk, simulated, spec, standard_errors_off

LIMIT = 4  # standard errors


def worst_error(case, runs, **changes):
    model = case["model"] | changes
    found = fairsurge.evaluate(spec(model, runs=runs), {"K_U": [model["K_U"]]}, progress=False)
    return max(standard_errors_off(found[x], mean).item() for x, mean in case["expected"].items())


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize("runs", [40_000, pytest.param(1_000_000, marks=pytest.mark.slow)])
def test_means_are_those_of_the_master_equation(name, runs):
    assert worst_error(KNOWN[name], runs) < LIMIT


@pytest.mark.parametrize(
    "change",
    [
        {"K_R": 0.9 * 1.02},
        {"K_U": 0.8 * 1.02},
        {"r1": 1.02},
        {"mu_star": 1.02},
        {"alpha": {"coefficients": [0.3 * 1.02, -0.03 * 1.02]}},
    ],
    ids=lambda change: next(iter(change)),
)
def test_that_check_catches_a_rate_that_is_2_percent_off(change):
    assert worst_error(KNOWN["small-desk"], 40_000, **change) > LIMIT


def by_rebop(runs, mu_star):
    """Mass action gives a surge price, and with the free places as a species, a linear α."""
    system, rng = rebop.Gillespie(), np.random.default_rng(0)
    system.add_reaction(0.9, [], ["R"])
    system.add_reaction(0.8, [], ["U"])
    system.add_reaction(0.08, ["R", "q"], ["q", "exited_R"])
    system.add_reaction(0.03, ["R", "free"], ["q", "admitted_R"])
    system.add_reaction(0.03, ["U", "free"], ["q", "admitted_U"])
    system.add_reaction(mu_star / 10, ["q"], ["free"])
    ends = [system.run({"R": 3, "q": 2, "free": 8}, 600, 1, rng=rng) for _ in range(runs)]
    return {x: [end.variables[x].values[-1] for end in ends] for x in set(ends[0]) - {"free"}}


@pytest.mark.slow
def test_distributions_are_those_of_rebop():
    def least_p_value(mu_star):
        model = desk(price="surge", q_m=None, q_n=None, q_c=10, mu_star=mu_star)
        model |= {"burst_start": 0, "burst_end": 600, "horizon": 600}
        ours = simulated(model, [600], runs=10_000)
        return min(stats.ks_2samp(ours[x].values.ravel(), theirs[x]).pvalue for x in theirs)

    theirs = by_rebop(2000, mu_star=1.5)
    assert least_p_value(1.5) > 0.001
    assert least_p_value(1.5 * 1.02) < 1e-5


TIMES, K_U = [0, 4, 9, 15, 20], [2, 6, 1, 5, 0]
UNTIMED = {"K_U": None, "burst_start": None, "burst_end": None}
DEMANDS = {
    "steps": (
        UNTIMED | {"demand": {"trace": {"time": TIMES, "K_U": K_U}}},
        lambda t: K_U[np.searchsorted(TIMES, t, side="right") - 1],
    ),
    "lines": (
        UNTIMED | {"demand": {"trace": {"time": TIMES, "K_U": K_U}, "interpolation": "linear"}},
        lambda t: np.interp(t, TIMES, K_U),
    ),
    "decaying pulses": (
        {"K_U": 9, "burst_start": 0, "burst_end": 4}
        | {"burst_period": 9, "burst_count": 3, "burst_decay": 0.7},
        lambda t: 9 * np.exp(-0.7 * (t % 9)) * (t % 9 < 4),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DEMANDS)
def test_varying_demand_has_no_bias(name):
    """Under a level α, the number who wait is Poisson, as in an M(t)/M/∞ queue."""
    (changes, rate), times = DEMANDS[name], [2, 6.5, 11, 19]
    level = {"alpha": {"knots": [[0, 0.3], [1000, 0.3]]}, "q_max": 1000}
    with pytest.warns(fairsurge.SpecWarning, match="α"):
        waiting = simulated(desk(**changes, **level), times, runs=50_000).U

    def still_waiting(s, t):
        return rate(s) * np.exp(-0.3 * (t - s))

    edges = [4, 9, 13, 15, 18]
    means = np.array([integrate.quad(still_waiting, 0, t, (t,), points=edges)[0] for t in times])
    assert (standard_errors_off(waiting, means) < LIMIT).all()
    assert (standard_errors_off(waiting, 1.02 * means) > LIMIT).all()
    np.testing.assert_allclose(waiting.var("run"), means, rtol=0.03)
