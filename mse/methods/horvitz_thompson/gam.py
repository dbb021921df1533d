"""The chance of being on one list, among the people on the other: a logistic GAM."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit

from mse.arrays import Floats, Indices
from mse.methods.horvitz_thompson.additive_design import Design
from mse.methods.horvitz_thompson.separation import limits

# Penalties to try, relative to the information about the smoothest bend. The last leaves a straight line.
_PENALTIES = np.logspace(-10, 4, 281)
_MOST_ROUNDS = 25
_SETTLED = 1e-3
_LONGEST_STEP = 5
_CHUNK_ROWS = 8192


class NotConverged(Exception):
    """The iterations did not converge."""


@dataclass(frozen=True)
class Curve:
    """A fitted model.

    Attributes
    ----------
    log_odds : ndarray
        For each cell; ±inf or nan where the data drive them to a limit or leave them free.
    df : float
        The effective number of parameters.
    score_gradient : callable
        Takes the gradient of a total in the log odds, and gives its gradient in each cell's score.
    """

    log_odds: Floats
    df: float
    score_gradient: Callable[[Floats], Floats]


def fit_curve(design: Design, on: np.ndarray, off: np.ndarray) -> Curve:
    """Fit the log odds of being on a list, from the people on it and off it in each cell."""
    if design.plain is None:
        with np.errstate(divide="ignore", invalid="ignore"):
            variances = np.where((on > 0) & (off > 0), 1 / on + 1 / off, 0)
            return Curve(np.log(on / off), int(np.count_nonzero(variances)), partial(np.multiply, variances))
    try:
        with np.errstate(all="ignore"):
            return _additive(design.plain, design.curves, on, off)
    except (np.linalg.LinAlgError, RuntimeError, ValueError) as error:
        raise NotConverged from error


def _additive(plain: Floats, curves: tuple[Floats, ...], on: np.ndarray, off: np.ndarray) -> Curve:
    # The penalty keeps the bends finite, so only the plain columns can have infinite coefficients.
    limiting, determined = limits(plain, on, off)
    if not determined.shape[1]:
        return Curve(limiting, 0, np.zeros_like)
    matrix = np.hstack([plain @ determined, *curves])
    successes, failures = (np.flatnonzero((counts > 0) & (limiting == 0)) for counts in (on, off))
    coefficients, covariance, df = PenalisedLogistic(
        matrix,
        np.concatenate([successes, failures]),
        np.repeat([1.0, 0.0], [len(successes), len(failures)]),
        np.concatenate([on[successes], off[failures]]).astype(float),
        [determined.shape[1], *(curve.shape[1] for curve in curves)],
    ).fit()
    gradient = partial(_through_coefficients, plain, determined, curves, covariance)
    return Curve(matrix @ coefficients + limiting, df, gradient)


def _through_coefficients(
    plain: Floats, determined: Floats, curves: tuple[Floats, ...], covariance: Floats, gradient: Floats
) -> Floats:
    """Return X·V·X' times the gradient. X is taken block by block, so that a result need not hold a copy of it."""
    parts = [gradient @ plain @ determined, *(gradient @ curve for curve in curves)]
    of_plain, *of_curves = np.split(covariance @ np.concatenate(parts), np.cumsum([len(part) for part in parts])[:-1])
    return np.asarray(plain @ (determined @ of_plain) + sum(map(np.matmul, curves, of_curves)))


