"""The upper limit where the number unseen is estimated as zero, and so has no standard error.

The model is fitted to the complete table, with a trial count n0 in the unobserved cell. That fit also has the highest
Poisson likelihood of the observable cells among all that predict the same number unseen. So one family of fits traces
both the multinomial profile and the Poisson profile, and the limit is the larger of theirs.
"""

from collections.abc import Callable

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from mse import status as statuses
from mse.arrays import Flags, Floats, Indices
from mse.design.base import chunks
from mse.design.dense import DenseDesign
from mse.intervals.closed_forms import normal_quantile
from mse.intervals.profile import farthest, multinomial_likelihood, profile
from mse.solvers import batch
from mse.solvers.newton import maximise, start_near

# The search for a bracket moves by this much in log(1 + n0).
_STRIDE = 2.0
# A fit that needs more steps than this from a near one is solved afresh.
_MOST_STEPS = 20


def most_unseen(matrix: Floats, target: Floats, counts: Floats, level: float, active: Flags | None = None) -> Floats:
    """Return the upper limit of the number unseen for each column of ``counts``.

    ``target`` is the design row of the unobserved cell, and ``active`` flags the design's columns that each fit uses.

    >>> matrix = np.array([[1.0, 1, 1], [1, 1, 0], [1, 0, 1]])
    >>> most_unseen(matrix, np.array([1.0, 0, 0]), np.array([[20.0], [60], [0]]), 0.95).round(2).tolist()
    [6.14]
    """
    observable, complete = DenseDesign(matrix), DenseDesign(np.vstack([matrix, target]))
    problems = counts if active is None else np.vstack([counts, _essentials(complete.using(active), counts)])
    _, distinct, same = np.unique(problems, axis=1, return_index=True, return_inverse=True)
    limits = []
    for part in chunks(len(distinct), complete.width):
        fits = distinct[part]
        columns = None if active is None else active[:, fits]
        profiles = _Profiles(observable.using(columns), complete.using(columns), target, counts[:, fits].astype(float))
        limits.append(profiles.limits(level))
    return np.concatenate(limits)[same.ravel()]


def _essentials(complete: DenseDesign, counts: Floats) -> Flags:
    """Flag the cells outside the empty margins, and then a basis there. Models that agree in these have one limit."""
    filled, found = np.vstack([counts > 0, np.ones(counts.shape[1], dtype=bool)]), []
    for part in chunks(counts.shape[1], complete.width):
        design = complete.take(part)
        live = ~design.empty_margins(filled[:, part])
        found.append(np.vstack([live, design.independent(live)]))
    return np.hstack(found)


class _Profiles:
    """Both profiles of many fits, as functions of t = log(1 + n0)."""

    def __init__(self, observable: DenseDesign, complete: DenseDesign, target: Floats, counts: Floats) -> None:
        self.observable, self.complete, self.target, self.counts = observable, complete, target, counts
        self.best = batch.solve(observable, counts, target[:, None, None], errors=False)
        # The same cells are fitted at zero for every n0 above 0, so they are found once.
        fitted = self._solve(np.vstack([counts, np.ones(counts.shape[1])]), complete)
        self.live = fitted != 0
        self.basis, self.latest = complete.using(complete.independent(self.live)), np.where(self.live, fitted, 1.0)

    def limits(self, level: float) -> Floats:
        z, status = normal_quantile(level), self.best.status[0]
        found = np.full(len(status), np.inf)
        fits = np.flatnonzero((status == statuses.ZERO) | (status == statuses.OK))
        trial = _crossing(self._poisson_distance, z, fits, self._last(fits))
        fits, trial = fits[np.isfinite(trial)], trial[np.isfinite(trial)]
        if not fits.size:
            return found
        found[fits] = self._fit(trial, fits)[1][-1]
        # Where the unmodified counts have the status zero, the multinomial profile falls from its peak at n0 = 0.
        zero = fits[status[fits] == statuses.ZERO]
        if zero.size:
            wider = zero[self._multinomial_distance(np.log1p(found[zero]), zero) < z]
            found[wider] = np.expm1(_crossing(self._multinomial_distance, z, wider, self._last(wider)))
        for fit in fits[status[fits] == statuses.OK]:
            matrix, target, y = self.observable.matrix_of(fit), self.observable.columns_of(fit), self.counts[:, fit]
            found[fit] = max(found[fit], profile(matrix, self.target[target], y, level).upper - y.sum())
        return found

    def _last(self, fits: Indices) -> Floats:
        return farthest(self.counts[:, fits].sum(axis=0))

    def _fit(self, t: Floats, fits: Indices) -> tuple[Floats, Floats]:
        """Return the complete tables and their fitted counts. Each fit starts from its latest."""
        tables = np.vstack([self.counts[:, fits], np.expm1(t)])
        if t.all():
            design, live = self.basis.take(fits), self.live[:, fits]
            with np.errstate(all="ignore"):
                start = start_near(design, tables, live, self.latest[:, fits])
                beta, converged = maximise(design, tables, live, start, _MOST_STEPS)
            if converged.all():
                self.latest[:, fits] = np.exp(design.predict(beta) * live)
                return tables, self.latest[:, fits] * live
        return tables, self._solve(tables, self.complete.take(fits))

    def _solve(self, tables: Floats, design: DenseDesign) -> Floats:
        return batch.solve(design, tables, self.target[:, None, None], errors=False).fitted

    def _poisson_distance(self, t: Floats, fits: Indices) -> Floats:
        """Return the signed root of twice the fall in the log-likelihood, which rises with t."""
        tables, fitted = self._fit(t, fits)
        y, best = tables[:-1], self.best.fitted[:, fits]
        fall = (special.xlogy(y, best) - special.xlogy(y, fitted[:-1]) + fitted[:-1] - best).sum(axis=0)
        side = np.where(fitted[-1] < self.best.unobserved[0, fits], -1, 1)
        return np.asarray(side * np.sqrt(2 * np.maximum(fall, 0)))

    def _multinomial_distance(self, t: Floats, fits: Indices) -> Floats:
        nobody = np.zeros(len(fits))
        at_zero = np.vstack([self.counts[:, fits], nobody]), np.vstack([self.best.fitted[:, fits], nobody])
        fall = multinomial_likelihood(*at_zero) - multinomial_likelihood(*self._fit(t, fits))
        return np.asarray(np.sqrt(2 * np.maximum(fall, 0)))


def _crossing(distance: Callable[[Floats, Indices], Floats], z: float, fits: Indices, last: Floats) -> Floats:
    """Return the t at which each fit's distance reaches z, or inf if it does not by its ``last`` t."""
    high, below = np.zeros(len(fits)), np.ones(len(fits), dtype=bool)
    moving = np.arange(len(fits))
    while moving.size:
        high[moving] += _STRIDE
        below[moving] = ~(distance(high[moving], fits[moving]) >= z)
        moving = np.flatnonzero(below & (high < last))
    found, high = np.full(len(fits), np.inf), high[~below]
    if high.size:
        root = elementwise.find_root(
            lambda t, at: distance(t, at.astype(np.intp)) - z,
            (high - _STRIDE, high),
            args=(fits[~below],),
            tolerances={"xatol": 1e-10, "fatol": 1e-9},
        )
        found[~below] = np.where(root.success, root.x, high)
    return found
