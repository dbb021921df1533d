"""Plots of tables, estimates and studies. They need matplotlib, which the extra ``report`` brings."""

from mse.plots.choice import models
from mse.plots.diagnostics import bootstrap, profile, residuals
from mse.plots.forest import estimators, groups
from mse.plots.studies import study_curves
from mse.plots.timeline import series
from mse.plots.two_lists import reliability_map, sensitivity
from mse.plots.upset import overlap

__all__ = [
    "bootstrap",
    "estimators",
    "groups",
    "models",
    "overlap",
    "profile",
    "reliability_map",
    "residuals",
    "sensitivity",
    "series",
    "study_curves",
]


def __dir__() -> list[str]:
    return __all__
