# Like for like: which shape of price is fairest, when each is tuned under the same limits?
#   fairsurge compare sweeps/families.yaml --out results/families
# Every key is described in docs/families.md.
extends: published.yaml

# The tuned designs are then run with users who come one at a time; see docs/noise.md.
population: {runs: 1000}

design:
  # Every family may choose α from all the cubics that fall to 0 at q_max.
  levers:
    alpha.start: [0.02, 0.1]
    alpha.shape[0]: [0, 1]
    alpha.shape[1]: [0, 1]

  objective: {maximize: responsive_admission_ratio}

  # Nothing worse than the published design. Without the last two, the lowest price would win.
  limits:
    bounce_back_time: {max: 175.4}
    accumulated_exit: {max: 1679.8}
    peak_queue: {max: 86.1}
    revenue: {min: 81.28}

  max_price: 0.1
  families:
    - none
    - flat
    - surge
    - capped
    - vanishing
    - saturated
    - {name: free, knots: 11, start: 0}   # at q = 0, 10, ..., 100, with p(0) = 0

  # What fairness costs: the best ratio at each of these limits, in place of the one above.
  fronts:
    revenue: {from: 20, to: 140, count: 7}
    responsive_wait: {from: 10, to: 35, count: 6}
