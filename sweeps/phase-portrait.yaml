# The paper's phase portrait and domain of attraction: a design that a long burst can tip over.
#   fairsurge analyze sweeps/phase-portrait.yaml --figures figures
extends: published.yaml
model:
  price: vanishing
  q_n: null
  q_c: 55
  K_R: 10
  # The straight line α that puts the calm fixed points at these two queue lengths.
  alpha: {fixed_points: [35, 85]}
  K_U: 6
  burst_end: 500
  horizon: 4000
  R0: 200
  q0: 35

analysis:
  # The longest burst that it survives, at each of these loads.
  critical_burst: [3, 4, 6, 10]
  # Calm trajectories, each from one [R0, q0].
  orbits: [[30, 5], [30, 95], [450, 5], [550, 98], [850, 5], [900, 98], [1250, 5], [1100, 98], [1400, 5]]
  # Where each start ends up. `basins: {}` chooses a grid by itself.
  basins:
    grid:
      R0: {from: 0, to: 1600, count: 161}
      q0: {from: 0, to: 100, count: 101}
