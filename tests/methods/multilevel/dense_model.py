"""The multilevel model written straight from its definition, with a dense design and plain iteration."""

from itertools import combinations, product

import numpy as np


def design(n_lists, strata):
    """Return x as (strata, patterns, columns), each column's family, and each family's scale."""
    w = np.array(list(product([1.0, 0.0], repeat=n_lists))[:-1])
    d = w.sum(axis=1)
    pairs = [w[:, i] * w[:, j] for i, j in combinations(range(n_lists), 2)] if n_lists > 2 else []
    triples = [w[:, list(own)].prod(axis=1) for own in combinations(range(n_lists), 3)] if n_lists > 3 else []
    common = [d * (d - 1) / 2] if n_lists > 2 else []
    everywhere = [np.ones(len(strata))]
    families = [(np.inf, everywhere, w.T), (0.7, everywhere, common), (0.7, everywhere, pairs)]
    families.append((0.3, everywhere, triples))
    for values in zip(*strata, strict=True):
        levels = [np.array([value == level for value in values]) for level in dict.fromkeys(values)]
        if len(levels) > 1:
            families += [(0.3, levels, [d]), (0.3, levels, w.T), (0.15, levels, pairs)]
    columns = [
        (number, np.outer(level, column))
        for number, (_, levels, own) in enumerate(families)
        for level in levels
        for column in own
    ]
    numbers, x = zip(*columns, strict=True)
    return np.stack(x, axis=-1), np.array(numbers), np.array([family[0] for family in families]), d


class DenseModel:
    """The fit of a table. Weights and results have an entry for every stratum, whether or not anybody is seen there."""

    def __init__(self, table, prior_scale=1.0, series=None):
        self.table, self.series, self.seen = table, series, table.counts.any(axis=1)
        self.strata = [stratum for stratum, seen in zip(table.strata, self.seen, strict=True) if seen]
        self.y, k = table.counts[self.seen], len(table.lists)
        self.x, self.family, c, d = design(k, self.strata)
        added = np.where(d == 1, (k - 2) / (2 * k), np.where(d == 2, 2 / (k * (k - 1)), 0))
        modified = self.y + np.outer(self.y.sum(axis=1) / self.y.sum(), added)
        self.n, c = modified.sum(axis=1), c * prior_scale
        self.theta, tau = np.zeros(len(self.family)), c.copy()
        for _ in range(20_000):
            self._maximise(modified, tau[self.family] ** -2)
            before = tau.copy()
            for number in range(2, len(c)):
                own = self.family == number
                e = np.sum(1 - self.v.diagonal()[own] / tau[number] ** 2)
                tau[number] = np.sqrt((np.sum(self.theta[own] ** 2) + 2 * c[number] ** 2) / (e + 2))
            if np.allclose(tau[1:], before[1:], rtol=1e-9, atol=0):
                break
        else:
            raise AssertionError("The plain iteration did not come to rest.")
        plain = self.n / np.exp(self.x @ self.theta).sum(axis=1)
        mean = plain @ self.means / plain.sum()
        self.m0 = plain * np.exp(((self.means @ self.v * self.means).sum(axis=1) - mean @ self.v @ mean) / 2)
        self.unobserved = np.zeros(len(self.seen))
        self.unobserved[self.seen] = self.m0

    def _maximise(self, modified, precision):
        for _ in range(500):
            odds = np.exp(self.x @ self.theta)
            shares = odds / odds.sum(axis=1, keepdims=True)
            self.mu, self.means = self.n[:, None] * shares, np.einsum("sw,swp->sp", shares, self.x)
            self.centred = self.x - self.means[:, None]
            rows = self.centred.reshape(-1, len(self.theta))
            self.v = np.linalg.inv(rows.T * self.mu.ravel() @ rows + np.diag(precision))
            step = self.v @ ((modified - self.mu).ravel() @ rows - precision * self.theta)
            self.theta = self.theta + step / max(1, np.abs(step).max() / 0.5)
            if np.abs(step).max() < 1e-9:
                return
        raise AssertionError("Newton's method did not come to rest.")

    def q(self, weights):
        """Return Q(u), with the part from people who recur if this is a series of periods that sort."""
        weighted = weights[self.seen] * self.m0
        g = weighted @ self.means
        q = g @ self.v @ g + np.sum(weighted**2 / self.n)
        if self.series is None:
            return q
        b = self._by_period(np.sqrt(self.mu) * ((weighted / self.n)[:, None] - self.centred @ self.v @ g))
        rho = self.rho()
        return q + sum(rho ** abs(t - u) * b[t] @ b[u] for t in range(len(b)) for u in range(len(b)) if t != u)

    def rho(self):
        r = self._by_period((self.y - self.mu) / np.sqrt(self.mu))
        return max(0, np.sum(r[:-1] * r[1:]) / np.sqrt(np.sum(r[:-1] ** 2) * np.sum(r[1:] ** 2)))

    def _by_period(self, cells):
        at = self.table.covariates.index(self.series)
        periods = sorted({stratum[at] for stratum in self.table.strata})
        places = list(dict.fromkeys(stratum[:at] + stratum[at + 1 :] for stratum in self.strata))
        grid = np.zeros((len(periods), len(places), cells.shape[1]))
        for stratum, own in zip(self.strata, cells, strict=True):
            grid[periods.index(stratum[at]), places.index(stratum[:at] + stratum[at + 1 :])] = own
        return grid.reshape(len(periods), -1)
