# The three prices with the arrival rates and horizon of the paper's text.
extends: published-text.yaml
sweep:
  grid:
    price: [surge, vanishing, saturated]
extra_outcomes: [served_share, responsive_wait, unresponsive_wait]
trajectories: {from: 0, to: 400, count: 801}
