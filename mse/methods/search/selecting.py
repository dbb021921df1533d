"""The method that chooses a log-linear model from the data."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse import status as statuses
from mse.arguments import several
from mse.methods.contract import Method, Work
from mse.methods.incomplete import routing
from mse.methods.loglinear.citations import OVERLAP_SEARCH, cited_works, fitting_sentence
from mse.methods.loglinear.fit import Fit
from mse.methods.loglinear.model_result import Result
from mse.methods.registry import register
from mse.methods.result import Estimate
from mse.methods.search.chosen_result import ChosenResult
from mse.methods.search.ranking import near_best
from mse.methods.search.scoring import survey
from mse.methods.search.searches import OVERLAP_THRESHOLD, Search, Trail
from mse.methods.search.selection import Selection
from mse.modifiers import Modifier, applicable, find
from mse.modifiers.estimator import Setting
from mse.notes import issue_warnings
from mse.progress import stage
from mse.table.core import Table, check_people

# A model this far behind the best has a weight below 1e-8. With covariates its slow estimate is not computed.
_NEGLIGIBLE = 40
_WAYS = {
    None: "by {criterion}",
    "all": "by {criterion} among all hierarchical models",
    "stepwise": "stepwise by {criterion}, starting from the main effects",
    "overlap": "by the overlap search, which adds pairs of lists while their p-value is below {threshold:g} "
    "(Chan, Silverman and Vincent 2021)",
}


@register
@dataclass(frozen=True)
class ModelSearch(Method):
    """A search for a model, with the settings of `select`. Several estimators, or ``all``, give a variant each."""

    name = "search"
    title = "Selected model"
    position = 20
    takes_gaps = True

    search: str | None = None
    estimator: Any = "gc"
    criterion: str = "aic"
    max_order: int | None = None
    force: str | Sequence[str] | None = None
    forbid: str | Sequence[str] | None = None
    threshold: float = OVERLAP_THRESHOLD
    missing: str = "model"

    def fit(self, table: Table, work: Work) -> Result:
        return self._select(table, [find(self.estimator)], work)[0]

    def fit_variants(self, table: Table, work: Work) -> list[Estimate]:
        return [*self._select(table, self.estimator, work)]

    @property
    def explanation(self) -> str:
        way = _WAYS[self.search].format(criterion=self.criterion.upper(), threshold=self.threshold)
        restricted = any(several(rule) for rule in (self.max_order, self.force, self.forbid))
        rules = ", within the author's rules for terms" if restricted else ""
        return f"{fitting_sentence(self.estimator)} The model was selected on the unmodified counts {way}{rules}."

    @property
    def references(self) -> tuple[str, ...]:
        return cited_works(self.estimator) + ((OVERLAP_SEARCH,) if self.search == "overlap" else ())

    def _select(self, table: Table, wanted: Any, work: Work) -> list[ChosenResult]:
        """Search once, and apply each estimator to the chosen model."""
        if not (self.force or self.forbid):
            table = routing.without_absent_lists(table)
        table = routing.without_empty_blanks(table, self.missing)
        if routing.is_incomplete(table, self.missing):
            return routing.selected_model(self, table, wanted, work)
        search = Search.of(table, self.search, self.criterion, self.max_order, self.force, self.forbid, self.threshold)
        across = search.space.n_variables > len(table.lists)
        estimators = applicable(wanted, Setting(len(table.lists), "", across and len(table.strata) > 1))
        search = replace(search, estimators=tuple(estimators))
        models, trail = search.candidates(table, work.progress)
        n_models = len(models)
        if across and trail is not None:
            scored = survey(table, models, [], work.executor, work.progress)[0]
            values, path = getattr(scored, search.criterion), [models.position(step) for step in trail.steps]
            worthwhile = near_best(scored.aic, scored.status == statuses.OK, _NEGLIGIBLE) | (values <= values[path[-1]])
            worthwhile[path] = True
            models = models.take(np.flatnonzero(worthwhile))
        scored, sums = survey(table, models, estimators, work.executor, work.progress)
        trail = trail or Trail([models.terms_of(search.ranking(scored)[0])])
        chosen = models.model(table, models.position(trail.steps[-1]))
        return [
            ChosenResult(
                table,
                replace(self, search=search.method, criterion=search.criterion, estimator=one),
                Fit.make(table, chosen, one),
                search,
                Selection(search.method, search.criterion, n_models, table, search, trail, one, models, scored, found),
            )
            for one, found in zip(estimators, sums, strict=True)
        ]


def select(
    table: Table,
    method: str | None = None,
    estimator: str | Modifier = "gc",
    criterion: str = "aic",
    *,
    max_order: int | None = None,
    force: str | Sequence[str] | None = None,
    forbid: str | Sequence[str] | None = None,
    threshold: float = OVERLAP_THRESHOLD,
    missing: str = "category",
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Result:
    """Choose a model on the unmodified counts, and apply the estimator to it.

    Parameters
    ----------
    table : Table
    method : {"all", "stepwise", "overlap"}, optional
        By default ``all`` for up to four lists without covariates, and else ``stepwise``. Only ``stepwise`` searches
        the covariates' terms; the others fit each model within the strata.
    estimator : str or callable
    criterion, max_order, force, forbid, threshold, missing, executor, progress
        As for `compare`. The ``overlap`` search goes by p-values, whatever the criterion.

    Returns
    -------
    Result
        Its ``selection`` holds the path, the range over well-supported models and the model average.

    Examples
    --------
    >>> import mse
    >>> result = mse.select(mse.datasets.load("kosovo"), "stepwise", estimator="ml", criterion="bic")
    >>> round(result.estimate, 1)
    10356.5
    """
    check_people(table)
    search = ModelSearch(method, estimator, criterion, max_order, force, forbid, threshold, missing)
    with stage("", progress=progress):
        result = search.fit(table, Work(None, executor, progress))
    issue_warnings(result.warnings)
    return result
