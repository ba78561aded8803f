# A space-filling sample of the designs that design.yaml searches. Its best points start that study.
#   fairsurge sweep sweeps/designs.yaml --out results/designs.zarr
extends: published.yaml

model:
  # The form of α that stays decreasing however it is swept. The sample replaces these numbers.
  alpha: {start: 0.05, shape: [0.5, 0.5]}

sweep:
  sample:
    method: sobol
    count: 65536
    seed: 0
    ranges:
      alpha.start: [0.02, 0.1]
      alpha.shape[0]: [0, 1]
      alpha.shape[1]: [0, 1]
      q_m: [30, 60]
      q_n: [30, 100]      # points with q_n outside (q_m, 2·q_m] are flagged as invalid
