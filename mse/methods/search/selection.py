"""A chosen model, with what the choice does to the estimate."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from mse import status as statuses
from mse.arguments import confidence
from mse.arrays import Flags, Floats, Indices
from mse.design.terms import ordered, term_text
from mse.intervals.closed_forms import limits_around, log_variance
from mse.methods.search.candidates import Hierarchical
from mse.methods.search.model_figures import Limits, figures_of_sums
from mse.methods.search.ranking import SUPPORT, near_best, ranked_frame, weights
from mse.methods.search.scoring import estimate_each, joined
from mse.methods.search.searches import Search, Trail
from mse.modifiers import Estimator
from mse.notes import Kind, Note, warning
from mse.solvers.likelihood import Scores
from mse.solvers.sums import Sums
from mse.table.core import Table
from mse.table.groups import observed_in, one_group
from mse.wording import limits, listing, people

_DISAGREEMENT = 1.1
_AFTER_SELECTION = Note(
    Kind.AFTER_SELECTION,
    "The model was chosen from the data, and its own interval holds only if it is the right one. "
    "The range over the well-supported models allows for that choice.",
)
_NO_RANGE = warning(
    Kind.MODEL_CHOICE,
    "These counts cannot support a figure from a log-linear model: none of those weighed has an estimate without a "
    "correction. So there is no range over models, and a figure shown rests on the correction alone.",
)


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
        lower, upper = self.group_ranges(one_group(self._table), confidence(confidence_level))
        return float(lower[0]), float(upper[0])

    def average(self, confidence_level: float = 0.95) -> tuple[float, float, float]:
        """Return the model average with its lower and upper limit: the AIC-weighted mean of log m0."""
        shares = weights(self._scores, "aic") * (self._sums.status[:, 0] == statuses.OK)
        used = shares > 0
        if not used.any():
            return np.nan, np.nan, np.nan
        shares, unobserved, seen = shares[used] / shares.sum(), self._sums.unobserved[used, 0], self._table.observed
        centre = shares @ np.log(unobserved)
        within = log_variance(unobserved, self._sums.fit_variance[used, 0])
        variance = shares @ (within + (np.log(unobserved) - centre) ** 2)
        lower, upper = limits_around(seen, np.exp(centre), variance, confidence_level)
        return float(seen + np.exp(centre)), float(lower), float(upper)

    @property
    def models(self) -> pd.DataFrame:
        """The models weighed, as `mse.compare` gives them, with ``supported`` for those within 4 of the best AIC.

        A search across strata leaves out those more than 40 behind, unless they are on its path.
        """
        return self.ranked(0.95).assign(supported=self._supported()[self._search.ranking(self._scores)])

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
    def notes(self) -> tuple[Note, ...]:
        """What the reader must know about the choice; `Result.notes` holds these too."""
        if not self._supported().any():
            return (_NO_RANGE,)
        chosen = self._models.position(self._trail.steps[-1])
        doubts = [Note(Kind.MODEL_CHOICE, text) for text in self._doubts(chosen)]
        return (_AFTER_SELECTION, *doubts) if self.n_models > 1 else tuple(doubts)

    def _doubts(self, chosen: int) -> Iterator[str]:
        searched_covariates = self._search.space.n_variables > len(self._table.lists) and len(self._table.strata) > 1
        if self.n_models > 1 and searched_covariates:
            yield (
                "With covariates the search misses weak effects, and even the range over models is often too narrow. "
                "Prefer the multilevel model, or a model that was fixed beforehand with every plausible effect."
            )
        if self._trail.too_large:
            names = self._table.lists + self._table.covariates
            terms = listing(term_text(term, names) for term in ordered(self._trail.too_large))
            yield (
                f"The search could not try {terms}: the model would have been past the limits of size. If these terms "
                "may matter, use coarser covariates."
            )
        if not self._supported()[chosen]:
            yield (
                f"The chosen model is more than {SUPPORT} behind the best AIC, so the range leaves it out and need not "
                "hold its estimate. Report its own interval beside the range."
            )
        totals = self.supported_totals()
        if totals.max() > _DISAGREEMENT * totals.min():
            yield (
                f"The choice of model matters: the {len(totals):,} well-supported models give totals from "
                f"{people(totals.min())} to {people(totals.max())} by {self._estimator.name}."
            )
        status, values = self._scores.status, getattr(self._scores, self.criterion)
        better = np.flatnonzero((status != statuses.OK) & (values < values[chosen] - 1e-6))
        if better.size:
            best = better[values[better].argmin()]
            which, them = ("A model fits", "it") if len(better) == 1 else (f"{len(better):,} models fit", "them")
            yield (
                f"{which} better by {self.criterion.upper()} than the chosen one, but the counts leave {them} without "
                f"an estimate, so the range leaves {them} out. The best is "
                f"{self._models.model(self._table, best).text}, with status {statuses.NAMES[status[best]]}."
            )

    def ranked(self, level: float) -> pd.DataFrame:
        table, models = self._table, self._models
        figures = {
            self._estimator.name: figures_of_sums(table, models, self._sums, one_group(table), Limits(level=level))
        }
        return ranked_frame(self._search, models.texts(table), models.labels(table), self._scores, figures)

    def _supported(self) -> Flags:
        return near_best(self._scores.aic, self._scores.status == statuses.OK)

    def supported_totals(self) -> Floats:
        return self._table.observed + self._sums.unobserved[self._supported(), 0]

    def group_ranges(self, groups: Indices, level: float) -> tuple[Floats, Floats]:
        seen, supported = observed_in(self._table, groups), np.flatnonzero(self._supported())
        if not supported.size:
            return np.full(len(seen), np.nan), np.full(len(seen), np.nan)
        models = self._models.take(supported)
        if len(seen) == 1:
            sums = joined([self._sums], supported)
        else:
            sums = estimate_each(self._table, models, self._estimator, groups=groups)
        figures = figures_of_sums(self._table, models, sums, groups, Limits(level=level))
        return np.fmin.reduce(figures["lower"]), np.fmax.reduce(figures["upper"])

    def __repr__(self) -> str:
        return f"<Selection {self.method} by {self.criterion}: {self.n_models:,} models, range {limits(*self.range())}>"
