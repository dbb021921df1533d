"""The plots that only a log-linear result has, with their words for a page."""

from collections.abc import Iterator

from mse.methods.loglinear.model_result import Result
from mse.methods.result import Estimate
from mse.plots.fit_plots import profile, residuals, undetermined
from mse.plots.model_choice import models
from mse.plots.pictures import Picture
from mse.wording import percent

_MOST_CELLS_PROFILED = 1023


def model_pictures(result: Estimate, level: float, hidden_cells: bool) -> Iterator[Picture]:
    """Give a log-linear result's models, residuals and profile. Residuals would give ``hidden_cells`` away."""
    if not isinstance(result, Result):
        return
    table = result.table
    if result.chosen and result.selection.models["reason"].fillna("").eq("").any():
        ranked, criterion = result.selection.ranked(level), result.selection.criterion
        yield Picture(
            lambda figure: models(ranked, criterion=criterion, chosen=result.model, ax=figure.add_subplot()),
            "Scatter plot of each model's total against its score. A table holds the best.",
            f"Each point is a model; the further left, the better the data support it. Lines are {percent(level)} "
            "intervals.",
        )
    if result.fitted_counts is None:
        return
    if result.test_df and not hidden_cells:
        yield Picture(
            lambda figure: residuals(result, ax=figure.add_subplot()),
            "Scatter plot of each cell's residual against its fitted count.",
            "Residuals: how far each count lies from the model. Under a good model, few are outside the band. "
            "A label has a digit for each list, in their order: 1 for on it.",
        )
    small = len(table.strata) == 1 and table.counts.size <= _MOST_CELLS_PROFILED
    if small and "profile" in result.intervals and not undetermined(result):
        yield Picture(
            lambda figure: profile(result, confidence_level=level, ax=figure.add_subplot()),
            "Curve of the profile likelihood of the total.",
            "Profile likelihood: how well each total fits the uncorrected counts, if the model is right. The flatter "
            "the curve, the less the counts say.",
        )
