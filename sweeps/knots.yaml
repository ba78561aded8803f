# How much more a free-form price gains from more knots, on the problem of families.yaml.
#   fairsurge compare sweeps/knots.yaml --out results/knots
extends: families.yaml
population: null

design:
  # Each free-form price begins from the best designs of those with fewer knots.
  families:
    - saturated
    - {name: free-2, knots: 2, start: 0}
    - {name: free-3, knots: 3, start: 0}
    - {name: free-4, knots: 4, start: 0}
    - {name: free-6, knots: 6, start: 0}
    - {name: free-11, knots: 11, start: 0}
    - {name: free-16, knots: 16, start: 0}
    - {name: free-21, knots: 21, start: 0}
    - {name: rising-11, knots: 11, start: 0, shape: rising}
    - {name: one-peak-11, knots: 11, start: 0, shape: rise-and-fall}
  fronts: []
