"""Figures. Only this package knows Matplotlib."""
