"""The random numbers, and the rounding of clocks."""

import jax
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from scipy import stats

from fairsurge._simulators.stochastic import events, streams

COUNTS = np.arange(200_000)


def drawn(seed=0, run=0, channel=0):
    return streams.draw(streams.keys(seed, np.array([run])), 0 * COUNTS + channel, COUNTS)


@pytest.mark.parametrize(
    ("key", "counter", "expected"),
    [
        ((0, 0), (0, 0), (0x6B200159, 0x99BA4EFE)),
        ((0xFFFFFFFF,) * 2, (0xFFFFFFFF,) * 2, (0x1CB996FC, 0xBB002BE7)),
        ((0x13198A2E, 0x03707344), (0x243F6A88, 0x85A308D3), (0xC4923A9C, 0x483DF7A0)),
    ],
)
def test_threefry_gives_the_published_answers(key, counter, expected):
    words = streams.threefry(*np.array([key, counter], np.uint32)[..., None])
    assert tuple(np.ravel(words)) == expected


def test_threefry_is_that_of_jax():
    words = np.random.default_rng(0).integers(2**32, size=(2, 500), dtype=np.uint32)
    theirs = threefry_2x32(words[:, 0], words.ravel())
    np.testing.assert_array_equal(np.ravel(streams.threefry(words[:, :1], words)), theirs)


def test_the_logarithm_has_the_precision_of_float32():
    x = np.geomspace(2.0**-32, 1 - 2.0**-24, 100_000).astype(np.float32)
    np.testing.assert_allclose(streams.log2(x), np.log2(x.astype(float)), rtol=3e-7)


@pytest.mark.parametrize("word", [0, 2**32 - 1])
def test_the_extreme_draws_are_usable(word, monkeypatch):
    monkeypatch.setattr(streams, "threefry", lambda *_: np.full((2, 1), word, np.uint32))
    exponential, uniform = streams.draw(None, COUNTS[:1], COUNTS[:1])
    assert 0 < exponential < 23 and 0 <= uniform < 1


def test_draws_have_their_distributions():
    exponential, uniform = drawn()
    assert stats.kstest(exponential, "expon").pvalue > 0.001
    assert stats.kstest(uniform, "uniform").pvalue > 0.001
    assert stats.kstest(1.02 * exponential, "expon").pvalue < 1e-6


def test_streams_are_unrelated():
    others = drawn(seed=1), drawn(seed=2**32), drawn(run=1), drawn(run=2**32), drawn(channel=1)
    series = [*drawn(), np.roll(drawn().exponential, 1), *(each.exponential for each in others)]
    assert abs(np.corrcoef(series) - np.eye(len(series))).max() < 4 / np.sqrt(len(COUNTS))


def test_a_clock_loses_nothing_to_rounding():
    """Each step here is a tenth of the clock's last digit, which plain rounding would drop."""
    clocks, step = np.full(len(COUNTS), 1.5, np.float32), np.float32(0.1 * 2.0**-23)
    with jax.enable_x64(True):
        left = np.asarray(events._run_down(clocks, np.float32(1), step, drawn()))
    assert left.dtype == np.float32 and (clocks - step == clocks).all()
    assert np.mean(1.5 - left.astype(float)) == pytest.approx(step, rel=0.02)
