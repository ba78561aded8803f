"""Grids, cases and samples, and which of their points are valid."""

import itertools
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from fairsurge import SpecError
from fairsurge._spec import load, with_model
from fairsurge._spec.build import build, single
from fairsurge._spec.points import Points
from support import published

METHODS = ["sobol", "latin_hypercube", "saltelli"]
UNIT_BOX = {"K_U": [0, 1], "K_R": [0, 1], "U0": [0, 1]}


def points(model=None, **sweep):
    return Points(load({"model": model or published(), "sweep": sweep}))


def sample(method, count, seed=0, ranges=UNIT_BOX):
    return points(sample={"method": method, "count": count, "seed": seed, "ranges": ranges})


def matrix(columns):
    return np.array(list(columns.values()))


@pytest.mark.parametrize(
    ("axis", "meant"),
    [
        ({"from": 0, "to": 6, "count": 61}, [float(f"{i}e-1") for i in range(61)]),
        ({"from": 0.7, "to": 0.1, "count": 4}, [0.7, 0.5, 0.3, 0.1]),
        ({"from": 1e-20, "to": 7e-20, "count": 3}, [1e-20, 4e-20, 7e-20]),
        ({"from": 3e-4, "to": 3, "count": 5, "spacing": "log"}, [3e-4, 3e-3, 0.03, 0.3, 3]),
    ],
)
def test_grid_values_are_the_decimals_that_were_meant(axis, meant):
    grid = points(grid={"K_U": axis})
    assert grid.coords["K_U"][1].tolist() == grid.columns(0, 99)["K_U"].tolist() == meant


def test_grid_cases_and_sample_multiply_in_c_order():
    product = points(
        grid={"price": ["surge", "vanishing"], "q_ad": [80, None, 90]},
        cases=[{"name": "a", "q_m": 40}, {"name": "b", "q_c": 30}],
        sample={"count": 4, "ranges": {"K_U": [1, 2]}},
    )
    assert (product.dims, product.shape) == (("price", "q_ad", "case", "sample"), (2, 3, 2, 4))
    assert product.coords["case"][1].tolist() == ["a", "b"]
    loads = product.sample_coords(0, 4)["K_U"]
    axes = ["surge", "vanishing"], [80, np.inf, 90], [(40, 35), (45, 30)], loads
    expected = [(price, cap, *case, K_U) for price, cap, case, K_U in itertools.product(*axes)]
    assert list(zip(*product.columns(5, 99).values(), strict=True)) == expected[5:]


def test_cases_may_mix_one_number_with_one_per_class():
    cases = [{"K_R": 1}, {"K_R": [2, 3]}, {"K_R[1]": 4}, {"q_m": 40}]
    spec = load({"model": published(K_R=[8, 9]), "sweep": {"cases": cases}})
    m, _ = build(spec, Points(spec).columns(0, 4))
    assert m.K_R.T.tolist() == [[1, 1], [2, 3], [8, 4], [8, 9]]


@pytest.mark.parametrize("count", [1, 2, 2**13])
def test_sobol_points_are_scipys(count):
    expected = stats.qmc.Sobol(3, rng=7).random(count).T
    np.testing.assert_array_equal(matrix(sample("sobol", count, 7).columns(0, count)), expected)


@pytest.mark.parametrize("count", [1, 2, 3, 1000, 4097])
def test_a_latin_hypercube_fills_every_stratum_once(count):
    shares = matrix(sample("latin_hypercube", count).columns(0, count))
    assert (np.sort((shares * count).astype(int)) == np.arange(count)).all()


def test_a_latin_hypercube_is_as_even_as_scipys():
    ours = [matrix(sample("latin_hypercube", 300, seed).columns(0, 300)).T for seed in range(30)]
    scipys = [stats.qmc.LatinHypercube(3, rng=seed).random(300) for seed in range(30)]
    discrepancies = ([stats.qmc.discrepancy(x) for x in designs] for designs in (ours, scipys))
    assert stats.ks_2samp(*discrepancies).pvalue > 0.05


def test_a_saltelli_sample_gives_a_known_functions_indices():
    x, y, z = matrix(sample("saltelli", 2048).columns(0, 5 * 2048))
    f = (x + 2 * y + 0 * z).reshape(5, 2048)
    result = stats.sobol_indices(func={"f_A": f[:1], "f_B": f[1:2], "f_AB": f[2:, None]}, n=2048)
    np.testing.assert_allclose(
        [result.first_order, result.total_order], [[0.2, 0.8, 0]] * 2, atol=5e-3
    )


