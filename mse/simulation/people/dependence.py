"""Dependence between lists, as the conditional odds ratios of a log-linear model.

A person's pattern y has a probability proportional to exp(Σ η_j y_j + Σ λ_ij y_i y_j). Drawing each list from a
logistic model in the earlier ones would be simpler, but would add interactions that nobody asked for.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import logit, logsumexp

from mse.arguments import real_number
from mse.arrays import Flags, Floats
from mse.errors import MSEError
from mse.simulation.setting_checks import ODDS_RATIO, check_keys, mapping_of
from mse.wording import listing

# A person costs time in proportion to 2**this.
_MOST_TIED = 10
_MOST_SWEEPS = 200


class Dependence:
    """The log odds ratios between lists, and the intercepts that give a person without effects the probabilities."""

    def __init__(self, odds_ratios: Any, lists: Sequence[str], probabilities: Sequence[float]) -> None:
        self._ties = log_odds_ratios(odds_ratios, lists)
        self.intercepts = logit(np.array(probabilities))
        groups = connected_components(self._ties != 0)[1] if self._ties.any() else np.arange(len(lists))
        for group in np.flatnonzero(np.bincount(groups) > 1):
            tied = np.flatnonzero(groups == group)
            names = listing(lists[at] for at in tied.tolist())
            if len(tied) > _MOST_TIED:
                raise MSEError(f"odds_ratios ties together {names}, and the limit is {_MOST_TIED} lists. Drop a pair.")
            self.intercepts[tied] = _intercepts(np.array(probabilities)[tied], self._ties[np.ix_(tied, tied)], names)
        self._later = [[at for at in range(j + 1, len(lists)) if groups[at] == groups[j]] for j in range(len(lists))]
        self._earlier = [np.flatnonzero(row).tolist() for row in np.tril(self._ties)]

    def log_odds(self, j: int, own: Sequence[Any], earlier: Sequence[Flags]) -> Any:
        """Return the log odds of being on list ``j`` given the earlier lists, from everybody's η for every list."""
        later = self._later[j]
        if not later:
            return self._given(j, own, earlier)
        fields = [self._given(at, own, earlier) for at in later]
        ties = self._ties[np.ix_(later, later)]
        off = on = -np.inf
        for marks in product((0, 1), repeat=len(later)):
            y = np.array(marks)
            weight = sum(field for field, mark in zip(fields, marks, strict=True) if mark) + y @ ties @ y / 2
            off, on = np.logaddexp(off, weight), np.logaddexp(on, weight + self._ties[j, later] @ y)
        return self._given(j, own, earlier) + on - off

    def _given(self, j: int, own: Sequence[Any], earlier: Sequence[Flags]) -> Any:
        return sum((self._ties[j, at] * earlier[at] for at in self._earlier[j] if at < len(earlier)), own[j])


def pair_of(key: Any) -> Any:
    """Return the lists that a key of ``odds_ratios`` names."""
    return tuple(name.strip() for name in key.split(":")) if isinstance(key, str) else key


def log_odds_ratios(odds_ratios: Any, lists: Sequence[str]) -> Floats:
    """Check the setting, and return its logarithms as a symmetric matrix."""
    ties = np.zeros((len(lists), len(lists)))
    example = f"'{lists[0]}:{lists[1]}'"
    done = set()
    for key, value in mapping_of("odds_ratios", odds_ratios, f"{{{example}: 2.0}}").items():
        pair = pair_of(key)
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise MSEError(f"odds_ratios has the key {key!r}; name two different lists, such as {example}.")
        check_keys("list in odds_ratios", pair, lists)
        if frozenset(pair) in done:
            raise MSEError(f"odds_ratios has the pair {pair[0]}:{pair[1]} twice. Give it once.")
        done.add(frozenset(pair))
        i, j = (lists.index(name) for name in pair)
        ties[i, j] = ties[j, i] = np.log(real_number(f"The odds ratio {pair[0]}:{pair[1]}", value, ODDS_RATIO))
    return ties


def _intercepts(margins: Floats, ties: Floats, names: str) -> Floats:
    """Match the margins. Newton's steps speed up proportional fitting, which crawls at large odds ratios."""
    cells = np.array(list(product((0.0, 1.0), repeat=len(margins))))
    offset = ((cells @ ties) * cells).sum(axis=1) / 2

    def loss(eta: Floats) -> Any:
        return logsumexp(cells @ eta + offset) - margins @ eta

    eta = logit(margins)
    for _ in range(_MOST_SWEEPS):
        before = eta.copy()
        for j, on in enumerate(cells.T == 1):
            weights = cells @ eta + offset
            eta[j] += logit(margins[j]) - np.logaddexp.reduce(weights[on]) + np.logaddexp.reduce(weights[~on])
        if np.abs(eta - before).max() < 1e-10:
            return eta
        weights = cells @ eta + offset
        shares = np.exp(weights - logsumexp(weights))
        centred = cells - shares @ cells
        step = np.linalg.lstsq(centred.T * shares @ centred, margins - shares @ cells, rcond=None)[0]
        eta = min((eta + step * length for length in (1, 0.25, 0.03, 0)), key=lambda trial: round(loss(trial), 13))
    raise MSEError(f"No population has both the probabilities and the odds ratios of {names}. Bring those nearer to 1.")
