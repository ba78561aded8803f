"""Many models at once, block by block, into memory or into a store."""

from fairsurge import _fingerprint
from fairsurge._execution.executor import Workload

WORKLOAD = Workload(
    ("fairsurge._sweep.plan", "fairsurge._simulators.fluid.simulator"), _fingerprint.SWEEP
)