def test_samples_can_be_logarithmic_or_whole():
    ranges = {"beta": {"from": 1e-4, "to": 1, "spacing": "log"}, "burst_count": [1, 4]}
    drawn = points(published(burst_period=250), sample={"count": 64, "ranges": ranges}).columns(
        0, 64
    )
    assert np.histogram(drawn["beta"], [1e-4, 1e-3, 1e-2, 0.1, 1])[0].tolist() == [16] * 4
    assert [(drawn["burst_count"] == count).sum() for count in (1, 2, 3, 4)] == [16] * 4


@pytest.mark.parametrize("method", METHODS)
def test_a_huge_sample_is_cut_anywhere_in_flat_memory(method):
    huge, start = sample(method, 2**24), 2**24 - 700
    tracemalloc.start()
    whole = matrix(huge.columns(start, start + 600))
    parts = [matrix(huge.sample_coords(at, at + 200)) for at in range(start, start + 600, 200)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(whole, np.hstack(parts))
    assert peak < 2**20


def test_prices_are_placed_by_their_kinks():
    columns = {"price": ["surge", "vanishing", "saturated"], "q_n": [np.nan, 1, 75]}
    m, valid = build(load({"model": published()}), columns)
    assert valid.all()
    assert m.price.breaks.T.tolist() == [[np.inf, np.inf], [45, 90], [45, 75]]
    assert m.alpha.terms.strides[-1] == m.horizon.strides[-1] == 0  # constants take no memory


SHAPED = published(
    alpha={"start": 0.05, "shape": [0.5], "end": 0.01}, burst_period=200, burst_count=2
)
EDGES = [  # a key, a value at the edge of the possible, and one beyond it
    ("q_n", 90, 90.001),
    ("q_n", 45.001, 45),
    ("q0", 100, 100.001),
    ("q_ad", 15, 14.999),
    ("q_ad", 100, 100.001),
    ("burst_start", 299, 300),
    ("horizon", 300, 299),
    ("burst_period", 200, 199),
    ("burst_count", 1, 1.5),
    ("alpha.shape[0]", 1, 1.001),
    ("alpha.start", 0.011, 0.01),
    *((key, 0, -1e-9) for key in ("beta", "K_R", "K_U", "r1[0]", "r2", "R0", "U0", "burst_decay")),
    *((key, 1e-9, 0) for key in ("mu_star", "q_c", "tolerance_band")),
]


@pytest.mark.parametrize(("key", "possible", "impossible"), EDGES)
def test_a_sweep_flags_what_a_single_model_is_refused_for(key, possible, impossible):
    spec = load({"model": SHAPED})
    m, valid = build(spec, {key: [impossible, np.nan, possible, -np.inf]})
    assert valid.tolist() == [False, False, True, False]
    np.testing.assert_equal(m, single(with_model(spec, {key: possible})))
    with pytest.raises(SpecError, match=key.partition("[")[0]):
        with_model(spec, {key: impossible})


def test_a_value_that_every_point_replaces_need_not_be_there():
    sweep = {"grid": {"q_n": [70, 80], "K_U": [1]}}
    spec = load({"model": published(q_n=-1, K_U=None), "sweep": sweep})
    assert build(spec, Points(spec).columns(0, 2))[0].price.breaks[1].tolist() == [70, 80]
    with pytest.raises(SpecError, match="K_U: missing; the sweep varies it"):
        single(spec)


def test_one_valid_point_among_many_is_enough(refusal):
    grid = {
        "q_m": {"from": 40, "to": 99, "count": 400},
        "q_n": {"from": 1, "to": 40.01, "count": 400},
    }
    spec = load({"model": published(), "sweep": {"grid": grid}})
    assert build(spec, Points(spec).columns(0, 400**2))[1].sum() == 1
    assert "no point of the sweep is valid" in refusal(spec, "sweep.grid.q_n.to=40")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"qm": [1]}, "did you mean q_m"),
        ({"q_m": [1, 2], "q_n": [1]}, "of one length"),
        ({"q_m": [[1]]}, "one-dimensional"),
        ({"q_m": ["x"]}, "must hold numbers"),
    ],
)
def test_bad_columns_are_refused(columns, message):
    with pytest.raises(SpecError, match=message):
        build(load({"model": published()}), columns)
