# The shape of the admission rate. In this form every α is a cubic that falls from `start` to 0 at
# q_max, so no point is spent on a curve that rises. docs/spec.md explains the two shape numbers.
extends: published.yaml
model:
  alpha: {start: 0.05, shape: [0.5, 0.5]}
sweep:
  grid:
    alpha.shape[0]: {from: 0, to: 1, count: 51}
    alpha.shape[1]: {from: 0, to: 1, count: 51}
    alpha.start: {from: 0.02, to: 0.1, count: 17}
