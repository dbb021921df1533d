"""Poisson counts of which only a lower and an upper limit are known."""

from functools import cached_property

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, xlogy

from mse.arrays import Floats

# Intervals up to this width are summed term by term, which is exact however far the mean lies outside them.
_NARROW = 12
_LARGEST_MEAN = 1e18
_SMALLEST_PROBABILITY = 1e-250


class Counts:
    """Counts from ``lower`` to ``upper``. Their means come with the counts on the last axis."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = lower, upper
        widths = upper - lower
        self._narrow, self._wide = np.flatnonzero((widths > 0) & (widths <= _NARROW)), np.flatnonzero(widths > _NARROW)
        steps = np.arange(1, widths[self._narrow].max(initial=0) + 1)[:, None]
        # Pr(lower + step) is Pr(lower + step − 1) times the mean, times this.
        self._ratios = (steps <= widths[self._narrow]) / (lower[self._narrow] + steps)
        self._scale = np.maximum(lower, 1)
        self._constant = float(np.sum(xlogy(lower, lower) - lower - gammaln(lower + 1)))

    def moments(self, means: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each count's mean e and variance v within its interval, and log Pr(interval) − log Pr(lower).

        >>> e, v, _ = Counts(np.array([3.0, 0.0]), np.array([3.0, 1.0])).moments(np.array([2.0, 1.0]))
        >>> e.tolist(), v.tolist()
        ([3.0, 0.5], [0.0, 0.25])
        """
        expected, variance, gain = self.lower + np.zeros_like(means), np.zeros_like(means), np.zeros_like(means)
        for at, moments_of in ((self._narrow, self._by_terms), (self._wide, self._by_tails)):
            if len(at):
                found = moments_of(np.minimum(means[..., at], _LARGEST_MEAN))
                expected[..., at], variance[..., at], gain[..., at] = found
        return expected, variance, gain

    def expected(self, means: Floats) -> Floats:
        """Return the first of the `moments`, in a shape that broadcasts to the means."""
        if len(self._narrow) or len(self._wide):
            return self.moments(means)[0]
        return self.lower[None]

    def log_likelihood(self, means: Floats, gain: Floats) -> float:
        """Return Σ log Pr(lower ≤ count ≤ upper), given the last of the `moments`."""
        return float(np.sum(xlogy(self.lower, means / self._scale) + (self.lower - means) + gain)) + self._constant

    @cached_property
    def highest_log_likelihood(self) -> float:
        """The log-likelihood with each count's own best mean, from which a deviance is measured."""
        logs = (gammaln(self.upper + 1) - gammaln(self._scale)) / (self.upper - self.lower + 1)
        means = np.where((self.upper > self.lower) & (self.lower > 0), np.exp(logs), self.lower)
        return self.log_likelihood(means, self.moments(means)[2])

    def _by_terms(self, means: Floats) -> tuple[Floats, Floats, Floats]:
        term, total = np.ones_like(means), np.ones_like(means)
        first, second = np.zeros_like(means), np.zeros_like(means)
        for step, ratios in enumerate(self._ratios, 1):
            term *= means * ratios
            total += term
            first += step * term
            second += step**2 * term
        excess = first / total
        return self.lower[self._narrow] + excess, np.maximum(second / total - excess**2, 0), np.log(total)

    def _by_tails(self, means: Floats) -> tuple[Floats, Floats, Floats]:
        lower, upper, means = self.lower[self._wide], self.upper[self._wide], np.maximum(means, 1e-300)
        at_lower, at_upper = (xlogy(limit, means) - means - gammaln(limit + 1) for limit in (lower, upper))
        # Of the two ways to subtract tails, each is exact on the side on which both tails are small.
        above = means > upper
        from_below = gammaincc(upper + 1, means) - np.where(lower > 0, gammaincc(self._scale[self._wide], means), 0)
        from_above = np.where(lower > 0, gammainc(self._scale[self._wide], means), 1) - gammainc(upper + 1, means)
        probability = np.where(above, from_below, from_above)
        remote = probability < _SMALLEST_PROBABILITY
        with np.errstate(all="ignore"):
            logs = np.log(probability)
            entering, leaving = lower * np.exp(at_lower - logs), means * np.exp(at_upper - logs)
            expected = np.clip(means + entering - leaving, lower, upper)
            variance = np.clip(means + entering * (lower - expected) - leaving * (upper + 1 - expected), 0, means)
            # Far outside the interval, the probabilities fall from its nearer end as a geometric series.
            ratio = np.where(above, upper / means, means / (lower + 1))
            inward = ratio / (1 - ratio)
            logs = np.where(remote, np.where(above, at_upper, at_lower) - np.log1p(-ratio), logs)
            expected = np.where(remote, np.where(above, upper - inward, lower + inward), expected)
            variance = np.where(remote, inward / (1 - ratio), variance)
        return expected, variance, logs - at_lower
