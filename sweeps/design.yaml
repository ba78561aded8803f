# The reference design problem: the fairest saturated price and cubic α that keep the published
# design's fixed points and do nothing worse than it.
#   fairsurge optimize sweeps/design.yaml --out results/design
# Add `--warm-start results/designs.zarr` to begin from the best points of designs.yaml.
# Every key is described in docs/studies.md.
extends: published.yaml   # its model is the baseline, and the scenario that designs are judged in

# The winner and its rivals are then run with users who come one at a time; see docs/noise.md.
population: {runs: 1000}

design:
  # What the study may change, as [from, to].
  levers:
    # α(0), and two numbers that cover every cubic that falls from there to 0 at q_max.
    alpha.start: [0.02, 0.1]
    alpha.shape[0]: [0, 1]
    alpha.shape[1]: [0, 1]
    q_m: [30, 60]
    q_n: [30, 100]        # sought only strictly between q_m and 2·q_m

  objective: {maximize: responsive_admission_ratio}

  # The fixed points under constant loads, here with more responsive demand than in the scenario.
  conditions:
    - {model: {K_R: 6}, K_U: 0, count: 1, points: [{stable: true, max: q_m}]}
    - {model: {K_R: 6}, K_U: 1.9, count: 3}
    - {model: {K_R: 6}, K_U: 2.1, count: 3}

  # Without these, a design that never recovers would score best. They are the published design's.
  limits:
    bounce_back_time: {max: 175.4}
    accumulated_exit: {max: 1679.8}
    responsive_admitted: {min: 418.7}

  trials: 128             # a total: a study that has them is finished
  seed: 0
