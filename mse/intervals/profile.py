"""The multinomial profile likelihood of one stratum's size, and its limits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from mse.arrays import Floats
from mse.design.dense import DenseDesign
from mse.intervals.closed_forms import normal_quantile
from mse.solvers import batch, existence
from mse.solvers.glm import basis


class Profile(NamedTuple):
    """The limits of the total, and whether the likelihood is highest with nobody unseen."""

    lower: float
    upper: float
    peaks_at_zero: bool = False


def profile_limits(matrix: Floats, target: Floats, counts: ArrayLike, level: float) -> tuple[float, float]:
    """Return the limits of the multinomial profile likelihood of one stratum, whose unobserved cell is ``target``."""
    return profile(matrix, target, counts, level)[:2]


def profile(matrix: Floats, target: Floats, counts: ArrayLike, level: float, guess: float = np.nan) -> Profile:
    """Find the peak and the limits. A ``guess`` at the number unseen only saves time."""
    y = np.asarray(counts, dtype=float)
    seen, drop = float(y.sum()), normal_quantile(level) ** 2 / 2
    if seen == 0:
        return Profile(0.0, np.inf)
    height = _Curve(matrix, target, y).height
    grid, heights = _scan(height, seen, drop, guess if np.isfinite(guess) else seen)
    if np.isnan(heights).any():
        return Profile(np.nan, np.nan)
    best = int(heights.argmax())
    near = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    peak = optimize.minimize_scalar(lambda t: -height(t), bounds=near, method="bounded", options={"xatol": 1e-6})
    peaks_at_zero = bool(grid[best] == 0 and heights[best] >= -peak.fun - 1e-9)
    at = int(np.searchsorted(grid, peak.x))
    grid, heights = np.insert(grid, at, peak.x), np.insert(heights, at, -peak.fun)
    floor = heights.max() - drop
    first, last = np.flatnonzero(heights >= floor)[[0, -1]]

    def crossing(left: int) -> float:
        return float(np.expm1(optimize.brentq(lambda t: height(t) - floor, grid[left], grid[left + 1], xtol=1e-10)))

    lower = crossing(first - 1) if first else 0.0
    upper = crossing(last) if last < len(grid) - 1 else np.inf
    return Profile(seen + lower, seen + upper, peaks_at_zero)


def profile_likelihood(matrix: Floats, target: Floats, counts: Floats) -> Callable[[Floats], Floats]:
    """Return the profile log-likelihood, less a constant, as a function of an array of unobserved counts."""
    curve = _Curve(matrix, target, counts)
    return lambda unobserved: np.array([curve.height(t) for t in np.log1p(unobserved)])


def farthest(seen: ArrayLike) -> Floats:
    """Return the largest log(1 + n0) that is searched. A limit past it counts as infinite."""
    return np.asarray(np.log(np.minimum(1e5 * (np.asarray(seen) + 10.0) ** 2, 1e15)))


def multinomial_likelihood(counts: Floats, fitted: Floats) -> Floats:
    """Return the log-likelihood of complete tables, less a constant. Each is a column, the unobserved cell last."""
    seen, unobserved, shares = counts[:-1].sum(axis=0), counts[-1], fitted / fitted.sum(axis=0)
    # These forms keep their digits when the unobserved outnumber the seen by many powers of ten.
    share_seen = shares[:-1].sum(axis=0)
    of_unobserved = np.where(
        share_seen < 0.5,
        special.xlog1py(unobserved, -np.minimum(share_seen, 0.5)),
        special.xlogy(unobserved, shares[-1]),
    )
    of_seen = special.xlogy(counts[:-1], shares[:-1]).sum(axis=0)
    return np.asarray(of_seen + of_unobserved + _log_rising(unobserved, seen))


class _Curve:
    """The profile log-likelihood as a function of t = log(1 + n0). Each fit starts from the nearest earlier one."""

    def __init__(self, matrix: Floats, target: Floats, counts: Floats) -> None:
        complete = np.vstack([matrix, target]).astype(float)
        # The same cells are fitted at zero for every n0 above 0, so they are left out once.
        live = ~existence.receding_cells(complete, np.append(counts > 0, True))
        if not live.all():
            complete = complete[live][:, basis(complete[live])]
        self.design, self.counts = DenseDesign(complete), counts[live[:-1]]
        self.target, self.least_squares = complete[-1][:, None, None], self.design.unweighted()
        self.heights: dict[float, float] = {}
        self.coefficients: dict[float, Floats] = {}

    def height(self, t: float) -> float:
        if t not in self.heights:
            complete = np.append(self.counts, np.expm1(t))[:, None]
            fitted = batch.solve(self.design, complete, self.target, errors=False, start=self._start(t)).fitted
            self.heights[t] = float(multinomial_likelihood(complete, fitted)[0])
            if (fitted > 0).all():
                self.coefficients[t] = self.least_squares.solve(self.design.project(np.log(fitted)))
        return self.heights[t]

    def _start(self, t: float) -> Floats | None:
        """Draw a line through the coefficients of the two nearest fits, and follow it for a short way."""
        if not self.coefficients:
            return None
        first, *others = sorted(self.coefficients, key=lambda known: abs(known - t))[:2]
        if not others:
            return self.coefficients[first]
        way = np.clip((t - first) / (others[0] - first), -1, 1)
        return np.asarray((1 - way) * self.coefficients[first] + way * self.coefficients[others[0]])


def _scan(height: Callable[[float], float], seen: float, drop: float, guess: float) -> tuple[Floats, Floats]:
    """Return the stretch of a grid in log(1 + n0) that holds every point near the peak, and the heights there.

    The profile can have a second peak at n0 = 0. But it is a curve with one peak, the Poisson profile, plus a term that
    varies by less than ``spike``. So once it has fallen by ``spike`` more than ``drop``, it cannot come back.
    """
    grid = np.linspace(0, farthest(seen), 80)
    spike = np.log(2 * np.pi * seen) / 2 + 1 / (12 * seen)
    start = int(np.abs(grid - np.log1p(guess)).argmin())
    found: dict[float, float] = {}
    for direction in (grid[start:], grid[start::-1]):
        for t in direction:
            found[t] = height(t)
            if found[t] < max(found.values()) - drop - spike and t != grid[start]:
                break
    points, heights = np.array(sorted(found.items())).T
    return points, heights


def _log_rising(unobserved: Floats, seen: Floats) -> Floats:
    """Return log (n0 + n)! − log n0!, by Stirling's series where the two logs would cancel."""
    a, b = unobserved + 1, unobserved + seen + 1
    series = (a - 0.5) * np.log1p(seen / a) + seen * (np.log(b) - 1) + (1 / b - 1 / a) / 12
    return np.where(a > 1e3, series, special.gammaln(b) - special.gammaln(a))
