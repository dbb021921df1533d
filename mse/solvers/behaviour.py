"""The models Mb and Mbh, in which being on one list changes the chance of being on the later ones.

The likelihood has two factors. The numbers of new people on successive lists fall by a ratio q, and each person who
has been seen is on every later list with one probability. Only the first factor speaks of the unseen.
"""

import numpy as np

from mse import status as statuses
from mse.arrays import Floats
from mse.design.dense import DenseDesign
from mse.solvers import batch
from mse.table.patterns import patterns


def fit_behaviour(counts: Floats, n_lists: int, skipped: int) -> tuple[Floats, Floats, np.ndarray, Floats]:
    """Fit each row of ``counts``. The new people of the first ``skipped`` lists have a parameter of their own.

    Returns
    -------
    The unseen, the variance of their fit, the status, and the fitted counts.
    """
    marks = patterns(n_lists)
    first, repeats = marks.argmax(axis=1), marks.sum(axis=1) - 1
    later = n_lists - 1 - first
    new = counts @ np.eye(n_lists)[first]
    unobserved, variance, status, new[:, skipped:] = _decline(new[:, skipped:])
    again = ((counts @ repeats) / np.maximum(counts @ later, 1))[:, None]
    return unobserved, variance, status, new[:, first] * again**repeats * (1 - again) ** (later - repeats)


def _decline(new: Floats) -> tuple[Floats, Floats, np.ndarray, Floats]:
    """Fit a geometric decline to each row of new people, and add up the rest of the series."""
    length = new.shape[1]
    position, seen = np.arange(length), new.sum(axis=1)
    # q is below 1 just if the mean position lies in the first half. Whole numbers decide this without round-off.
    moment = new @ position
    failures = [seen == 0, moment == 0, 2 * moment >= seen * (length - 1)]
    status = np.select(failures, [statuses.UNDETERMINED, statuses.ZERO, statuses.INFINITE]).astype(np.int8)
    design = DenseDesign(np.column_stack([np.ones(length), position]))
    solution = batch.solve(design, np.ascontiguousarray(new.T), np.array([0.0, 1.0])[:, None, None], errors=False)
    fitted, log_ratio = solution.fitted.T, np.log(np.where(status == statuses.OK, solution.unobserved[0], 0.5))
    share_seen = -np.expm1(length * log_ratio)
    unobserved = seen * np.exp(length * log_ratio) / share_seen
    with np.errstate(all="ignore"):
        information = (fitted * (position - (moment / seen)[:, None]) ** 2).sum(axis=1)
        variance = unobserved**2 * (1 / seen + (length / share_seen) ** 2 / information)
    return unobserved, variance, status, fitted
