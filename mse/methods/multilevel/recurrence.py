"""The same people recur from period to period, so the counts of a cell are correlated over a series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.arrays import Floats, Indices
from mse.table.core import Table
from mse.table.groups import group_strata
from mse.table.periods import periods_of


@dataclass(frozen=True, eq=False)
class Recurrence:
    """The correlation ρ^lag between the counts of one cell in two periods.

    Attributes
    ----------
    correlation : float
        ρ, between neighbouring periods.
    ranks : ndarray
        The rank of each stratum's period.
    places : ndarray
        A number for each stratum, which it shares with those that differ from it only in their period.
    """

    correlation: float
    ranks: Indices
    places: Indices

    @classmethod
    def of(cls, table: Table, series: str, strata: Indices, residuals: Floats) -> "Recurrence":
        """Measure ρ from the Pearson residuals of some strata of a table, as (strata, cells). The others have zeros."""
        periods = {period: rank for rank, period in enumerate(periods_of(table, series))}
        position = table.covariates.index(series)
        ranks = np.array([periods[stratum[position]] for stratum in table.strata])[strata]
        places = group_strata(table, [name for name in table.covariates if name != series])[0][strata]
        earlier, later = _successions(ranks, places)
        neighbours = ranks[later] - ranks[earlier] == 1
        products = np.vdot(residuals[earlier[neighbours]], residuals[later[neighbours]])
        squares = (residuals**2).sum(axis=1)
        norm = np.sqrt(squares[ranks < len(periods) - 1].sum() * squares[ranks > 0].sum())
        return cls(float(products / norm) if products > 0 else 0.0, ranks, places)

    def carried(self, influences: Floats) -> Floats:
        """Return Σ ρ^(t − t') b_t' over each stratum's earlier periods t', for b as (..., strata, cells)."""
        return self._carry(influences, self._steps)

    def correlated(self, influences: Floats) -> Floats:
        """Return that sum over all of each stratum's other periods, earlier and later."""
        backwards = [(later, earlier) for earlier, later in reversed(self._steps)]
        return self.carried(influences) + self._carry(influences, backwards)

    def added_variance(self, influences: Floats) -> Floats:
        """Return Σ ρ^|t − t'| b_t·b_t' over all t ≠ t', for b as (..., strata, cells)."""
        return np.asarray(2 * np.einsum("...sc,...sc->...", influences, self.carried(influences)))

    @cached_property
    def _steps(self) -> list[tuple[Indices, Indices]]:
        """The successions that end in each period, from the earliest period on."""
        earlier, later = _successions(self.ranks, self.places)
        by_period = np.argsort(self.ranks[later], kind="stable")
        runs = np.split(by_period, np.flatnonzero(np.diff(self.ranks[later][by_period])) + 1)
        return [(earlier[run], later[run]) for run in runs]

    def _carry(self, influences: Floats, steps: list[tuple[Indices, Indices]]) -> Floats:
        carried = np.zeros_like(influences)
        for source, target in steps:
            decay = self.correlation ** np.abs(self.ranks[target] - self.ranks[source])
            carried[..., target, :] = decay[:, None] * (carried[..., source, :] + influences[..., source, :])
        return carried


def _successions(ranks: Indices, places: Indices) -> tuple[Indices, Indices]:
    """Return the strata whose place has a later stratum, and for each the first such."""
    order = np.lexsort((ranks, places))
    same_place = places[order[1:]] == places[order[:-1]]
    return order[:-1][same_place], order[1:][same_place]
