"""Plots and the HTML report."""

PANELS = ("hazard", "deaths", "survival", "residuals", "shape", "qq")
"""Of a run's plot. They stand here so that the command line can list them without Matplotlib."""
