# The published design and scenario, with the numbers of the authors' notebooks.
# Other specs start with `extends: published.yaml` and state only what differs.
# Every key is described in docs/spec.md.
model:
  # The price p(q) rises with slope beta up to q_m, falls until q_n, and is level from there.
  price: saturated        # surge | vanishing | saturated
  beta: 1e-3
  q_m: 45
  q_n: 75

  # Service grows with the queue up to q_c, where it reaches mu_star.
  mu_star: 5
  q_c: 35

  # The admission rate α(q): the cubic through these (q, α) points, and 0 beyond q_max.
  q_max: 100
  alpha: {through: [[0, 0.05], [40, 0.04], [75, 0.02], [100, 0]]}

  # Responsive users arrive all the time, unresponsive ones during the burst.
  K_R: 4.5                # a list gives one class per entry
  K_U: 4.5
  burst_start: 100
  burst_end: 300
  horizon: 1000

  # Responsive users waiting, and users in service, at time 0.
  R0: 50
  q0: 15
