"""Design studies. Only this package knows Optuna."""

from fairsurge._design.run import optimize, score

__all__ = ["optimize", "score"]
