"""The result of the multilevel model."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.arrays import Floats, Indices, add_up
from mse.methods.contract import Work
from mse.methods.exhibits import Exhibit
from mse.methods.loglinear.fixed_model import LogLinear
from mse.methods.multilevel.families import group_members
from mse.methods.multilevel.multilevel_exhibits import odds_ratio_exhibits, sensitivity_exhibits
from mse.methods.multilevel.multilevel_fit import CompleteFit, Unseen
from mse.methods.multilevel.multilevel_notes import notes_on
from mse.methods.result import Estimate, Sizes
from mse.notes import Note
from mse.progress import stage
from mse.table.gaps import blank_warnings
from mse.table.groups import group_strata
from mse.table.periods import periods_of
from mse.wording import joined


@dataclass(frozen=True, eq=False, repr=False)
class MultilevelEstimate(Estimate):
    """An estimate by the multilevel model †. Its notes and exhibits refit the model twice, when first asked for."""

    fit: Unseen
    period_column: str | None = None

    @property
    def series(self) -> str | None:
        return self.period_column

    @property
    def intervals(self) -> tuple[str, ...]:
        # A bootstrap would resample from the shrunken fit, and so lose the doubt that the priors keep.
        return ("log",)

    def sizes(self, groups: Indices) -> Sizes:
        return self._sizes_by(self.fit, groups)

    def limits(self, groups: Indices, sizes: Sizes, interval: str, level: float) -> tuple[Floats, Floats]:
        if len(self.table.lists) == 2 and sizes.status.tolist() == ["zero"] and not self.table.gaps:
            # One list lies inside the other, and the total has the limits of Chapman's estimate.
            chapman = LogLinear("IND").fit(self.table.sum_over(self.covariates), Work())
            lower, upper = chapman.interval("log", level)
            return np.array([lower]), np.array([upper])
        return super().limits(groups, sizes, interval, level)

    def change_variances(self, groups: Indices, earlier: Indices, later: Indices) -> Floats:
        unobserved = add_up(self.fit.unobserved, groups)
        totals = self.seen_in(groups) + unobserved
        inverses = np.divide(1, totals, out=np.zeros(len(totals)), where=totals > 0)
        relative = group_members(groups, inverses[groups])
        own = unobserved * inverses**2
        return np.asarray(self.fit.variances(relative[later] - relative[earlier]) + own[later] + own[earlier])

    def caveats(self) -> Iterator[Note]:
        yield from notes_on(self)
        yield from blank_warnings(self.table)

    def describe(self, level: float) -> list[str]:
        n_lists, covariates = len(self.table.lists), self.varied_covariates
        if n_lists == 2:
            terms = "Two lists cannot show how they depend on each other, so they are assumed to be independent"
            terms += " within each stratum." if covariates else ", and the estimate is Chapman's."
        else:
            terms = "Here it has a dependence common to all lists, and one for each pair"
            terms += " and each triple." if n_lists > 3 else "."
        if covariates:
            varying = "The chance of being on each list" + (", and each pair's dependence," if n_lists > 2 else "")
            terms += f" {varying} may differ by {joined(covariates)}."
        return [self.method.explanation, terms]

    def exhibits(self, level: float, details: bool) -> Iterator[Exhibit]:
        if self.status == "ok":
            yield from odds_ratio_exhibits(self, level)
            yield from sensitivity_exhibits(self, level)

    @property
    def fitted_counts(self) -> Floats | None:
        if not isinstance(self.fit, CompleteFit):
            return None
        fitted = np.zeros(self.table.counts.shape)
        fitted[self.fit.strata] = self.fit.maximum.point.fitted
        return fitted

    @cached_property
    def varied_covariates(self) -> list[str]:
        """The covariates on which the people seen differ."""
        strata = [self.table.strata[at] for at in np.flatnonzero(self.table.counts.any(axis=1)).tolist()]
        by_covariate = zip(self.covariates, zip(*strata, strict=True), strict=True)
        return [name for name, values in by_covariate if len(set(values)) > 1]

    @cached_property
    def periods(self) -> tuple[Indices, list[object]]:
        """The rank of each stratum's period, and the periods in order. Without a series there is one, None."""
        if self.series is None:
            return np.zeros(len(self.strata), dtype=np.intp), [None]
        groups, values = group_strata(self, [self.series])
        ranks = {period: rank for rank, period in enumerate(periods_of(self.table, self.series))}
        return np.array([ranks[period] for (period,) in values])[groups], list(ranks)

    @cached_property
    def sensitivity(self) -> dict[float, Sizes]:
        """The size in each of `periods` with the scales halved, as they are, and doubled; empty without priors."""
        if len(self.table.lists) == 2 and not self.varied_covariates:
            return {}
        groups = self.periods[0]
        with stage("Refitting with narrower and wider priors"):
            halved, doubled = (self._sizes_by(self.fit.rescaled(factor), groups) for factor in (0.5, 2.0))
        return {0.5: halved, 1.0: self.sizes(groups), 2.0: doubled}

    def _sizes_by(self, fit: Unseen, groups: Indices) -> Sizes:
        unobserved = add_up(fit.unobserved, groups).copy()
        variances = fit.variances(group_members(groups, np.ones(len(groups)))) + unobserved
        return Sizes.of(self.seen_in(groups), unobserved, np.sqrt(variances))
