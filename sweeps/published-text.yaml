# The published design with the arrival rates and horizon of the paper's text.
extends: published.yaml
model:
  K_R: 4
  K_U: 4
  horizon: 400
