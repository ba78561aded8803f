# Which parameters matter, near the published design. `fairsurge sensitivity` reads the store.
# The ranges are taken as independent and uniform. They keep q_m < q_n <= 2 q_m everywhere,
# because the indices need a value at every point.
extends: published.yaml
sweep:
  sample:
    method: saltelli
    count: 4096           # a power of 2; the sweep has count × (ranges + 2) points
    seed: 0
    ranges:
      beta: [0.0005, 0.0015]
      q_m: [42, 52]
      q_n: [65, 84]
      mu_star: [4.5, 5.5]
      q_c: [30, 40]
      K_R: [4, 5]
      K_U: [3.5, 5.5]
      burst_end: [250, 350]
