"""What fairsurge raises on purpose. The command line prints these without a traceback."""

import sys


class FairsurgeError(Exception):
    """The work could not be done, for a reason that the message gives. Exit status 1."""


class SpecError(FairsurgeError, ValueError):
    """Bad input. The message names the file, the key and the fix. Exit status 2."""


class SpecWarning(UserWarning):
    """Input that is usable, but probably not what was meant."""


def refuse_tracer(value: object) -> None:
    """Under `jax.grad`, `jit` or `vmap` a value is a stand-in, which NumPy cannot read."""
    if isinstance(value, getattr(sys.modules.get("jax.core"), "Tracer", ())):
        raise SpecError(
            "got a value that JAX is tracing, as under jax.grad, jax.jit or jax.vmap. Make "
            "f = fairsurge.differentiable(spec) from a spec of plain numbers, and pass such "
            'values to it, as in f({"q_m": x})'
        )
