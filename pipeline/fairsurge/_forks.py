"""JAX's threads do not survive a fork, and a forked process that then computes waits for ever."""

import os
import sys

from fairsurge._errors import FairsurgeError

_has_lost_jax = False


def refuse_if_jax_is_lost() -> None:
    if _has_lost_jax:
        raise FairsurgeError(
            "this process was forked after JAX had started, so JAX cannot run in it. Start "
            'processes with multiprocessing.get_context("spawn"), or let fairsurge.evaluate or '
            "fairsurge.sweep run the models together, which is faster."
        )


def _after_fork() -> None:
    """The caller may have started JAX too, so ask JAX. Its own function would take a lock."""
    global _has_lost_jax
    _has_lost_jax = bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


def watch() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_after_fork)
