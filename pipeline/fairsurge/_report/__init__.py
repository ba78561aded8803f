"""Figures and the HTML report. Nothing outside this package knows Matplotlib."""
