"""Comparing and choosing models for an incomplete table.

A full fit, with all the checks of its status, is dear. So a search first screens each model by one quick fit, which
starts from its neighbour's, and fits in full only those that it moves to or that come near the best.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse import status as statuses
from mse.arguments import several
from mse.arrays import Floats
from mse.design.models import Model
from mse.errors import MSEError
from mse.methods.contract import Work
from mse.methods.incomplete.ascent import NotConvergedError, Objective, Point, first_guess, smoothing
from mse.methods.incomplete.incomplete_choice import (
    ChosenIncompleteResult,
    IncompleteSelection,
    compared,
    ranked_models,
)
from mse.methods.incomplete.incomplete_loglinear import offered_estimators, offered_model
from mse.methods.incomplete.incomplete_result import offered_interval
from mse.methods.incomplete.model_fit import Fitted, ModelFit, fit_model
from mse.methods.incomplete.observations import Observations, observe
from mse.methods.incomplete.routing import UnsuitableTableError
from mse.methods.search.model_figures import Limits
from mse.methods.search.scoring import joined
from mse.methods.search.searches import Search, Trail, is_search
from mse.modifiers import find
from mse.parallel import map_tasks
from mse.progress import stage
from mse.table.core import Table
from mse.table.groups import group_strata, labelled

if TYPE_CHECKING:
    from mse.methods.search.selecting import ModelSearch

Terms = frozenset[int]

# A selection leaves out a model that is further than this behind the best AIC, unless it is among the first few.
_NEAR = 6
_FEWEST_KEPT = 8
# An exhaustive search fits each model on its own, so the table's cells count this many times against its limit.
_DEARER = 100
# A search keeps the full fits of many models, and past this many cells they would not fit in memory.
MOST_SEARCHED_CELLS = 20_000
_SCREENING_TOLERANCE = 1e-4
_TIE = 1e-5


def select_model(method: "ModelSearch", table: Table, wanted: Any, work: Work) -> list[ChosenIncompleteResult]:
    """Search once, and apply each of the ``wanted`` estimators to the chosen model."""
    estimators = offered_estimators(wanted)
    search = _search_of(
        table, method.search, method.criterion, method.max_order, method.force, method.forbid, method.threshold
    )
    explorer = _Explorer(observe(table, method.missing), search, work.progress)
    trail = explorer.explore()
    fits = list(_fit_each(explorer.observations, map(explorer.model, explorer.worthwhile(trail)), estimators, work))
    if search.method == "all":
        trail = Trail([fits[search.ranking(joined(fit.scores for fit in fits))[0]].model.terms])
    chosen = next(fit for fit in fits if fit.model.terms == trail.steps[-1])
    return [
        ChosenIncompleteResult(
            table,
            replace(method, search=search.method, criterion=search.criterion, estimator=name),
            replace(chosen, estimator=find(name)),  # type: ignore[arg-type]
            search,
            IncompleteSelection.of(table, search, trail, len(explorer.screened), fits, name),
        )
        for name in estimators
    ]


def compare_models(
    table: Table, models: Any, wanted: Any, rules: dict[str, Any], options: dict[str, Any], limits: Limits, work: Work
) -> pd.DataFrame:
    """Do the work of `mse.compare`. The ``options`` are its criterion, missing and by."""
    estimators, interval = offered_estimators(wanted), offered_interval(limits.interval)
    observations, criterion, by = observe(table, options["missing"]), options["criterion"], options["by"]
    if is_search(models, rules):
        search = _search_of(table, models, criterion, **rules)
        explorer = _Explorer(observations, search, work.progress)
        listed = [explorer.model(terms) for terms in explorer.candidates()]
    else:
        search = Search.of(table, "all", criterion)
        listed = list(dict.fromkeys(offered_model(model, table) for model in several(models)))
    if not listed:
        raise MSEError("There are no models to compare. Name some, or ask for 'all'.")
    groupings = [group_strata(observations, names) for names in dict.fromkeys([(), by])]
    fits = _fit_each(observations, listed, estimators, work)
    rows = [compared(fit, estimators, [groups for groups, _ in groupings], interval, limits.level) for fit in fits]
    frame = ranked_models(search, rows)
    if not by:
        return frame
    values = [(None,) * len(by), *groupings[1][1]]
    seen, repeats = np.concatenate([observations.seen_in(groups) for groups, _ in groupings]), len(frame) // len(values)
    return labelled(by, values * repeats, dict(frame.items()) | {"observed": np.tile(seen, repeats)})


def _search_of(table: Table, *settings: Any, **rules: Any) -> Search:
    search = Search.of(table, *settings, **rules)
    if search.method == "overlap":
        raise MSEError(
            "The overlap search tests the exact number on each pair of lists, and is not offered for an incomplete "
            "table. Use the stepwise search, or all."
        )
    return search


def _fit_each(observations: Observations, models: Any, estimators: Sequence[str], work: Work) -> Iterator[Fitted]:
    tasks, fit = list(models), partial(fit_model, observations, estimators)
    return map_tasks(fit, tasks, total=len(tasks), executor=work.executor, progress=work.progress, label="Models")


class _Explorer:
    """One search of one table. ``screened`` has the AIC and the criterion of every model that it has weighed."""

    def __init__(self, observations: Observations, search: Search, progress: bool | None) -> None:
        if len(observations.observable) > MOST_SEARCHED_CELLS:
            raise MSEError(
                f"A search of an incomplete table takes at most {MOST_SEARCHED_CELLS:,} cells, and the complete table "
                f"behind this one has {len(observations.observable):,}. Name a model, use the multilevel model, or use "
                "fewer covariates."
            )
        self.observations, self.search, self.progress = observations, search, progress
        self.screened: dict[Terms, tuple[float, float]] = {}
        self._merits: dict[Terms, tuple[bool, float]] = {}
        self._fitted: dict[Terms, Floats | None] = {}

    def model(self, terms: Terms) -> Model:
        across = self.search.space.n_variables > len(self.observations.lists)
        return Model(self.observations.lists, self.observations.covariates if across else (), terms)

    def candidates(self) -> list[Terms]:
        """Return every model that the search weighs."""
        if self.search.method == "all":
            models = self.search.space.every_model(_DEARER * len(self.observations.observable))
            return [models.terms_of(at) for at in range(len(models))]
        self.explore()
        return list(self.screened)

    def explore(self) -> Trail:
        """Screen all models, or take the best single step until none helps."""
        trail = Trail([self.search.space.fixed])
        self._merit(trail.steps[0])
        with stage("Search", progress=self.progress) as bar:
            if self.search.method == "all":
                self._screen(self.candidates(), None, bar)
                return trail
            self._screen(trail.steps, self._fitted[trail.steps[0]], bar)
            while True:
                current = trail.steps[-1]
                neighbours = [current ^ {term} for term in self.search.space.moves(current)]
                within_limits = self._screen(neighbours, self._fitted[current], bar)
                trail.too_large.update(min(terms ^ current) for terms in neighbours if terms not in within_limits)
                better = self._better(current, within_limits)
                if better is None:
                    return trail
                trail.steps.append(better)
                trail.p_values.append(np.nan)

    def worthwhile(self, trail: Trail) -> list[Terms]:
        """Return the models to fit in full: the path, and those that screened near the best that have an estimate."""
        kept = set(trail.steps)
        for measure in (0, 1):
            order = sorted(self.screened, key=lambda terms: self.screened[terms][measure])
            best = next((terms for terms in order if not self._merit(terms)[0]), order[0])
            bound = self.screened[best][measure] + (_TIE if measure else _NEAR)
            kept.update(terms for terms in order if self.screened[terms][measure] <= bound)
            kept.update(order[:_FEWEST_KEPT])
        return [terms for terms in self.screened if terms in kept]

    def _better(self, current: Terms, neighbours: list[Terms]) -> Terms | None:
        """Return the best neighbour, if it beats the current model. One with an estimate beats any without."""
        invalid, value = self._merit(current)
        order = sorted(neighbours, key=lambda terms: round(self.screened[terms][1], 3))
        for terms in order:
            if not invalid and self.screened[terms][1] > value:
                return None
            if self._merit(terms) < (False, np.inf if invalid else value - _TIE):
                return terms
        return order[0] if order and self._merit(order[0]) < (invalid, value - _TIE) else None

    def _merit(self, terms: Terms) -> tuple[bool, float]:
        """Say whether a model lacks an estimate, and give its criterion, both from a full fit."""
        if terms not in self._merits:
            fit = ModelFit(self.observations, self.model(terms))
            if terms in self.screened and not fit.identifies_total:
                # Its likelihood has a ridge, on which a full fit is slow.
                self._merits[terms], self._fitted[terms] = (True, self.screened[terms][1]), None
                return self._merits[terms]
            value = np.nan_to_num(getattr(fit.scores, self.search.criterion)[0], nan=np.inf)
            self._merits[terms] = bool(fit.scores.status[0] != statuses.OK), float(value)
            self._fitted[terms] = None if fit.maximum is None else fit.maximum[0].fitted
        return self._merits[terms]

    def _screen(self, models: list[Terms], near: Floats | None, bar: Any) -> list[Terms]:
        """Screen some models from the fitted counts of one near them. Return those within the limits of size."""
        for terms in models:
            if terms not in self.screened:
                with suppress(UnsuitableTableError):
                    self.screened[terms] = self._quick_scores(ModelFit(self.observations, self.model(terms)), near)
                bar.update()
        return [terms for terms in models if terms in self.screened]

    def _quick_scores(self, fit: ModelFit, near: Floats | None) -> tuple[float, float]:
        design = fit.design
        if near is None:
            start = first_guess(design)
        else:
            start = Point(design, design.least_squares(np.log(near + 1e-3), near + 1e-3))
        try:
            point = Objective(design, smoothing(design, 1e-6)).maximise(start, _SCREENING_TOLERANCE)
        except NotConvergedError:
            return np.inf, np.inf
        scores = fit.scores_at(point.log_likelihood, np.zeros(1, dtype=np.int8))
        return float(scores.aic[0]), float(getattr(scores, self.search.criterion)[0])
