# The design of the phase portrait, made safe by a cap on the service queue.
extends: phase-portrait.yaml
model:
  q_ad: 82

analysis:
  # Starts that ran away without the cap now slide along it, and come back.
  orbits: [[30, 5], [30, 80], [450, 5], [850, 5], [1250, 5], [1400, 5], [1600, 40]]
  basins: null
