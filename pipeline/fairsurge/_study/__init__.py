"""Design studies. Only this package knows Optuna."""
