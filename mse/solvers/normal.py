"""The models Mh Normal and Mth Normal: a person with a standard normal Z is on list j with log odds β_j + σZ.

A pattern y on s lists has the log-probability y'β + A_s, where A_s is a sum over quadrature nodes. So the likelihood
needs only the lists' totals and the number of people on each number of lists. It is maximised given the people seen.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit, logsumexp

from mse.arrays import Flags, Floats, Indices
from mse.table.patterns import patterns

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(20)
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum())
_FIRST_SIGMAS = (0.2, 1.0, 2.0)
_MOST_STEPS = 100
_MOST_HALVINGS = 12
_SETTLED = 1e-6
# Curvature below this, for each person seen, marks a ridge and not a peak.
_FLAT = 1e-10
# These log odds stand for the infinite ones of a list that holds nobody or everybody.
_CERTAIN = 60.0
# Below this σ, the model is M0 or Mt.
LEAST_SIGMA = 0.001


@dataclass(frozen=True)
class NormalFits:
    """An entry for each table. ``variance`` is that of the fit, without the unseen's own."""

    unobserved: Floats
    variance: Floats
    sigma: Floats
    fitted: Floats
    converged: Flags


def fit_normal(counts: Floats, n_lists: int, sizes: Floats, own_effects: bool) -> NormalFits:
    """Fit each row of ``counts`` from three starts, and keep the best.

    ``sizes`` are the totals under Mt if each list has its ``own_effects``, and otherwise those under M0.
    """
    marks, tables = patterns(n_lists), np.arange(len(counts))
    totals, frequencies = counts @ marks, counts @ np.eye(n_lists + 1)[marks.sum(axis=1)]
    shares = (totals if own_effects else totals.mean(axis=1, keepdims=True)) / sizes[:, None]
    effects = np.clip(logit(shares), -_CERTAIN, _CERTAIN)
    start = np.vstack([np.column_stack([effects, np.full(len(counts), sigma)]) for sigma in _FIRST_SIGMAS])
    expansion = np.eye(n_lists + 1) if own_effects else np.eye(2)[[0] * n_lists + [1]]
    likelihood = _Likelihood(totals, frequencies, expansion)
    with np.errstate(all="ignore"):
        each_start = likelihood.take(np.tile(tables, len(_FIRST_SIGMAS)))
        parameters, converged = _maximise(each_start, start)
        # Of starts that end equally high, prefer one that converged.
        heights = np.nan_to_num(each_start.value(parameters), nan=-np.inf) + 1e-7 * converged
        best = heights.reshape(-1, len(counts)).argmax(axis=0) * len(counts) + tables
        parameters, converged = parameters[best], converged[best]
        _, information, unseen_gradient = likelihood.derivatives(parameters)
        variance = 1 / likelihood.seen + (unseen_gradient * _solve(information, unseen_gradient)[0]).sum(axis=1)
        log_sums = logsumexp(likelihood.by_node(parameters)[0], axis=2)
        totals = likelihood.seen / -np.expm1(log_sums[:, 0])
        log_shares = (parameters @ expansion.T)[:, :-1] @ marks.T + log_sums[:, marks.sum(axis=1)]
        unobserved, fitted = totals * np.exp(log_sums[:, 0]), totals[:, None] * np.exp(log_shares)
        return NormalFits(unobserved, unobserved**2 * variance, np.abs(parameters[:, -1]), fitted, converged)


