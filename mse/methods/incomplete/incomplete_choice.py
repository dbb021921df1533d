"""A model that was chosen for an incomplete table, and the models beside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse import status as statuses
from mse.arrays import Floats, Indices
from mse.design.models import Model
from mse.methods.incomplete.completion import Cause
from mse.methods.incomplete.incomplete_loglinear import IncompleteResult
from mse.methods.incomplete.incomplete_result import limits_of
from mse.methods.incomplete.model_fit import Fitted
from mse.methods.search.candidates import Hierarchical
from mse.methods.search.chosen_result import ChosenResult
from mse.methods.search.model_figures import Figures, join_figures
from mse.methods.search.ranking import ranked_frame
from mse.methods.search.scoring import joined
from mse.methods.search.searches import Search, Trail
from mse.methods.search.selection import Selection
from mse.modifiers import find
from mse.solvers.likelihood import Scores
from mse.solvers.sums import Sums
from mse.table.core import Table
from mse.table.groups import one_group

_REASONS = {
    "ok": "",
    "zero": "empty cells put the uncorrected number unseen at zero",
    "infinite": "cells that are empty, or may be, make the uncorrected estimate infinite",
    "undetermined": "the counts leave the uncorrected estimate undetermined",
    Cause.MODEL: "the table's gaps leave the total unidentified",
    Cause.NOT_CONVERGED: "the fit did not converge",
}


@dataclass(frozen=True, eq=False, repr=False)
class IncompleteSelection(Selection):
    """A `Selection` for an incomplete table. Its `models` are the path and those within 6 of the best AIC."""

    _fits: Sequence[Fitted]

    @classmethod
    def of(
        cls, table: Table, search: Search, trail: Trail, n_models: int, fits: Sequence[Fitted], estimator: str
    ) -> "IncompleteSelection":
        """Gather the models that were fitted in full, of ``n_models`` that were weighed."""
        totals = [fit.total(estimator) for fit in fits]
        sums = joined(Sums(one.unobserved[None], (one.se**2 - one.unobserved)[None], one.codes[None]) for one in totals)
        models, scores = Hierarchical.of([fit.model.terms for fit in fits]), joined(fit.scores for fit in fits)
        return cls(
            search.method, search.criterion, n_models, table, search, trail, find(estimator), models, scores, sums, fits
        )

    def range(self, confidence_level: float = 0.95) -> tuple[float, float]:
        lower, upper = self.group_ranges(one_group(self._fits[0].unmodified.observations), confidence_level)
        return float(lower[0]), float(upper[0])

    def ranked(self, level: float) -> pd.DataFrame:
        groupings = [one_group(self._fits[0].unmodified.observations)]
        rows = [compared(fit, [self._estimator.name], groupings, "log", level) for fit in self._fits]
        return ranked_models(self._search, rows)

    def group_ranges(self, groups: Indices, level: float) -> tuple[Floats, Floats]:
        lowest, highest = np.full((2, groups.max() + 1), np.nan)
        for at in np.flatnonzero(self._supported()).tolist():
            sizes = self._fits[at].completions[self._estimator.name].sizes(groups)
            lower, upper = limits_of(sizes, "log", level)
            lowest = np.fmin(lowest, np.where(sizes.codes == statuses.ZERO, sizes.observed, lower))
            highest = np.fmax(highest, upper)
        return lowest, highest


@dataclass(frozen=True, eq=False, repr=False)
class ChosenIncompleteResult(ChosenResult, IncompleteResult):  # type: ignore[misc]
    """What `mse.select` gives for an incomplete table."""

    def replica(self) -> Any:
        return IncompleteResult.replica(self)

    def model_range(self, groups: Indices, level: float) -> tuple[Floats, Floats]:
        # A group that the chosen model cannot identify gets no figure from the others either.
        undetermined = self.sizes(groups).codes == statuses.UNDETERMINED
        lower, upper = np.where(undetermined, np.nan, self.selection.group_ranges(groups, level))
        return lower, upper


class Compared(NamedTuple):
    """What a comparison keeps of one model. ``figures`` has, by each estimator, the total and then any groups."""

    model: Model
    scores: Scores
    reason: str
    figures: dict[str, Figures]


def compared(
    fit: Fitted, estimators: Sequence[str], groupings: Sequence[Indices], interval: str, level: float
) -> Compared:
    """Work out a model's rows of a comparison."""
    plain, figures = fit.total("ml"), {}
    for name in estimators:
        sizes = [fit.completions[name].sizes(groups) for groups in groupings]
        figures[name] = join_figures([one.columns(*limits_of(one, interval, level)) for one in sizes], axis=1)
    return Compared(fit.model, fit.scores, _REASONS.get(Cause(plain.causes[0]), _REASONS[plain.status[0]]), figures)


def ranked_models(search: Search, rows: Sequence[Compared]) -> pd.DataFrame:
    """Lay out the rows of `mse.compare`."""
    figures = {name: join_figures([row.figures[name] for row in rows], axis=0) for name in rows[0].figures}
    texts, labels = [row.model.text for row in rows], [row.model.label for row in rows]
    scored = joined(row.scores for row in rows)
    frame = ranked_frame(search, texts, labels, scored, figures)
    reasons = np.array([row.reason for row in rows], dtype=object)[search.ranking(scored)]
    return frame.assign(reason=reasons.repeat(len(frame) // len(rows)))
