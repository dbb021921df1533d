"""The same people recur from period to period, so the counts of a cell are correlated over a series."""

from dataclasses import dataclass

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
    links : list
        For each period in order, its strata that have a forerunner, and those forerunners. A stratum's forerunner is
        the latest one before it that has the same other covariates.
    """

    correlation: float
    ranks: Indices
    links: list[tuple[Indices, Indices]]

    @classmethod
    def of(cls, table: Table, series: str, strata: Indices, residuals: Floats) -> "Recurrence":
        """Measure ρ from the Pearson residuals of some strata of a table, as (strata, cells). The others have zeros."""
        periods = {period: rank for rank, period in enumerate(periods_of(table, series))}
        position = table.covariates.index(series)
        ranks = np.array([periods[stratum[position]] for stratum in table.strata])[strata]
        places = group_strata(table, [name for name in table.covariates if name != series])[0][strata]
        order = np.lexsort((ranks, places))
        linked = places[order[1:]] == places[order[:-1]]
        later, earlier = order[1:][linked], order[:-1][linked]

        neighbours = ranks[later] - ranks[earlier] == 1
        products = np.vdot(residuals[later[neighbours]], residuals[earlier[neighbours]])
        squares = (residuals**2).sum(axis=1)
        norm = np.sqrt(squares[ranks < len(periods) - 1].sum() * squares[ranks > 0].sum())
        correlation = float(products / norm) if products > 0 else 0.0

        by_period = np.argsort(ranks[later], kind="stable")
        runs = np.split(by_period, np.flatnonzero(np.diff(ranks[later][by_period])) + 1)
        return cls(correlation, ranks, [(later[run], earlier[run]) for run in runs])

    def carried(self, influences: Floats) -> Floats:
        """Return Σ ρ^(t − t') b_t' over each stratum's earlier periods t', for b as (..., strata, cells)."""
        carried = np.zeros_like(influences)
        for later, earlier in self.links:
            decay = self.correlation ** (self.ranks[later] - self.ranks[earlier])
            carried[..., later, :] = decay[:, None] * (carried[..., earlier, :] + influences[..., earlier, :])
        return carried

    def added_variance(self, influences: Floats) -> Floats:
        """Return Σ ρ^|t − t'| b_t·b_t' over all t ≠ t', for b as (..., strata, cells)."""
        return np.asarray(2 * np.einsum("...sc,...sc->...", influences, self.carried(influences)))
