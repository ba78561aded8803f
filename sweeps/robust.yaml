# Nobody can observe the unresponsive demand, so tune the design on many scenarios at once.
#   fairsurge optimize sweeps/robust.yaml --out results/robust
extends: published.yaml

# A study takes the points of the spec's sweep as its scenarios. A grid includes the corners, where
# the worst cases lie.
sweep:
  grid:
    K_U: [3, 4.5, 6]            # the burst's size,
    burst_end: [200, 300, 400]  # its length,
    r1: [0.7, 1, 1.3]           # and how strongly responsive users react to the price

design:
  levers:
    alpha.start: [0.02, 0.1]
    alpha.shape[0]: [0, 1]
    alpha.shape[1]: [0, 1]
    q_m: [30, 60]
    q_n: [30, 100]

  # `over` is mean, worst, or a quantile such as 0.1.
  objective: {maximize: responsive_admission_ratio, over: mean}

  # These hold for the model itself, not for each scenario.
  conditions:
    - {model: {K_R: 6}, K_U: 0, count: 1, points: [{stable: true, max: q_m}]}
    - {model: {K_R: 6}, K_U: 1.9, count: 3}
    - {model: {K_R: 6}, K_U: 2.1, count: 3}

  # Nothing worse than the published design. Relative bounds are multiples of what it does.
  limits:
    bounce_back_time: {max: 361, over: worst}
    accumulated_exit: {max: 1, relative: true, over: mean}
    responsive_admitted: {min: 1, relative: true, over: mean}

  # The winner is reported on these scenarios, which it was not tuned on.
  fresh:
    sample:
      count: 1024
      ranges: {K_U: [3, 6], burst_end: [200, 400], r1: [0.7, 1.3]}

  trials: 32
  screen: 8192
