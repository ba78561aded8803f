# The comparison of families.yaml over mild and heavy bursts together, since a price may suit only
# the burst that it was tuned for.
#   fairsurge compare sweeps/families-bursts.yaml --out results/families-bursts
extends: families.yaml
population: null

sweep:
  grid:
    K_U: [2, 4.5, 7]

design:
  objective: {maximize: responsive_admission_ratio, over: mean}

  # Nothing worse than the published design: in each burst for the recovery, in the worst for
  # the queue, and on average for the totals.
  limits:
    bounce_back_time: {max: 1, relative: true}
    accumulated_exit: {max: 1, relative: true, over: mean}
    peak_queue: {max: 1, relative: true, over: 1}   # the quantile 1 is the largest
    revenue: {min: 1, relative: true, over: mean}

  # The designs are reported on these bursts, which they were not tuned on.
  fresh:
    grid:
      K_U: [2.5, 3, 3.5, 4, 5, 5.5, 6, 6.5]

  fronts: []
