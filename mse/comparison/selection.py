"""A chosen model, with what the choice does to the estimate."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from mse import intervals
from mse import status as statuses
from mse.arguments import confidence
from mse.comparison.candidates import Hierarchical
from mse.comparison.ranking import ranked_frame, weights
from mse.comparison.scoring import estimate_each, joined, survey
from mse.comparison.searches import Search, Trail
from mse.design.symmetric import Flags, Floats, Indices
from mse.design.terms import term_text
from mse.fitting import check_people
from mse.modifiers import Estimator, Modifier, applicable, find
from mse.modifiers.registry import Setting
from mse.output.text import limits, people
from mse.result.core import Result, make_result, warned
from mse.result.fit import Fit
from mse.result.limits import closed_limits, observed_in, one_group
from mse.solvers.estimates import Sums
from mse.solvers.likelihood import Scores
from mse.table.core import Table

SUPPORT = 4
_DISAGREEMENT = 1.1
# A model this far behind the best has a weight below 1e-8. With covariates its estimate is dear, and is not computed.
_NEGLIGIBLE = 40


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """How a result's model was chosen, as ``result.selection``.

    Attributes
    ----------
    method : {"all", "stepwise", "overlap"}
    criterion : {"aic", "bic"}
    n_models : int
        The number of models weighed.
    """

    method: str
    criterion: str
    n_models: int
    _table: Table
    _search: Search
    _trail: Trail
    _estimator: Estimator
    _models: Hierarchical
    _scores: Scores
    _sums: Sums

    def range(self, confidence_level: float = 0.95) -> tuple[float, float]:
        """Return the lowest lower and the highest upper limit among the models within 4 of the best AIC."""
        lower, upper = self._ranges(one_group(self._table), confidence(confidence_level))
        return float(lower[0]), float(upper[0])

    def average(self, confidence_level: float = 0.95) -> tuple[float, float, float]:
        """Return the model average with its lower and upper limit: the AIC-weighted mean of log m0."""
        shares = weights(self._scores, "aic") * (self._sums.status[:, 0] == statuses.OK)
        if not (used := shares > 0).any():
            return np.nan, np.nan, np.nan
        shares, unobserved, seen = shares[used] / shares.sum(), self._sums.unobserved[used, 0], self._table.observed
        centre = shares @ np.log(unobserved)
        within = intervals.log_variance(unobserved, self._sums.spread[used, 0])
        variance = shares @ (within + (np.log(unobserved) - centre) ** 2)
        lower, upper = intervals.limits_around(seen, np.exp(centre), variance, confidence_level)
        return float(seen + np.exp(centre)), float(lower), float(upper)

    @property
    def models(self) -> pd.DataFrame:
        """The models weighed, as `mse.compare` gives them, with ``supported`` for those within 4 of the best AIC.

        A search across strata leaves out those more than 40 behind, unless they are on its path.
        """
        frame = ranked_frame(self._table, self._models, self._search, self._scores, {self._estimator: self._sums}, 0.95)
        return frame.assign(supported=self._supported()[self._search.ranking(self._scores)])

    @property
    def path(self) -> pd.DataFrame:
        """The search's steps: step, change, model, estimate, aic, bic and, for ``overlap``, p_value."""
        names, steps = self._table.lists + self._table.covariates, self._trail.steps
        changes = [
            f"{'add' if after > before else 'drop'} {term_text(min(after ^ before), names)}"
            for before, after in pairwise(steps)
        ]
        at = np.array([self._models.position(step) for step in steps])
        frame = pd.DataFrame(
            {
                "step": np.arange(len(steps)),
                "change": ["best of all" if self.method == "all" else "start", *changes],
                "model": self._models.take(at).texts(self._table),
                "estimate": self._table.observed + self._sums.unobserved[at, 0],
                "aic": self._scores.aic[at],
                "bic": self._scores.bic[at],
            }
        )
        return frame.assign(p_value=self._trail.p_values) if self.method == "overlap" else frame

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader must know about the choice; `Result.notes` holds these too."""
        scored, notes = self._scores, []
        values, chosen = getattr(scored, self.criterion), self._models.position(self._trail.steps[-1])
        if scored.status[chosen] != statuses.OK:
            return (
                "No model that was weighed has an estimate without a correction, so there is no range over models.",
            )
        if self.n_models > 1:
            notes.append(
                "The model was chosen from the data, and its own interval holds only if it is the right one. "
                "Report the range over the well-supported models."
            )
        if (
            self.n_models > 1
            and self._search.space.n_variables > len(self._table.lists)
            and len(self._table.strata) > 1
        ):
            notes.append(
                "With covariates the search misses weak effects, and even the range over models is often too narrow. "
                "Prefer a model that was fixed beforehand, with every effect that is plausible."
            )
        if not self._supported()[chosen]:
            notes.append(
                f"The chosen model is more than {SUPPORT} behind the best AIC, so the range leaves it out and need not "
                "hold its estimate. Report its own interval beside the range."
            )
        if (totals := self._supported_totals()).max() > _DISAGREEMENT * totals.min():
            notes.append(
                f"The choice of model matters: the {len(totals):,} well-supported models give totals from "
                f"{people(totals.min())} to {people(totals.max())} by {self._estimator.name}."
            )
        if (better := np.flatnonzero((scored.status != statuses.OK) & (values < values[chosen] - 1e-6))).size:
            best = better[values[better].argmin()]
            which, them = ("A model fits", "it") if len(better) == 1 else (f"{len(better):,} models fit", "them")
            notes.append(
                f"{which} better by {self.criterion.upper()} than the chosen one, but empty cells leave {them} without "
                f"an estimate, so the range leaves {them} out. The best is "
                f"{self._models.model(self._table, best).text}, with status {statuses.NAMES[scored.status[best]]}."
            )
        return tuple(notes)

    def _supported(self) -> Flags:
        return _within(self._scores, SUPPORT)

    def _supported_totals(self) -> Floats:
        return self._table.observed + self._sums.unobserved[self._supported(), 0]

    def _ranges(self, groups: Indices, level: float) -> tuple[Floats, Floats]:
        seen, supported = observed_in(self._table, groups), np.flatnonzero(self._supported())
        if not supported.size:
            return np.full(len(seen), np.nan), np.full(len(seen), np.nan)
        if len(seen) == 1:
            sums = joined([self._sums], supported)
        else:
            sums = estimate_each(self._table, self._models.take(supported), self._estimator, groups=groups)
        lower, upper = closed_limits(seen, sums, "log", level)
        return np.fmin.reduce(np.where(sums.status == statuses.ZERO, seen, lower)), np.fmax.reduce(upper)

    def __repr__(self) -> str:
        return f"<Selection {self.method} by {self.criterion}: {self.n_models:,} models, range {limits(*self.range())}>"


def select(
    table: Table,
    method: str | None = None,
    estimator: str | Modifier = "gc",
    criterion: str = "aic",
    *,
    max_order: int | None = None,
    force: str | Sequence[str] | None = None,
    forbid: str | Sequence[str] | None = None,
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
    criterion, max_order, force, forbid, executor, progress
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
    >>> lower, upper = result.selection.range()
    >>> lower < result.interval()[0] or upper >= result.interval()[1]
    True
    """
    check_people(table)
    search = Search.of(table, method, criterion, max_order, force, forbid)
    return warned(select_each(table, search, [find(estimator)], executor, progress)[0])


