"""From parameters to outcomes."""
