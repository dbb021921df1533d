"""Tables that show where two-list estimates can be trusted, ready to be drawn."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mse.arguments import several
from mse.two_lists import formulas
from mse.two_lists.designs import FixedProbabilities, FixedSizes
from mse.two_lists.distributions import hypergeometric
from mse.two_lists.properties import estimators_of, exact_table
from mse.two_lists.sample import Sample


def reliability_map(
    populations: ArrayLike,
    probabilities: ArrayLike,
    *,
    first: float | None = None,
    estimator: str | Sequence[str] = "chapman",
    given_overlap: bool = False,
) -> pd.DataFrame:
    """Return the exact error over a grid of population sizes and inclusion probabilities.

    Parameters
    ----------
    populations : sequence of int
    probabilities : sequence of float
        The inclusion probability of the second list, and of the first too unless that is given.
    first : float, optional
        The first list's inclusion probability, held fixed.
    estimator, given_overlap
        As for `exact_table`. Lincoln-Petersen has a finite error only given an overlap.

    Returns
    -------
    DataFrame
        The columns of `exact_table`. The grid is ``population`` by ``second``; the error is ``relative_rmse``.

    Examples
    --------
    >>> grid = reliability_map([100, 10_000], [0.1, 0.5])
    >>> grid.pivot(index="population", columns="second", values="relative_rmse").round(2)
    second       0.1   0.5
    population
    100         0.47  0.10
    10000       0.09  0.01
    """
    shares = several(probabilities)
    designs = [
        FixedProbabilities(size, share if first is None else first, share)
        for size in several(populations)
        for share in shares
    ]
    return exact_table(designs, estimator, given_overlap=given_overlap)


def squared_log_error(
    population: int, first: int, second: int, *, estimator: str | Sequence[str] = "chapman"
) -> pd.DataFrame:
    """Return log(estimate/N)² at each overlap that the design ``FixedSizes(population, first, second)`` may give.

    Returns
    -------
    DataFrame
        estimator, both, probability, estimate and squared_log_error, with natural logarithms. The rows reach at least
        40 to either side of the expected overlap, and so far that the others have a chance below 1e-25.

    Examples
    --------
    >>> squared_log_error(100, 20, 20, estimator="ml").iloc[[0, 2, 4], 1:].round(3)
       both  probability  estimate  squared_log_error
    0     0        0.007       inf                inf
    2     2        0.126     200.0               0.48
    4     4        0.244     100.0               0.00
    """
    design = FixedSizes(population, first, second)
    both, chances = (values[0] for values in hypergeometric(design.population, design.first, design.second))
    frames = []
    for key in estimators_of(design, estimator):
        totals = formulas.total(Sample.of(design.first, design.second, both), key)
        columns = {"estimator": key, "both": both.astype(np.int64), "probability": chances, "estimate": totals}
        frames.append(pd.DataFrame({**columns, "squared_log_error": np.log(totals / design.population) ** 2}))
    return pd.concat(frames, ignore_index=True)
