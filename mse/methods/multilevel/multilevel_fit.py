"""The multilevel model fitted to a complete table: the unseen in each stratum, and the variance of any sum of them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from mse.arrays import Floats, Indices
from mse.methods.multilevel.families import Layout
from mse.methods.multilevel.penalised import Likelihood, Maximum, maximise
from mse.methods.multilevel.recurrence import Recurrence
from mse.methods.multilevel.series_variance import added_by_recurrence
from mse.table.core import Table
from mse.table.lists import alone


class Quadratic(Protocol):
    """A covariance V that gives g'Vg for each row g."""

    def variances(self, gradients: sparse.csr_array, /) -> Floats: ...


class Multiplies(Quadratic, Protocol):
    """One that gives Vg too."""

    def times(self, values: Floats, /) -> Floats: ...


class Unseen(ABC):
    """What a result needs from a fit.

    Attributes
    ----------
    unobserved : ndarray
        m0 for each stratum of the table.
    """

    unobserved: Floats

    @abstractmethod
    def variances(self, weights: sparse.csr_array) -> Floats:
        """Return Q(u) for each row u of a matrix that has a column for each stratum."""

    @abstractmethod
    def rescaled(self, factor: float) -> "Unseen":
        """Fit again with the priors' scales multiplied by a factor."""

    def log_odds_ratios(self) -> tuple[Floats, Floats] | None:
        """Return the log odds ratio of each pair of lists and its variance, if the model has any."""
        return None


@dataclass(frozen=True, eq=False)
class NoMaximum(Unseen):
    """The unseen where there is no fit: 0 if the likelihood rises as they vanish, and nan if none was found."""

    unobserved: Floats

    def variances(self, weights: sparse.csr_array) -> Floats:
        return np.full(weights.shape[0], np.nan)

    def rescaled(self, factor: float) -> Unseen:
        return self


class CompleteFit(Unseen):
    """The fit of a complete table. Its arrays, but for `unobserved`, hold only the strata in which somebody is seen."""

    def __init__(self, table: Table, series: str | None, likelihood: Likelihood, centres: Floats, maximum: Maximum):
        self.table, self.series = table, series
        self.likelihood, self.centres, self.maximum = likelihood, centres, maximum
        self.layout, self.strata = likelihood.layout, _strata_seen(table)
        self.means = self.layout.columns.totals(maximum.point.fitted) / likelihood.totals[:, None]
        self.gradients = self.layout.rows(self.means)
        self.unseen = unshrunk(np.exp(maximum.point.intercepts), self.gradients, maximum.covariance)
        self.unobserved = np.zeros(len(table.strata))
        self.unobserved[self.strata] = self.unseen

    def variances(self, weights: sparse.csr_array) -> Floats:
        weighted = weights.copy() if len(self.strata) == len(self.unobserved) else weights[:, self.strata]
        weighted.data = weighted.data * self.unseen[weighted.indices]
        gradients = weighted @ self.gradients
        variances = self.maximum.covariance.variances(gradients) + weighted.power(2) @ (1 / self.likelihood.totals)
        if self.recurrence is not None and self.recurrence.correlation:
            variances += added_by_recurrence(self, self.recurrence, weighted, gradients)
        return np.asarray(variances)

    def rescaled(self, factor: float) -> Unseen:
        return _fit_from(self.table, self.series, self.likelihood, self.centres * factor, self.maximum.point.theta)

    def log_odds_ratios(self) -> tuple[Floats, Floats] | None:
        seen = self.likelihood.counts.sum(axis=1)
        return mean_log_odds_ratios(self.layout, seen, self.maximum.point.theta, self.maximum.covariance)

    @cached_property
    def recurrence(self) -> Recurrence | None:
        """The correlation between periods, if this is a series."""
        if self.series is None:
            return None
        fitted = np.maximum(self.maximum.point.fitted, np.finfo(float).tiny)
        return Recurrence.of(self.table, self.series, self.strata, (self.likelihood.counts - fitted) / np.sqrt(fitted))


def fit_complete(table: Table, prior_scale: float, series: str | None) -> Unseen:
    """Fit the model to a table that has no gaps."""
    if len(table.lists) == 2 and not alone(table).all():
        return NoMaximum(np.zeros(len(table.strata)))
    layout = layout_of(table)
    likelihood = Likelihood(layout, table.counts[_strata_seen(table)])
    return _fit_from(table, series, likelihood, layout.scales * prior_scale, likelihood.start())


def layout_of(table: Table) -> Layout:
    """Lay out the model of the strata in which somebody is seen."""
    return Layout.of(len(table.lists), [table.strata[at] for at in _strata_seen(table).tolist()])


def unshrunk(unseen: Floats, gradients: sparse.csr_array, covariance: Multiplies) -> Floats:
    """Correct each stratum's m0, since shrinkage leaves a sum of many strata too low. ``gradients`` has the rows x̄."""
    mean = gradients.T @ (unseen / unseen.sum())
    with np.errstate(over="ignore"):
        return np.asarray(unseen * np.exp((covariance.variances(gradients) - mean @ covariance.times(mean)) / 2))


def mean_log_odds_ratios(
    layout: Layout, seen: np.ndarray, theta: Floats, covariance: Quadratic
) -> tuple[Floats, Floats] | None:
    """Return each pair's log odds ratio among people on no other list, and its variance.

    In a stratum it is the common dependence, the pair's own coefficient and that of each of its levels. The strata are
    averaged by the people seen.
    """
    columns = layout.columns
    pairs = np.arange(len(columns.sets))[columns.pairs]
    if not len(pairs):
        return None
    chosen = np.eye(len(columns.sets))[pairs]
    chosen[:, columns.common] = 1
    shares = layout.members @ (seen / seen.sum())
    by_level = sparse.kron(shares[None], chosen[:, : columns.per_level])
    contrasts = sparse.csr_array(sparse.hstack([sparse.csr_array(chosen[:, 1:]), by_level]))
    return contrasts @ theta, covariance.variances(contrasts)


def _strata_seen(table: Table) -> Indices:
    return np.flatnonzero(table.counts.any(axis=1))


def _fit_from(table: Table, series: str | None, likelihood: Likelihood, centres: Floats, theta: Floats) -> Unseen:
    maximum = maximise(likelihood, centres, theta)
    fit = None if maximum is None else CompleteFit(table, series, likelihood, centres, maximum)
    if fit is None or not np.isfinite(fit.unseen).all():
        return NoMaximum(np.full(len(table.strata), np.nan))
    return fit
