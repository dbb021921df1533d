"""From the counts of each cell to its number of unseen people.

Among the people seen, π10/π11 is the odds of missing the second list for those on the first, and π01/π11 the reverse.
So two logistic models give all three probabilities, and π00 = π10·π01/π11.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from mse.arrays import Floats
from mse.methods.horvitz_thompson.additive_design import Design
from mse.methods.horvitz_thompson.gam import Curve, NotConverged, fit_curve


@dataclass(frozen=True)
class Weights:
    """The fit to the counts of 11, 10 and 01 in each cell.

    Attributes
    ----------
    curves : tuple of Curve
        For the first list and the second.
    unseen_per_seen : ndarray
        π00 of each cell: the unseen people for each one seen.
    converged : bool
    """

    counts: np.ndarray
    curves: tuple[Curve, Curve]
    unseen_per_seen: Floats
    converged: bool

    @property
    def unobserved(self) -> float:
        return float(self.counts.sum(axis=1) @ self.unseen_per_seen)

    def fit_variance(self, people: np.ndarray) -> float:
        """Return the variance of the unseen whom some ``people`` in each cell stand for, by the delta method."""
        first, second = (curve.log_odds for curve in self.curves)
        both, only_first, only_second = self.counts.T
        unseen = np.where(people > 0, self.unseen_per_seen, 0.0)
        share = people / self.counts.sum(axis=1)
        with np.errstate(all="ignore"):
            chances = expit(first), expit(second)
            # The derivative of log π00 in a list's log odds is minus that list's share of the people seen.
            gradients = [
                curve.score_gradient(np.nan_to_num(-people * unseen * chance * (1 + unseen)))
                for curve, chance in zip(self.curves, chances, strict=True)
            ]
            on = [np.nan_to_num(slope * (1 - chance)) for slope, chance in zip(gradients, chances, strict=True)]
            off = [np.nan_to_num(-slope * chance) for slope, chance in zip(gradients, chances, strict=True)]
            # One more person moves the total through the fit, and also by their own weight if they are in the group.
            moves = [(both, on[0] + on[1]), (only_first, off[1]), (only_second, off[0])]
            return float(sum(n @ (share * (unseen + move) ** 2 + (1 - share) * move**2) for n, move in moves))


def fit_weights(design: Design, counts: np.ndarray) -> Weights:
    """Fit both lists' models. Every cell must hold somebody."""
    both, only_first, only_second = counts.T
    try:
        first, second = fit_curve(design, both, only_second), fit_curve(design, both, only_first)
    except NotConverged:
        unknown = Curve(np.full(len(counts), np.nan), np.nan, np.zeros_like)
        return Weights(counts, (unknown, unknown), unknown.log_odds, converged=False)
    a, b = first.log_odds, second.log_odds
    with np.errstate(all="ignore"):
        unseen = 1 / (np.exp(a) + np.exp(b) + np.exp(a + b))
    # If one list misses nobody, then nobody is unseen, whatever the other list does.
    return Weights(counts, (first, second), np.where((a == np.inf) | (b == np.inf), 0.0, unseen), converged=True)