def select_each(
    table: Table, search: Search, wanted: Any, executor: Executor | None = None, progress: bool | None = None
) -> list[Result]:
    """Search once, and apply each estimator to the chosen model."""
    across = search.space.n_variables > len(table.lists)
    estimators = applicable(wanted, Setting(len(table.lists), "", across and len(table.strata) > 1))
    models, trail = search.candidates(table, progress)
    n_models = len(models)
    if across and trail is not None:
        scored = survey(table, models, [], executor, progress)[0]
        values, path = getattr(scored, search.criterion), [models.position(step) for step in trail.steps]
        worthwhile = _within(scored, _NEGLIGIBLE) | (values <= values[path[-1]])
        worthwhile[path] = True
        models = models.take(np.flatnonzero(worthwhile))
    scored, sums = survey(table, models, estimators, executor, progress)
    trail = trail or Trail([models.terms_of(search.ranking(scored)[0])])
    chosen = models.model(table, models.position(trail.steps[-1]))
    return [
        make_result(
            Fit.make(table, chosen, one),
            Selection(search.method, search.criterion, n_models, table, search, trail, one, models, scored, found),
        )
        for one, found in zip(estimators, sums, strict=True)
    ]


def _within(scored: Scores, distance: float) -> Flags:
    valid = scored.status == statuses.OK
    return np.asarray(valid & (scored.aic <= scored.aic.min(where=valid, initial=np.inf) + distance + 1e-7))
