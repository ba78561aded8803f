"""Neither the caller's JAX settings, a damaged cache, a faulty compiler nor a fork spoil a run."""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fairsurge
from support import CASES, published

# It stands in for the integrator, which takes far longer to compile.
SMALL = """
import os
import jax.numpy as jnp
class MayLoop(str):
    may_loop = True
def step(kernel, structure, x):
    with open("compiled", "a") as log:
        log.write(f"{kernel}\\n")
    if (structure, kernel) in [("aborts", "fused"), ("loop aborts", "loop")]:
        os.abort()
    return jnp.where(jnp.isnan(x[0] * jnp.inf), x[1] / 3, 0.0)
"""
CALL = """
import sys, numpy, small
from fairsurge._simulators.xla import compiled
structure = small.MayLoop(sys.argv[1]) if "loop" in sys.argv[1] else sys.argv[1]
print(compiled.call(small.step, structure, numpy.array([0.0, 0.1])))
"""
RUN = f"""
import fairsurge
def run(_=None):
    return fairsurge.evaluate({{"model": {published()}}}, {{"K_U": [4.5]}}).accumulated_exit.item()
"""
RIGHT = CASES["published-saturated"]["expected"]["accumulated_exit"]
SETTINGS = {
    "JAX_DISABLE_JIT": "1",
    "JAX_DEBUG_NANS": "1",
    "JAX_DEBUG_INFS": "1",
    "JAX_NUMPY_RANK_PROMOTION": "raise",
    "JAX_NUMPY_DTYPE_PROMOTION": "strict",
    "JAX_TRANSFER_GUARD": "disallow",
    "JAX_DISABLE_MOST_OPTIMIZATIONS": "1",
    "JAX_NUM_CPU_DEVICES": "2",
    "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    "XLA_FLAGS": "--xla_cpu_enable_fast_math=true --xla_cpu_fast_math_honor_nans=false",
}


def python(code, *arguments, folder=None, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=500,
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def call(tmp_path):
    """Calls the small function with a cache of its own. Returns what was compiled, and warnings."""
    (tmp_path / "small.py").write_text(SMALL)

    def call(structure="", kernel="vmap", **environment):
        log, cache = tmp_path / "compiled", str(tmp_path / "cache")
        log.write_text("")
        environment |= {"FAIRSURGE_CACHE": cache, "FAIRSURGE_KERNEL": kernel}
        done = python(CALL, structure, folder=tmp_path, **environment)
        assert float(done.stdout) == pytest.approx(0.1 / 3, rel=1e-15)
        return log.read_text().split(), done.stderr

    return call


@pytest.mark.slow
def test_the_cache_is_used_repaired_and_private(call, tmp_path):
    assert call() == (["vmap"], "")
    assert call() == ([], "")
    (entry,) = (path for path in (tmp_path / "cache").iterdir() if not path.suffix)
    whole = entry.read_bytes()
    for torn in (whole[:-9], hashlib.sha256(whole[32:-9]).digest() + whole[32:-9]):
        entry.write_bytes(torn)
        assert call() == (["vmap"], "")
    assert call() == ([], "")
    (tmp_path / "cache").chmod(0o777)
    assert call() == (["vmap"], "")


def test_the_callers_settings_do_not_reach_what_is_compiled(call, tmp_path):
    settings = SETTINGS | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "theirs")}
    assert call(**settings)[0] == ["vmap"]
    shutil.rmtree(tmp_path / "cache")
    assert [call(**settings)[0], call(**settings)[0], call()[0]] == [["vmap"], [], []]


def test_the_callers_settings_and_transformations_change_no_bit():
    code = f"""{RUN}
import jax
with jax.default_device(jax.devices()[1]), jax.set_mesh(jax.make_mesh((2,), ("x",))):
    print(run())
with jax.disable_jit(False):
    jax.make_jaxpr(lambda: print(run()))()
"""
    usual = fairsurge.evaluate({"model": published()}, {"K_U": [4.5]}).accumulated_exit.item()
    assert python(code, **SETTINGS).stdout.split() == [repr(usual)] * 2


@pytest.mark.slow
def test_an_abort_in_the_compiler_leads_to_vmap_and_is_remembered(call):
    for expected in (["fused", "vmap"], []):
        compiled, warnings = call("aborts", kernel="auto")
        assert compiled == expected and "(JAX crashed), so plain vmap is used" in warnings


@pytest.mark.slow
def test_the_loop_is_preferred_and_gives_way_to_the_reduction_in_silence(call):
    assert call("loop works", kernel="auto") == (["loop"], "")
    assert call("loop aborts", kernel="auto") == (["loop", "fused"], "")
    assert call("loop again", kernel="auto") == (["fused"], "")


@pytest.mark.slow
def test_wrong_values_from_the_fused_form_lead_to_vmap(call, tmp_path):
    """A compiler may take the first operand of a reduction's body where we rely on the second."""
    package = tmp_path / "fairsurge"
    shutil.copytree(Path(fairsurge.__file__).parent, package)
    fusion = package / "_simulators/xla/fusion.py"
    fusion.write_bytes(fusion.read_bytes().replace(b"zip(given, scalars,", b"zip(given, _so_far,"))
    compiled, warnings = call(kernel="auto")
    assert compiled == ["vmap"] and "other values than vmap" in warnings


@pytest.mark.slow
def test_the_switch_gives_the_same_results_through_plain_vmap():
    done = python(f"{RUN}\nprint(run())", FAIRSURGE_KERNEL="vmap")
    assert float(done.stdout) == pytest.approx(RIGHT, rel=1e-8) and not done.stderr


def test_an_unknown_kernel_is_refused(monkeypatch):
    monkeypatch.setenv("FAIRSURGE_KERNEL", "fast")
    with pytest.raises(fairsurge.SpecError, match=r"FAIRSURGE_KERNEL.*auto or vmap"):
        fairsurge.simulate({"model": published()})


@pytest.mark.parametrize("before", ["run()", "import jax; jax.numpy.zeros(1)"])
def test_a_fork_works_before_jax_has_started_and_names_the_fix_after(before):
    code = f"""{RUN}
import multiprocessing
def in_a_pool():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.map(run, [0])[0]
print(in_a_pool(), flush=True)
{before}
try:
    in_a_pool()
except fairsurge.FairsurgeError as error:
    print(error)
"""
    value, error = python(code).stdout.splitlines()
    assert float(value) == pytest.approx(RIGHT, rel=1e-8) and 'get_context("spawn")' in error
