"""Plots of tables, estimates and studies. They need matplotlib, which the extra ``report`` brings."""

from mse.plots.studies import study_curves

__all__ = ["study_curves"]
