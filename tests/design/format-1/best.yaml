model:
  price: saturated
  beta: 0.001
  q_m: 44.471802
  q_n: 75.0
  mu_star: 5.0
  q_c: 35.0
  q_max: 100.0
  alpha:
    through:
    - [0.0, 0.05]
    - [40.0, 0.04]
    - [75.0, 0.02]
    - [100.0, 0.0]
  K_R: 4.5
  r1: 1.0
  r2: 0.0
  K_U: 4.5
  burst_enters: waiting_queue
  burst_start: 100.0
  burst_end: 300.0
  horizon: 1000.0
  R0: 50.0
  U0: 0.0
  q0: 15.0
  tolerance_band: 0.05
