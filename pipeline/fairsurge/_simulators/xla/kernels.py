"""Which form of `lanes` this environment runs: the fastest that is proved here, else `vmap`.

The fast forms rest on behaviour that JAX does not promise, so a release may break them, even by
aborting. Each is tried beside plain `vmap` in a process of its own, and the verdict is kept.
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
from fairsurge._simulators.xla import fusion, isolation, lanes, loop
from fairsurge._simulators.xla.lanes import Kernel

SWITCH = "FAIRSURGE_KERNEL"
_SECONDS = {Kernel.LOOP: 120, Kernel.FUSED: 300}
_LANES, _STEPS, _ROUNDS = 16, 3, 4

_late_faults: dict[Kernel, str] = {}


def chosen(may_loop: bool = False) -> Kernel:
    wanted = os.environ.get(SWITCH, "").strip().lower() or "auto"
    if wanted not in ("auto", Kernel.VMAP):
        raise SpecError(f"{SWITCH}: {wanted!r} is unknown; set it to auto or vmap")
    if wanted == Kernel.VMAP or jax.default_backend() != "cpu":
        return Kernel.VMAP
    if may_loop and not _fault(Kernel.LOOP):
        return Kernel.LOOP
    return Kernel.VMAP if _fault(Kernel.FUSED) else Kernel.FUSED


def describe(may_loop: bool = False) -> str:
    """The kernel and the device, as results record them. The loop counts as a fused kernel."""
    _forks.refuse_if_jax_is_lost()
    kernel = Kernel.VMAP if chosen(may_loop) is Kernel.VMAP else Kernel.FUSED
    return f"{kernel} on {jax.local_devices()[0].device_kind}"


def give_up(kernel: Kernel, fault: str) -> None:
    """For a fault that the trial did not show."""
    _late_faults[kernel] = fault
    disk.replace(_key(kernel), fault.encode())
    _fault.cache_clear()
    _fault(kernel)  # warns


@cache
def _fault(kernel: Kernel) -> str:
    """Why that form cannot be used; empty if it can. Only a fall to `vmap` is worth a warning."""
    fault = _late_faults.get(kernel) or disk.fetch(_key(kernel), partial(_trial, kernel)).decode()
    if fault and kernel is Kernel.FUSED:
        warnings.warn(
            f"the fast form of the solver does not work with JAX {jax.__version__} ({fault}), so "
            "plain vmap is used. Results are as accurate, but come many times more slowly. "
            f"Install another release of JAX, or set {SWITCH}=vmap to accept this.",
            RuntimeWarning,
            stacklevel=1,
        )
    return fault


def _key(kernel: Kernel) -> tuple[str, ...]:
    return "fault", kernel.value, _fingerprint.of_source(_fingerprint.XLA)


def _trial(kernel: Kernel) -> bytes:
    _progress.begin_compiling()
    flags = loop.XLA_FLAGS if kernel is Kernel.LOOP else ()
    try:
        with _progress.uncounted():
            return isolation.run(_compare, kernel, seconds=_SECONDS[kernel], flags=flags)
    except isolation.CrashError as error:
        return str(error).encode()


def _compare(kernel: Kernel) -> bytes:
    """The kernel's forms against `vmap`, in a loop as the integrator has them."""
    rng = np.random.default_rng(0)
    wide = rng.random((fusion.MOST_INPUTS - 1, _LANES)), rng.random(_LANES) < 0.5
    mapped = jax.vmap(_mix, in_axes=-1, out_axes=-1)
    forms = [lambda *x: fusion.fused(_mix, x), lambda *x: lanes.stored(mapped, x)]
    if kernel is Kernel.LOOP:
        forms = [_mixed_in_a_loop]
    plain, *others = (jax.tree.leaves(_repeated(form, wide)) for form in (mapped, *forms))
    pairs = (pair for other in others for pair in zip(plain, other, strict=True))
    agree = all(np.allclose(*pair, rtol=1e-9, atol=0) for pair in pairs)
    return b"" if agree else b"it gives other values than vmap"


def _mixed_in_a_loop(x: Array, flag: Array) -> tuple[Array, Array]:
    mixed = loop.looped(lambda x, flag: jnp.append(*_mix(x, flag > 0)), x, flag.astype(float))
    return mixed[:-1], mixed[-1] > 0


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
