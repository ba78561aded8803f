# The three prices in the published scenario, with their courses over time.
extends: published.yaml
sweep:
  grid:
    price: [surge, vanishing, saturated]
extra_outcomes: [served_share, responsive_wait, unresponsive_wait]
trajectories: {from: 0, to: 1000, count: 1001}
