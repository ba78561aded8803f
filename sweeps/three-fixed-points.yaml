# The published design under heavier demand: one fixed point when calm, three during the burst.
extends: published.yaml
model:
  K_R: 6
  K_U: 2
  # As in the paper's section on the saturated price. The fixed points' queues do not depend on it.
  burst_enters: service_queue

analysis:
  # The fixed points as one model key varies. Folds are located, not read off a grid.
  bifurcation: {parameter: K_U, from: 0, to: 5}
  # Which fixed points exist, over two keys. The first one runs along the horizontal axis.
  regimes:
    grid:
      K_U: {from: 0, to: 6, count: 241}
      K_R: {from: 2, to: 14, count: 241}
  # Which of the two stable points each start reaches while the burst lasts.
  basins:
    load: burst
    grid:
      R0: {from: 0, to: 500, count: 126}
      q0: {from: 0, to: 100, count: 101}
