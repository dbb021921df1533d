"""The multinomial profile likelihood of one stratum's size, and its limits."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from mse.arrays import Floats
from mse.design.dense import DenseDesign
from mse.intervals.closed_forms import normal_quantile
from mse.solvers import batch

# The profile is searched up to this many unobserved for each pair of people seen; a limit past it counts as infinite.
_FARTHEST = 1e5


def profile_limits(matrix: Floats, target: Floats, counts: ArrayLike, level: float) -> tuple[float, float]:
    """Return the limits of the multinomial profile likelihood of one stratum, whose unobserved cell is ``target``."""
    y = np.asarray(counts, dtype=float)
    seen, drop = float(y.sum()), normal_quantile(level) ** 2 / 2
    if seen == 0:
        return 0.0, np.inf
    curve = profile_likelihood(matrix, target, y)

    def height(t: float) -> float:
        return float(curve(np.expm1([t]))[0])

    # On the scale of log(1 + n0), one grid serves both a handful and millions.
    grid = np.linspace(0, np.log(min(_FARTHEST * (seen + 10) ** 2, 1e15)), 80)
    heights = curve(np.expm1(grid))
    if np.isnan(heights).any():
        return np.nan, np.nan
    best = int(heights.argmax())
    near = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    peak = optimize.minimize_scalar(lambda t: -height(t), bounds=near, method="bounded", options={"xatol": 1e-8})
    at = int(np.searchsorted(grid, peak.x))
    grid, heights = np.insert(grid, at, peak.x), np.insert(heights, at, -peak.fun)
    floor = heights.max() - drop
    first, last = np.flatnonzero(heights >= floor)[[0, -1]]

    def crossing(left: int) -> float:
        return float(np.expm1(optimize.brentq(lambda t: height(t) - floor, grid[left], grid[left + 1], xtol=1e-11)))

    return seen + (crossing(first - 1) if first else 0.0), seen + (crossing(last) if last < len(grid) - 1 else np.inf)


def profile_likelihood(matrix: Floats, target: Floats, counts: Floats) -> Callable[[Floats], Floats]:
    """Return the profile log-likelihood, less a constant, as a function of an array of unobserved counts."""
    design, seen = DenseDesign(np.vstack([matrix, target]).astype(float)), counts.sum()

    def curve(unobserved: Floats) -> Floats:
        complete = np.vstack([np.repeat(counts[:, None], len(unobserved), axis=1), unobserved])
        mu = batch.solve(design, complete, design.matrix[-1][:, None, None], errors=False).fitted
        shares = mu[:-1] / (seen + unobserved)
        # These forms keep their digits when the unobserved outnumber the seen by many powers of ten.
        share = shares.sum(axis=0)
        hidden = np.where(
            share < 0.5,
            special.xlog1py(unobserved, -np.minimum(share, 0.5)),
            special.xlogy(unobserved, mu[-1] / (seen + unobserved)),
        )
        return np.asarray(special.xlogy(counts[:, None], shares).sum(axis=0) + hidden + _log_rising(unobserved, seen))

    return curve


def _log_rising(unobserved: Floats, seen: float) -> Floats:
    """Return log (n0 + n)! − log n0!, by Stirling's series where the two logs would cancel."""
    a, b = unobserved + 1, unobserved + seen + 1
    series = (a - 0.5) * np.log1p(seen / a) + seen * (np.log(b) - 1) + (1 / b - 1 / a) / 12
    return np.where(a > 1e3, series, special.gammaln(b) - special.gammaln(a))
