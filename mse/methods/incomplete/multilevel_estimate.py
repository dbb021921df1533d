"""The result of the multilevel model for an incomplete table."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mse.arrays import Floats, Indices
from mse.methods.incomplete.completion import Completion, Failure, IncompleteSizes
from mse.methods.incomplete.incomplete_multilevel import IncompleteFit, Problem
from mse.methods.incomplete.incomplete_notes import few_overlaps, gap_notes, status_warnings
from mse.methods.incomplete.incomplete_result import IncompleteEstimate
from mse.methods.multilevel.families import group_members
from mse.methods.multilevel.multilevel_fit import Unseen
from mse.methods.multilevel.multilevel_notes import OUR_OWN, notes_on
from mse.methods.multilevel.multilevel_result import MultilevelEstimate
from mse.notes import Kind, Note
from mse.table.core import Table
from mse.table.groups import group_strata

if TYPE_CHECKING:
    from mse.methods.multilevel.multilevel_method import Multilevel

_PRIORS = Note(
    Kind.PRIOR,
    "Where the gaps hide how a list or a level differs from the others, the multilevel model's priors supply what the "
    "counts cannot.",
)


@dataclass(frozen=True, eq=False, repr=False)
class IncompleteMultilevelEstimate(IncompleteEstimate, MultilevelEstimate):
    """An estimate by the multilevel model † from an incomplete table."""

    fit: IncompleteFit

    @property
    def completion(self) -> Completion | Failure:
        return self.fit.completion

    @property
    def intervals(self) -> tuple[str, ...]:
        return ("log",)

    def sizes(self, groups: Indices) -> IncompleteSizes:
        return self.fit.sizes(groups)

    def change_variances(self, groups: Indices, earlier: Indices, later: Indices) -> Floats:
        totals = self.sizes_without_series(groups).estimate
        inverses = np.divide(1, totals, out=np.zeros(len(totals)), where=totals > 0)
        relative = group_members(groups, inverses[groups])
        return self.fit.variances(relative[later] - relative[earlier])

    def caveats(self) -> Iterator[Note]:
        yield from status_warnings(self, "multilevel", "fewer covariates or coarser ones")
        if self.status == "ok":
            yield from few_overlaps(self.table)
            # The notes that read the counts as they stand do not hold here.
            unsound = {Kind.FEW_OVERLAPS, Kind.NOBODY_SEEN} | ({Kind.ODD_LIST} if self.table.gaps.in_counts else set())
            yield from (note for note in notes_on(self) if note.kind not in unsound)
            n_empty = np.count_nonzero(~self.observations.fitted_strata)
            if n_empty:
                text = "The multilevel model counts nobody unseen in a stratum where nobody can have been seen."
                yield Note(Kind.NOBODY_SEEN, text)
        yield from gap_notes(self.table, self.observations.unknown)
        yield from (_PRIORS, OUR_OWN)

    @cached_property
    def varied_covariates(self) -> list[str]:
        fitted = self.observations.fitted_strata
        return [name for name in self.covariates if np.ptp(group_strata(self, [name])[0][fitted])]

    def _sizes_by(self, fit: Unseen, groups: Indices) -> IncompleteSizes:
        assert isinstance(fit, IncompleteFit)
        return fit.sizes(groups)


def fit_multilevel(method: "Multilevel", table: Table, series: str | None) -> IncompleteMultilevelEstimate:
    """Fit the model to an incomplete table, whose covariate ``series`` may hold periods."""
    problem, periods = Problem(table, method.missing), None
    if series is not None:
        # Only the strata of this table matter: they say which periods follow each other.
        strata = problem.observations.strata
        counts = np.zeros((len(strata), table.counts.shape[1]), dtype=np.int64)
        periods = Table(table.lists, counts, table.covariates, strata, orders=table.orders), series
    fit = IncompleteFit(problem, periods, problem.layout.scales * method.prior_scale, None)
    return IncompleteMultilevelEstimate(table, method, fit, series)
