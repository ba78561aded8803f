# From a log to a model, and on to a price that is tuned over the fit's uncertainty.
#   fairsurge fit sweeps/fit.yaml --set fit.log=results/simulated-operator/visits.csv \
#     --out results/simulated-operator/fitted.yaml
#   fairsurge optimize results/simulated-operator/fitted.yaml \
#     --out results/simulated-operator/design
# Every key is described in docs/fitting.md.
extends: published.yaml   # for what an operator knows: the price, q_max and the burst's window

model:
  # The fit gets none of these values. Of α it is told only that it is a cubic that ends at 0.
  K_R: null
  K_U: null
  mu_star: null
  q_c: null
  alpha: {through: [0, 40, 75, [100, 0]]}

fit:
  # For a log of your own, add `log: FILE.csv`, and change the label.
  label: simulated data
  estimate: [K_R, K_U, r1, r2, mu_star, q_c, alpha]

# These two sections pass into the fitted spec. The scenarios are models that the log allows.
sweep: {draws: 16}

design:
  levers:
    beta: [2e-4, 2e-3]
    q_m: [30, 60]
    q_n: [30, 100]
  objective: {maximize: responsive_admission_ratio, over: mean}
  # Beside the present price, recovery may take a quarter longer, and revenue fall by a tenth.
  limits:
    bounce_back_time: {max: 1.25, relative: true, over: mean}
    accumulated_exit: {max: 1, relative: true, over: mean}
    revenue: {min: 0.9, relative: true, over: mean}
  fresh: {draws: 256}
  families: []
  trials: 32
  screen: 512
