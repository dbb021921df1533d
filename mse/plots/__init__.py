"""Plots of tables, estimates and studies. They need matplotlib, which the extra ``report`` brings."""

from mse.plots.check_plot import check
from mse.plots.exhibit_charts import charts
from mse.plots.fit_plots import bootstrap, profile, residuals
from mse.plots.forest import estimators, groups, methods
from mse.plots.gap_plot import gaps
from mse.plots.model_choice import models
from mse.plots.study_plots import study_curves
from mse.plots.timeline import series, trend
from mse.plots.two_list_plots import reliability_map, sensitivity
from mse.plots.upset import overlap

__all__ = [
    "bootstrap",
    "charts",
    "check",
    "estimators",
    "gaps",
    "groups",
    "methods",
    "models",
    "overlap",
    "profile",
    "reliability_map",
    "residuals",
    "sensitivity",
    "series",
    "study_curves",
    "trend",
]


def __dir__() -> list[str]:
    return __all__
