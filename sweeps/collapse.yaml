# The phase portrait's design with users who come one at a time: how likely is a burst to tip it over?
#   fairsurge analyze sweeps/collapse.yaml --figures figures
# Every key is described in docs/noise.md.
extends: phase-portrait.yaml

population: {runs: 700}

analysis:
  critical_burst: [3]       # the loads
  collapse: {wait: 600}     # from the end of each burst until its runs are judged
  orbits: null
  basins: null
