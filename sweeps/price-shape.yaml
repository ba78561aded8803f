# Where the saturated price should turn, where it should level off, and how steep it should be.
# It needs q_m < q_n <= 2 q_m. Points outside that are flagged as invalid, and the sweep goes on.
extends: published.yaml
sweep:
  grid:
    q_m: {from: 25, to: 65, count: 81}
    q_n: {from: 45, to: 100, count: 111}
    beta: [0.00025, 0.0005, 0.001, 0.002, 0.004]
