"""Many models at once, block by block, into memory or into a store."""

# What local workers import while they wait for their first block.
WORKER_MODULES = ("fairsurge._sweep.plan", "fairsurge._simulators.fluid.simulator")
