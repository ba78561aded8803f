"""Which form of `lanes` this environment runs: the fused one if it is proved here, else `vmap`.

The fused forms rest on behaviour that JAX leaves undefined, so a release may break them, even by
aborting. They are tried beside plain `vmap` in a process of their own, and the verdict is kept.
"""

import os
import warnings
from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np

from fairsurge import _fingerprint, _forks, _progress
from fairsurge._errors import SpecError
from fairsurge._model.arrays import Array
from fairsurge._simulators.xla import cache as disk
from fairsurge._simulators.xla import fusion, isolation, lanes
from fairsurge._simulators.xla.lanes import Kernel

SWITCH = "FAIRSURGE_KERNEL"
_SECONDS, _LANES, _STEPS, _ROUNDS = 300, 16, 3, 4

_late_faults: list[str] = []


def chosen() -> Kernel:
    wanted = os.environ.get(SWITCH, "").strip().lower() or "auto"
    if wanted not in ("auto", Kernel.VMAP):
        raise SpecError(f"{SWITCH}: {wanted!r} is unknown; set it to auto or vmap")
    if wanted == Kernel.VMAP or jax.default_backend() != "cpu" or _fault():
        return Kernel.VMAP
    return Kernel.FUSED


def describe() -> str:
    """The kernel and the device, as results record them."""
    _forks.refuse_if_jax_is_lost()
    return f"{chosen()} on {jax.local_devices()[0].device_kind}"


def give_up_fusing(fault: str) -> None:
    """For a fault that the trial did not show."""
    _late_faults.append(fault)
    disk.replace(_key(), fault.encode())
    _fault.cache_clear()
    _fault()  # warns


@cache
def _fault() -> str:
    """Why the fused forms cannot be used; empty if they can. It is reported once."""
    if fault := "".join(_late_faults) or disk.fetch(_key(), _trial).decode():
        warnings.warn(
            f"the fast form of the solver does not work with JAX {jax.__version__} ({fault}), so "
            "plain vmap is used. Results are as accurate, but come many times more slowly. "
            f"Install another release of JAX, or set {SWITCH}=vmap to accept this.",
            RuntimeWarning,
            stacklevel=1,
        )
    return fault


def _key() -> tuple[str, str]:
    return "fault", _fingerprint.of_source(_fingerprint.XLA)


def _trial() -> bytes:
    _progress.begin_compiling()
    try:
        with _progress.uncounted():
            return isolation.run(_compare, seconds=_SECONDS)
    except isolation.CrashError as error:
        return str(error).encode()


def _compare() -> bytes:
    """Both forms against `vmap`, in a loop as the integrator has them."""
    rng = np.random.default_rng(0)
    wide = rng.random((fusion.MOST_INPUTS - 1, _LANES)), rng.random(_LANES) < 0.5
    mapped = jax.vmap(_mix, in_axes=-1, out_axes=-1)
    forms = mapped, lambda *x: fusion.fused(_mix, x), lambda *x: lanes.stored(mapped, x)
    plain, *others = (jax.tree.leaves(_repeated(form, wide)) for form in forms)
    pairs = (pair for other in others for pair in zip(plain, other, strict=True))
    agree = all(np.allclose(*pair, rtol=1e-9, atol=0) for pair in pairs)
    return b"" if agree else b"it gives other values than vmap"


@partial(jax.jit, static_argnums=0)
def _repeated(form: Array, start: tuple[Array, Array]) -> tuple[Array, Array]:
    def step(carry: Array) -> Array:
        return carry[0] + 1, form(*carry[1])

    return jax.lax.while_loop(lambda carry: carry[0] < _STEPS, step, (0, start))[1]


def _mix(x: Array, flag: Array) -> tuple[Array, Array]:
    """As many inputs as a step may have, and so much arithmetic that its body must be split."""
    for _ in range(_ROUNDS):
        x = jnp.where(flag, x, jnp.max(x) - x) / (x + 1)
        flag = flag != (x[0] > x[1])
    return x + 1, flag
