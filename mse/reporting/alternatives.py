"""What other models and other estimators make of the same table."""

from dataclasses import dataclass

import pandas as pd

from mse.analysis.parts import Analysis
from mse.analysis.request import Request, choose_methods
from mse.analysis.running import analyse
from mse.errors import MSEError
from mse.intervals.closed_forms import RESAMPLED
from mse.methods.contract import Work
from mse.methods.loglinear.model_result import Result
from mse.methods.search.ranking import compare, well_supported
from mse.methods.search.selecting import ModelSearch

# Nobody asked for these, so they are made only for tables on which they take about a second.
_MOST_CELLS = 500
_MOST_COVARIATES = 4


@dataclass(frozen=True)
class Alternatives:
    """The models weighed, as `mse.compare` gives them. The page's ``own`` is among them."""

    models: pd.DataFrame
    own: str

    @property
    def supported(self) -> pd.DataFrame:
        """The models within 4 of the best AIC, the best first."""
        return well_supported(self.models).sort_values("aic", kind="stable")

    @property
    def own_supported(self) -> bool:
        return bool((self.supported["model"] == self.own).any())

    @property
    def range(self) -> tuple[float, float]:
        return self.supported["lower"].min(), self.supported["upper"].max()


def weigh(result: Result, level: float) -> Alternatives | None:
    """Return the models of a selection; for a fixed model, those of the default search if that is cheap."""
    table, estimator = result.table, result.fit.estimator
    if result.selection is not None:
        models = result.selection.ranked(level)
        return Alternatives(models, result.model) if result.selection.n_models > 1 else None
    if not _cheap(result):
        return None
    try:
        selection = ModelSearch(estimator=estimator).fit(table, Work(progress=False)).selection
    except MSEError:
        # The estimator is for this model alone, as Chapman's is.
        return None
    assert selection is not None
    own = compare(table, [result.model], [estimator], confidence_level=level, progress=False)  # type: ignore[list-item]
    models = pd.concat([own, selection.ranked(level)]).drop_duplicates("model").drop(columns="weight")
    return Alternatives(models.reset_index(drop=True), result.model) if len(models) > 1 else None


def other_estimators(result: Result, request: Request) -> Analysis | None:
    """Apply ml, gc and ac beside a result's own estimator, under its model, if that is cheap."""
    if not _cheap(result):
        return None
    wanted = [result.fit.estimator, *(name for name in ("ml", "gc", "ac") if name != result.estimator)]
    interval = "log" if request.interval in RESAMPLED else request.interval
    settings = Request(
        choose_methods(None, result.model, wanted), interval=interval, confidence_level=request.confidence_level
    )
    return analyse(result.table, settings, progress=False)


def _cheap(result: Result) -> bool:
    return result.table.counts.size <= _MOST_CELLS and len(result.table.covariates) <= _MOST_COVARIATES
