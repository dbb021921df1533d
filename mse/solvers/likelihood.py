"""How well models fit the unmodified counts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlogy

from mse.arrays import Floats, Indices

CRITERIA = ("aic", "bic")


@dataclass(frozen=True)
class Scores:
    """One entry for each fit, with the status of its total."""

    deviance: Floats
    df: Indices
    aic: Floats
    bic: Floats
    status: NDArray[np.int8]


def scores(counts: Floats, fitted: Floats, rank: Indices, status: NDArray[np.int8]) -> Scores:
    """Score fitted counts, given as (fits, strata, patterns), against one table or a table each."""
    y, mu = counts.reshape(len(counts), -1), fitted.reshape(len(fitted), -1)
    df = np.broadcast_to(y.shape[1] - rank, len(mu))
    # Most cells of many lists are empty, and such a cell adds only its fitted count.
    filled = y.any(axis=0)
    of_empty = np.zeros(len(mu))
    if not filled.all():
        y, mu, of_empty = y[:, filled], mu[:, filled], mu @ (~filled).astype(float)
    with np.errstate(all="ignore"):
        terms = y * np.log(np.where(y > 0, y / mu, 1.0)) - (y - mu)
    deviance = np.where(df > 0, np.maximum(2 * (terms.sum(axis=1) + of_empty), 0.0), 0.0)
    misfit = deviance - 2 * (xlogy(y, y) - y - gammaln(y + 1)).sum(axis=1)
    # BIC counts people, not cells.
    return Scores(deviance, df, misfit + 2 * rank, misfit + rank * np.log(np.maximum(y.sum(axis=1), 1)), status)
