# One run of the published design with users who come one at a time. Its log is simulated, and
# stands in for an operator's own in fit.yaml.
#   fairsurge simulate sweeps/simulated-operator.yaml --log results/simulated-operator/visits.csv
extends: published.yaml

model:
  r2: 0.005               # some users give up even when access is free

population: {runs: 1, seed: 0}
