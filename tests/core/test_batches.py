"""Each model of a batch is on its own: its values, its failures and its compiled code."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fairsurge
from fairsurge._model.variables import Status
from fairsurge._simulators.fluid import step
from fairsurge._simulators.fluid.integrate import advance
from fairsurge._simulators.fluid.narrowing import narrowed, pieces
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._simulators.fluid.task import start
from fairsurge._simulators.xla import compiled, fusion, lanes
from random_models import parameters, random_model
from support import SMOOTH, published


def test_values_do_not_depend_on_the_batch():
    rng = np.random.default_rng(3)
    m = parameters(*(random_model(rng, 3) for _ in range(40)))
    order = rng.integers(m.size, size=5000)
    few, many, alone = (Fluid().outcomes(each) for each in (m, m.take(order), m.take([7])))
    for name, values in few.items():
        np.testing.assert_array_equal(many[name], values[order])
        np.testing.assert_array_equal(alone[name], values[[7]])


def test_overflowing_and_invalid_points_are_flagged_and_spoil_nothing():
    values = {"K_U": [4.5, 1e308, 4.5], "q_n": [75, 75, 10]}
    results = fairsurge.evaluate({"model": published()}, values)
    failure, invalid = Status.SOLVER_FAILURE, Status.INVALID_PARAMETERS
    assert results.status.values.tolist() == [Status.COMPUTED, failure, invalid]
    assert results.peak_queue[1:].isnull().all()
    assert results.peak_queue[0] == fairsurge.simulate({"model": published()}).peak_queue


def test_steps_are_bounded():
    m = parameters(published())
    end = advance(Fluid(max_steps=3).task(m), start(m))
    assert end.control.steps == 3 and end.t < m.burst_start
    assert Fluid(max_steps=3).outcomes(m)["status"] == Status.SOLVER_FAILURE


def test_a_model_at_rest_reaches_any_horizon():
    short, long = (Fluid().outcomes(parameters(published(horizon=h))) for h in (1000, 1e9))
    assert long["bounce_back_time"] == short["bounce_back_time"]
    # At rest all arrivals but those that are served drop out.
    dropping = 4.5 - 5 * long["fixed_point_q"][0, 0, 0] / 35
    assert long["accumulated_exit"] - short["accumulated_exit"] == pytest.approx(
        dropping * (1e9 - 1000), rel=1e-9
    )


def test_changing_numbers_does_not_recompile():
    fairsurge.simulate({"model": published()})
    before = len(compiled._loaded)
    other = published(price="surge", q_ad=60, alpha={"coefficients": [0.05, -0.0004]})
    other["burst_enters"] = "service_queue"
    fairsurge.simulate({"model": other})
    fairsurge.evaluate({"model": other, "solver": {"tolerance": 1e-7}}, {"K_U": np.ones(777)})
    assert len(compiled._loaded) == before


def test_the_callers_precision_is_left_alone():
    assert fairsurge.simulate({"model": published()}).q.dtype == np.float64
    assert jnp.zeros(1).dtype == np.float32


def test_trajectories_end_at_each_models_horizon():
    spec = {"model": published(), "trajectories": [0, 300, 500]}
    results = fairsurge.evaluate(spec, {"horizon": [400, 1000], "q_ad": [None, 80]})
    assert results.q.isnull().values.tolist() == [[False, False, True], [False] * 3]
    assert results.q.sel(time=300).values == pytest.approx([86.0541585, 80])


@pytest.mark.parametrize("stiff", [False, True])
@pytest.mark.slow
def test_the_cpu_forms_of_the_step_equal_plain_vmap(stiff):
    rng = np.random.default_rng(4)
    m = parameters(*(random_model(rng, 3) for _ in range(16)))
    now, one_step = start(m), partial(step.step, stiff)
    now = now._replace(control=now.control._replace(stiff=np.full(16, stiff)))
    # The count of steps starts afresh wherever the demand changes, so none may get that far.
    task = Fluid(max_steps=1).task(m._replace(burst_start=m.burst_start + 500))
    arguments = task._replace(m=task.m._replace(horizon=m.horizon + 1000)), [{}], None, now
    mapped = jax.vmap(one_step, in_axes=-1, out_axes=-1)
    with jax.enable_x64(True), jax.numpy_dtype_promotion("standard"):
        with jax.numpy_rank_promotion("allow"):
            plain, stored = mapped(*arguments), lanes.stored(mapped, arguments)
        fused = advance(arguments[0], now)
    # The stiff method's next step follows from an error estimate that is itself near rounding.
    forms = [
        now._replace(control=now.control._replace(proposal=None)) for now in (plain, stored, fused)
    ]
    for wanted, *others in zip(*map(jax.tree.leaves, forms), strict=True):
        for other in others:
            np.testing.assert_allclose(other, wanted, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("stiff", [False, True])
@pytest.mark.parametrize("classes", [4, None], ids=["four classes", "smooth curves"])
def test_the_step_fits_the_reduction(stiff, classes):
    """Outgrowing it changes no result, but is far slower where the single loop cannot be had."""
    m = parameters(random_model(np.random.default_rng(4), classes) if classes else SMOOTH)

    def one_step(task, now):
        arguments = narrowed(task), pieces(task, now), None, now
        return fusion.fused(partial(step.step, stiff), arguments)

    with (
        jax.enable_x64(True),
        jax.numpy_dtype_promotion("standard"),
        jax.numpy_rank_promotion("allow"),
    ):
        assert jax.eval_shape(one_step, Fluid().task(m), start(m)).t.shape == (1,)