class PenalisedLogistic:
    """Weighted outcomes, each with one of the ``rows`` of a matrix. All its blocks but the first are penalised."""

    def __init__(self, matrix: Floats, rows: Indices, outcomes: Floats, weights: Floats, widths: list[int]) -> None:
        self.matrix, self.rows, self.outcomes, self.weights = matrix, rows, outcomes, weights
        self.plain, *self.blocks = np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])

    def fit(self) -> tuple[Floats, Floats, float]:
        """Return the coefficients, their covariance and their effective number."""
        penalties, start = self.choose_penalties()
        coefficients = self._minimise(penalties, start)[0]
        information, target = self._working_model(self._log_odds(coefficients))
        scores = target - information @ coefficients - penalties * coefficients
        if not np.abs(scores).max() < 1e-5 * self.weights.sum():
            raise NotConverged
        covariance: Any = np.linalg.inv(information + np.diag(penalties))
        return coefficients, covariance, float(np.trace(covariance @ information))

    def choose_penalties(self) -> tuple[Floats, Floats]:
        """Return each coefficient's penalty, and coefficients to start from.

        statsmodels' own search refits dozens of times, which is too slow for a bootstrap. This is Gu's
        performance iteration: each round maximises the restricted likelihood of the working linear model.
        """
        log_odds = np.where(self.outcomes, 1.0, -1.0)
        penalties = np.zeros(self.matrix.shape[1])
        penalties[len(self.plain) :] = self.weights.sum()
        for _ in range(_MOST_ROUNDS):
            information, target = self._working_model(log_odds)
            penalties = self._best_penalties(information, target, penalties)
            coefficients: Any = np.linalg.solve(information + np.diag(penalties), target)
            step = self._log_odds(coefficients) - log_odds
            longest = np.abs(step).max()
            if longest < _SETTLED:
                return penalties, coefficients
            log_odds = log_odds + step * min(1, _LONGEST_STEP / longest)
        return self._choose_by_laplace(penalties) if self.blocks else (penalties, coefficients)

    def _choose_by_laplace(self, penalties: Floats) -> tuple[Floats, Floats]:
        """Maximise Laplace's approximation to the restricted likelihood, with a whole fit for every trial.

        The quick search can cycle, even between a sharp bend and a straight line. This one cannot, since
        every step lowers the same criterion.
        """
        penalties, coefficients = penalties.copy(), np.zeros(len(penalties))
        information = self._working_model(np.zeros(len(self.outcomes)))[0]

        def score(block: Indices, log_penalty: float) -> float:
            nonlocal coefficients
            penalties[block] = np.exp(log_penalty)
            coefficients, loss, curvature = self._minimise(penalties, coefficients)
            return float(loss + np.linalg.slogdet(curvature)[1] - np.log(penalties[len(self.plain) :]).sum())

        for block in self.blocks * min(len(self.blocks), 2):
            trials = np.log(_PENALTIES[::-20] * np.linalg.eigvalsh(information[np.ix_(block, block)])[-1])
            best = int(np.argmin([score(block, trial) for trial in trials]))
            around = trials[min(best + 1, len(trials) - 1)], trials[max(best - 1, 0)]
            score(block, minimize_scalar(partial(score, block), bounds=around, options={"xatol": 0.05}).x)
        return penalties, coefficients

    def _minimise(self, penalties: Floats, coefficients: Floats) -> tuple[Floats, float, Floats]:
        """Return the coefficients with the least penalised deviance, that deviance, and the penalised information."""

        def loss(trial: Floats) -> float:
            misses = np.logaddexp(0, (1 - 2 * self.outcomes) * self._log_odds(trial))
            return float(2 * self.weights @ misses + penalties @ trial**2)

        least = loss(coefficients)
        for _ in range(_MOST_ROUNDS * 4):
            information, target = self._working_model(self._log_odds(coefficients))
            curvature = information + np.diag(penalties)
            step = np.linalg.solve(curvature, target) - coefficients
            trials = (coefficients + step / 2**halvings for halvings in range(30))
            coefficients = next((trial for trial in trials if loss(trial) <= least), coefficients)
            before, least = least, loss(coefficients)
            if before - least < 1e-7:
                break
        return coefficients, least, curvature

    def _log_odds(self, coefficients: Floats) -> Floats:
        return np.asarray((self.matrix @ coefficients)[self.rows])

    def _working_model(self, log_odds: Floats) -> tuple[Floats, Floats]:
        """Return X'WX and X'Wz of the working linear model."""
        chances = expit(log_odds)
        weights = self.weights * chances * expit(-log_odds)
        scores = self.weights * (self.outcomes - chances)
        responses = np.bincount(self.rows, weights * log_odds + scores, len(self.matrix))
        weights = np.bincount(self.rows, weights, len(self.matrix))
        chunks = (slice(start, start + _CHUNK_ROWS) for start in range(0, len(weights), _CHUNK_ROWS))
        information = sum((self.matrix[rows].T * weights[rows]) @ self.matrix[rows] for rows in chunks)
        return np.asarray(information), responses @ self.matrix

    def _best_penalties(self, information: Floats, target: Floats, penalties: Floats) -> Floats:
        """Give each curve its best penalty, the others held fixed."""
        penalties = penalties.copy()
        for block in self.blocks * min(len(self.blocks), 2):
            rest = np.delete(np.arange(len(target)), block)
            cross = information[np.ix_(rest, block)]
            absorbed = np.linalg.solve(information[np.ix_(rest, rest)] + np.diag(penalties[rest]), cross).T
            sizes, shapes = np.linalg.eigh(information[np.ix_(block, block)] - absorbed @ cross)
            sizes, scores_by_shape = np.maximum(sizes, 0), (target[block] - absorbed @ target[rest]) @ shapes
            trials = _PENALTIES[:, None] * max(sizes[-1], 1e-3)
            criteria = (np.log1p(sizes / trials) - scores_by_shape**2 / (sizes + trials)).sum(axis=1)
            # Where the data cannot tell penalties apart, take the straightest curve.
            penalties[block] = trials[np.flatnonzero(criteria <= criteria.min() + 1e-9)[-1], 0]
        return penalties
