"""Design studies: search for the best levers, keep the trials in Optuna, and check the winner."""

from fairsurge import _fingerprint
from fairsurge._execution.executor import Workload

WORKLOAD = Workload(
    ("fairsurge._study.families.jobs", "fairsurge._simulators.fluid.simulator"), _fingerprint.STUDY
)
