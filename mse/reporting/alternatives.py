"""What other models and other estimators make of the same table."""

from dataclasses import dataclass

import pandas as pd

from mse.analysis import Analysis, Request, analyse
from mse.comparison.ranking import compare, ranked_frame
from mse.comparison.searches import Search
from mse.comparison.selection import SUPPORT, Selection, select_each
from mse.errors import MSEError
from mse.result.core import Result
from mse.result.limits import RESAMPLED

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
        valid = self.models[self.models["reason"] == ""]
        return valid[valid["aic"] <= valid["aic"].min() + SUPPORT + 1e-7].sort_values("aic", kind="stable")

    @property
    def own_supported(self) -> bool:
        return bool((self.supported["model"] == self.own).any())

    @property
    def range(self) -> tuple[float, float]:
        return self.supported["lower"].min(), self.supported["upper"].max()


def weigh(result: Result, level: float) -> Alternatives | None:
    """Return the models of a selection; for a fixed model, those of the default search if that is cheap."""
    table, estimator = result.table, result._fit.estimator
    if result.selection is not None:
        models = _models(result.selection, level)
        return Alternatives(models, result.model) if result.selection.n_models > 1 else None
    if not _cheap(result):
        return None
    try:
        selection = select_each(table, Search.of(table, None), [estimator], progress=False)[0].selection
    except MSEError:
        # The estimator is for this model alone, as Chapman's is.
        return None
    assert selection is not None
    own = compare(table, [result.model], [estimator], confidence_level=level, progress=False)  # type: ignore[list-item]
    models = pd.concat([own, _models(selection, level)]).drop_duplicates("model").drop(columns="weight")
    return Alternatives(models.reset_index(drop=True), result.model) if len(models) > 1 else None


def other_estimators(result: Result, request: Request) -> Analysis | None:
    """Apply ml, gc and ac beside a result's own estimator, under its model, if that is cheap."""
    if not _cheap(result):
        return None
    wanted = [result._fit.estimator, *(name for name in ("ml", "gc", "ac") if name != result.estimator)]
    interval = "log" if request.interval in RESAMPLED else request.interval
    settings = Request(result.model, wanted, interval=interval, confidence_level=request.confidence_level)
    return analyse(result.table, settings, progress=False)


def _cheap(result: Result) -> bool:
    return result.table.counts.size <= _MOST_CELLS and len(result.table.covariates) <= _MOST_COVARIATES


def _models(how: Selection, level: float) -> pd.DataFrame:
    """Return `Selection.models` with intervals at this level."""
    return ranked_frame(how._table, how._models, how._search, how._scores, {how._estimator: how._sums}, level)
