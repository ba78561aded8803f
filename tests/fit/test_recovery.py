"""Known models, recovered from many seeded logs."""

import numpy as np
import pytest
from scipy import stats

import fairsurge
from fairsurge._fit.checks.check import FALSE_ALARMS
from fit.queue_logs import TRUTH, World, coarse, intervals, spec, table_spec, unlabelled

pytestmark = pytest.mark.slow

LOGS = 200
ALPHA = [[0, 0.06], [50, 0.04], [100, 0.015]]
KNOTTED = World(
    K_R=(3, 2),
    dropout=(lambda p: p / 2, lambda p: 2 * p + 0.02),
    alpha=lambda q: 0.06 - 0.0004 * q if q < 50 else 0.065 - 0.0005 * q,
    cap=80,
    horizon=400,
)
# It has r2 = 0 on its bound, stands on its cap in the burst, and does not state its burst.
KNOTTED_MODEL = {
    "alpha": {"knots": [0, 50, 100]},
    "q_ad": 80,
    "burst_start": None,
    "burst_end": None,
}
KNOTTED_TRUTH = {"K_R[0]": 3, "K_R[1]": 2, "r1[0]": 0.5, "r2[0]": 0, "r1[1]": 2, "r2[1]": 0.02}
KNOTTED_TRUTH |= {"K_U": 4.5, "burst_start": 100, "burst_end": 300, "mu_star": 5, "q_c": 35}
KNOTTED_TRUTH |= {f"alpha.knots[{i}][1]": y for i, (_, y) in enumerate(ALPHA)}
# r2 = 0 can be missed to one side only, which shifts it and its r1 by part of a standard error.
BOUNDED = ("r1[0]", "r2[0]")


def assert_recovered(results, truth, coverage=(0.9, 0.99)):
    for key, true in truth.items():
        found = [result.estimates[key] for result in results]
        estimates, errors = np.array([[each.value, each.error] for each in found], float).T
        covered = np.mean([each.low <= true <= each.high for each in found])
        assert abs(estimates.mean() - true) < (1 if key in BOUNDED else 0.3) * errors.mean(), key
        assert coverage[0] <= covered <= coverage[1], key


def assert_false_alarms_are_rare(results):
    checks = [check for result in results for check in result.checks]
    assert not [check for check in checks if check.p_value is None and not check.passed]
    p_values = {}
    for check in checks:
        p_values.setdefault((check.name, check.subject), []).append(check.p_value)
    tested = {key: np.array(x) for key, x in p_values.items() if None not in x}
    assert {name for name, _ in tested} >= {"burstiness", "shape", "favouring"}
    for key, p in tested.items():  # each level tells more than the rare alarms alone could
        for level in (FALSE_ALARMS, 0.05, 0.2):
            assert (p < level).sum() <= stats.binom.isf(1e-3, len(p), level), (key, level)


@pytest.fixture(scope="module")
def logs():
    return [World().log(seed) for seed in range(LOGS)]


def test_one_class_with_named_curves(logs):
    results = [fairsurge.fit(spec(log)) for log in logs]
    assert_recovered(results, TRUTH)
    assert_false_alarms_are_rare(results)


def test_two_classes_with_knots_a_cap_and_a_bound():
    results = [fairsurge.fit(spec(KNOTTED.log(seed), KNOTTED_MODEL)) for seed in range(LOGS)]
    assert_recovered(results, KNOTTED_TRUTH)
    assert_false_alarms_are_rare(results)


@pytest.mark.parametrize(
    "blurred",
    [lambda log: spec(coarse(log, 1)), lambda log: table_spec(intervals(log, 2))],
    ids=["whole seconds", "intervals"],
)
def test_coarse_records(logs, blurred):
    results = [fairsurge.fit(blurred(log)) for log in logs[:100]]
    assert_recovered(results, TRUTH, coverage=(0.88, 1))  # as wide for 100 logs as above for 200
    assert_false_alarms_are_rare(results)


def test_a_kink_is_not_found_by_chance():
    calm = World(K_R=(3,), K_U=0, waiting=30)
    results = [fairsurge.fit(spec(calm.log(seed))) for seed in range(12)]
    assert {result.estimates["mu_star"].verdict for result in results} == {"not identifiable"}


def test_held_out_data_choose_the_number_of_classes(logs):
    two = World(K_R=(2.5, 2.5), dropout=(lambda p: 0.3 * p + 0.005, lambda p: 3 * p + 0.03))
    assert {fairsurge.fit(spec(x, mixture=3)).mixtures[0].chosen for x in logs[:6]} == {1}
    results = [fairsurge.fit(spec(unlabelled(two.log(seed)), mixture=3)) for seed in range(12)]
    assert {result.mixtures[0].chosen for result in results} == {2}
    truth = {"K_R[0]": 2.5, "r1[0]": 0.3, "r2[0]": 0.005, "K_R[1]": 2.5, "r1[1]": 3, "r2[1]": 0.03}
    intervals = [(x.estimates[key], true) for x in results for key, true in truth.items()]
    assert np.mean([each.low <= true <= each.high for each, true in intervals]) >= 0.9
