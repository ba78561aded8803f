# The paper's two-point design for the vanishing price: when calm, a stable fixed point at a low
# queue and a saddle at a high one, and no other. Of all such α, take the one that recovers fastest.
#   fairsurge optimize sweeps/two-point.yaml --out results/two-point
extends: published.yaml

model:
  # The paper's phase portrait, whose linear α is the baseline here.
  price: vanishing
  q_n: null
  K_R: 10
  q_c: 55
  alpha: {fixed_points: [35, 85]}
  q_ad: 70                # a cap below the saddle, so that a burst cannot carry the queue past it

design:
  levers:
    # A quadratic α that falls from alpha.start at 0 to alpha.end at q_max.
    alpha.start: [0.01, 0.05]
    alpha.shape[0]: [0, 1]
    alpha.end: [0, 0.005]
    q_ad: [50, 100]

  objective: {minimize: bounce_back_time}

  conditions:
    # The paper counts the fixed points without the cap. Points are listed from the lowest up.
    - model: {q_ad: null}
      count: 2
      points:
        - {stable: true, min: 34, max: 36}
        - {stable: false, min: 84, max: 86}

  limits:
    # A bound may be a model key: the cap must lie where the paper guarantees recovery.
    q_ad_safe_min: {max: q_ad}
    q_ad_safe_max: {min: q_ad}

  trials: 32
