# How each price copes with more or less demand of either kind.
extends: published.yaml
sweep:
  grid:
    K_U: {from: 0, to: 6, count: 121}
    K_R: {from: 2, to: 8, count: 121}
    price: [saturated, vanishing, surge]