@dataclass(frozen=True)
class _Likelihood:
    """The log-likelihood of many tables. ``expansion`` turns a row of parameters into every list's β, and σ."""

    totals: Floats
    frequencies: Floats
    expansion: Floats

    @property
    def seen(self) -> Floats:
        return np.asarray(self.frequencies.sum(axis=1))

    def take(self, tables: Indices) -> "_Likelihood":
        return replace(self, totals=self.totals[tables], frequencies=self.frequencies[tables])

    def by_node(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return the logs of the terms of A_s, as (tables, s, nodes), and the log odds, as (tables, nodes, lists)."""
        expanded = parameters @ self.expansion.T
        shifts = expanded[:, -1:] * _NODES
        log_odds = expanded[:, None, :-1] + shifts[:, :, None]
        on_no_list = _LOG_WEIGHTS - np.logaddexp(0, log_odds).sum(axis=2)
        return on_no_list[:, None] + np.arange(expanded.shape[1])[:, None] * shifts[:, None], log_odds

    def value(self, parameters: Floats) -> Floats:
        log_sums = logsumexp(self.by_node(parameters)[0], axis=2)
        of_lists = (self.totals * (parameters @ self.expansion.T)[:, :-1]).sum(axis=1)
        of_sums = (self.frequencies * log_sums).sum(axis=1)
        return np.asarray(of_lists + of_sums - self.seen * np.log(-np.expm1(log_sums[:, 0])))

    def derivatives(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the gradient and the information, for each person seen, and the gradient of log m0 over √n."""
        terms, log_odds = self.by_node(parameters)
        log_sums, chances, size = logsumexp(terms, axis=2), expit(log_odds), terms.shape[1]
        weights, odds_unseen = np.exp(terms - log_sums[:, :, None]), 1 / np.expm1(-log_sums[:, 0])
        # The unseen enter as the people on no list.
        people = np.column_stack([odds_unseen, self.frequencies[:, 1:] / self.seen[:, None]])
        # The derivatives of each node's log odds, and of each term, in the βs and σ.
        odds_slopes = np.tile(np.eye(size)[:-1], (len(_NODES), 1, 1))
        odds_slopes[:, :, -1] = _NODES[:, None]
        slopes = np.repeat(-np.einsum("tgj,gjp->tgp", chances, odds_slopes)[:, None], size, axis=1)
        slopes[..., -1] += np.arange(size)[:, None] * _NODES
        means = np.einsum("tsg,tsgp->tsp", weights, slopes)
        gradient = np.einsum("ts,tsp->tp", people, means)
        gradient[:, :-1] += self.totals / self.seen[:, None]
        weights *= people[:, :, None]
        variances = weights.sum(axis=1)[:, :, None] * chances * expit(-log_odds)
        unseen_gradient = (1 + odds_unseen[:, None]) * means[:, 0]
        information = (
            _weighted_squares(variances, odds_slopes[None])
            - _weighted_squares(weights, slopes - means[:, :, None])
            - odds_unseen[:, None, None] * means[:, 0, :, None] * unseen_gradient[:, None]
        )
        # A list that holds nobody or everybody keeps its log odds.
        free = np.abs(parameters) != _CERTAIN
        information = self.expansion.T @ information @ self.expansion
        information = np.where(free[:, None] & free[:, :, None], information, np.eye(free.shape[1]))
        unseen_gradient = unseen_gradient @ self.expansion / np.sqrt(self.seen)[:, None]
        return free * (gradient @ self.expansion), information, free * unseen_gradient


def _weighted_squares(weights: Floats, vectors: Floats) -> Floats:
    """Return Σ w·xx' for each table."""
    flat = vectors.reshape(len(vectors), -1, vectors.shape[-1])
    return np.asarray((flat * weights.reshape(len(weights), -1, 1)).swapaxes(1, 2) @ flat)


def _maximise(likelihood: _Likelihood, start: Floats) -> tuple[Floats, Flags]:
    """Take Newton's steps, shortened until they rise. Return the parameters, and which of them are at a peak."""
    parameters, converged, moving = start.copy(), np.zeros(len(start), dtype=bool), np.arange(len(start))
    for _ in range(_MOST_STEPS):
        own, current = likelihood.take(moving), parameters[moving]
        gradient, information, _ = own.derivatives(current)
        step, at_peak = _solve(information, gradient)
        length, floor = np.abs(step).max(axis=1), own.value(current) - 1e-12 * own.seen
        step /= np.maximum(length, 1)[:, None]
        falling = np.flatnonzero(length > _SETTLED)
        for _ in range(_MOST_HALVINGS):
            if falling.size:
                falling = falling[~(own.take(falling).value(current[falling] + step[falling]) >= floor[falling])]
                step[falling] /= 2
        parameters[moving] += step
        converged[moving] = at_peak & (length <= _SETTLED)
        moving = moving[length > _SETTLED]
        if not moving.size:
            break
    return parameters, converged | (np.abs(parameters[:, -1]) < LEAST_SIGMA)


def _solve(information: Floats, right: Floats) -> tuple[Floats, Flags]:
    """Solve with every curvature made positive, so that a step leads uphill, and say where all already were."""
    curvatures, axes = np.linalg.eigh(np.nan_to_num(information, posinf=0, neginf=0))
    along = np.einsum("tpa,tp->ta", axes, right) / np.maximum(np.abs(curvatures), _FLAT)
    return np.einsum("tpa,ta->tp", axes, along), curvatures[:, 0] > _FLAT
