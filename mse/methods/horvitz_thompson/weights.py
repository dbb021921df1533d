"""From the counts of each cell to the people it hides.

Among the people seen, π10/π11 is the odds of missing the second list for those on the first, and π01/π11 the reverse.
So two logistic models give all three probabilities, and π00 = π10·π01/π11.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from mse.arrays import Floats
from mse.methods.horvitz_thompson.additive_design import Design
from mse.methods.horvitz_thompson.gam import Curve, NoFit, fit_curve


@dataclass(frozen=True)
class Weights:
    """The fit to the counts of 11, 10 and 01 in each cell.

    Attributes
    ----------
    curves : tuple of Curve
        For the first list and the second.
    hidden : ndarray
        π00 of each cell: the unseen people for each one seen.
    converged : bool
    """

    counts: NDArray[np.int64]
    curves: tuple[Curve, Curve]
    hidden: Floats
    converged: bool

    @property
    def unobserved(self) -> float:
        return float(self.counts.sum(axis=1) @ self.hidden)

    def fit_variance(self, people: np.ndarray) -> float:
        """Return the variance of the unseen whom some ``people`` in each cell stand for, by the delta method."""
        first, second = (curve.log_odds for curve in self.curves)
        both, only_first, only_second = self.counts.T
        hidden = np.where(people > 0, self.hidden, 0.0)
        share = people / self.counts.sum(axis=1)
        with np.errstate(all="ignore"):
            chances = expit(first), expit(second)
            # The derivative of log π00 in a list's log odds is minus that list's share of the people seen.
            pulls = [
                curve.pull(np.nan_to_num(-people * hidden * chance * (1 + hidden)))
                for curve, chance in zip(self.curves, chances, strict=True)
            ]
            on = [np.nan_to_num(pull * (1 - chance)) for pull, chance in zip(pulls, chances, strict=True)]
            off = [np.nan_to_num(-pull * chance) for pull, chance in zip(pulls, chances, strict=True)]
            # One more person moves the total through the fit, and also by their own weight if they are in the group.
            moves = [(both, on[0] + on[1]), (only_first, off[1]), (only_second, off[0])]
            return float(sum(n @ (share * (hidden + move) ** 2 + (1 - share) * move**2) for n, move in moves))


def weigh(design: Design, counts: NDArray[np.int64]) -> Weights:
    """Fit both lists' models. Every cell must hold somebody."""
    both, only_first, only_second = counts.T
    try:
        first, second = fit_curve(design, both, only_second), fit_curve(design, both, only_first)
    except NoFit:
        unknown = Curve(np.full(len(counts), np.nan), np.nan, np.zeros_like)
        return Weights(counts, (unknown, unknown), unknown.log_odds, converged=False)
    a, b = first.log_odds, second.log_odds
    with np.errstate(all="ignore"):
        hidden = 1 / (np.exp(a) + np.exp(b) + np.exp(a + b))
    # A list that misses nobody settles the matter, whatever the other does.
    return Weights(counts, (first, second), np.where((a == np.inf) | (b == np.inf), 0.0, hidden), converged=True)
