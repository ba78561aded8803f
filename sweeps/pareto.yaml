# What fairness costs in recovery time: every design that no other beats on both.
#   fairsurge optimize sweeps/pareto.yaml --out results/pareto
extends: published.yaml

design:
  # The levers and the fixed-point conditions are those of design.yaml.
  levers:
    alpha.start: [0.02, 0.1]
    alpha.shape[0]: [0, 1]
    alpha.shape[1]: [0, 1]
    q_m: [30, 60]
    q_n: [30, 100]

  # More than one objective gives a Pareto front.
  objective:
    - maximize: responsive_admission_ratio
    - minimize: bounce_back_time

  conditions:
    - {model: {K_R: 6}, K_U: 0, count: 1, points: [{stable: true, max: q_m}]}
    - {model: {K_R: 6}, K_U: 1.9, count: 3}
    - {model: {K_R: 6}, K_U: 2.1, count: 3}

  limits:
    bounce_back_time: {max: 400}      # where the front stops being of interest

  # Marked beside the front, as are the baseline and surge pricing.
  compare:
    vanishing: {price: vanishing}

  trials: 256
