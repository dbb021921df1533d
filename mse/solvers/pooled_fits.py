"""Each stratum's own fit, made on its own group and pools of the others, so that its cost does not grow with them.

This needs additions that depend on the design alone. They are then the same for all strata in one *position*: the same
stratum of a group of the same kind. See `Pooling` for why the fit is exact.

Outside its own group, a stratum's influence is b = u·√w. Here w is the modified count of the margin that a cell lies
in, and u is the same in all groups of a kind. In its own group there is a remainder e. The variances follow from these.
"""

import numpy as np

from mse.arrays import Floats, Indices, add_up
from mse.design.base import chunks, dense
from mse.design.pooling import Pooling
from mse.solvers.block_fits import Fitted, Fitter, Rows, influences
from mse.solvers.sums import Covariance, InnerProducts


def fit_pooled(fitter: Fitter, rows: Rows, pooling: Pooling) -> Fitted:
    """Fit every stratum of some rows."""
    kinds, shape = pooling.kinds, (len(rows), fitter.n_strata)
    found = Fitted(np.empty(shape), np.empty(shape, dtype=np.int8), 0)
    by_stratum = rows.counts.T.reshape(*shape, -1)
    counts = [_by_group(by_stratum, kind) for kind in kinds]
    examples = np.concatenate([kind[0] for kind in kinds])
    additions = np.asarray(fitter.modify(rows, dense(fitter.targets[:, examples]))).T.reshape(
        len(examples), shape[1], -1
    )
    # For each position, the additions to its own group, and those to any other group of each kind.
    to_own, to_others = ([_by_group(additions, kind[[at]])[:, 0] for kind in kinds] for at in (0, -1))
    errors = _Errors(pooling, counts, to_others) if fitter.errors else None
    position = 0
    for number, kind in enumerate(kinds):
        small = pooling.beside_pools(kind)
        for place, strata in enumerate(kind.T):
            pools = [
                _pool(one, added[position], without_each=at == number, n_groups=len(kind))
                for at, (one, added) in enumerate(zip(counts, to_others, strict=True))
            ]
            y = np.concatenate([counts[number] + to_own[number][position], *pools], axis=2).reshape(
                len(rows) * len(kind), -1
            )
            target = dense(small.targets)[:, [place], None]
            unobserved, status, influence = np.empty(len(y)), np.empty(len(y), dtype=np.int8), np.empty(y.shape)
            for part in chunks(len(y), small.design.width):
                solution = fitter.solver(small.design, y[part].T.copy(), target, errors=fitter.errors)
                unobserved[part], status[part] = solution.unobserved[0], solution.status[0]
                found.unconverged += int(np.count_nonzero(~solution.converged))
                if errors:
                    influence[part] = influences(small.design, solution).T
            found.unobserved[:, strata] = unobserved.reshape(len(rows), -1)
            found.status[:, strata] = status.reshape(len(rows), -1)
            if errors:
                errors.add(position, number, strata, pools, influence.reshape(len(rows), len(kind), -1))
            position += 1
    if errors:
        found.covariances = errors.covariances()
    if fitter.additions:
        each = np.empty((fitter.n_strata, len(rows.counts)))
        for part in chunks(*each.shape):
            each[part] = np.asarray(fitter.modify(rows, dense(fitter.targets[:, part]))).T
        found.additions = np.broadcast_to(each, (len(rows), *each.shape))
    return found


def _by_group(values: Floats, kind: Indices) -> Floats:
    """Turn values of (rows, strata, patterns) into those of one kind, as (rows, groups, cells of a group)."""
    return values[:, kind].reshape(len(values), len(kind), -1)


def _pool(counts: Floats, added: Floats, without_each: bool, n_groups: int) -> Floats:
    """Add up the modified counts of one kind for the fits of some groups. A group is not in its own pool."""
    total = counts.sum(axis=1, keepdims=True)
    if without_each:
        return np.asarray(total - counts + (counts.shape[1] - 1) * added)
    return np.broadcast_to(total + counts.shape[1] * added, (len(counts), n_groups, counts.shape[2]))


class _Errors:
    """The covariances of pooled fits. Its cells are those of all pools, one kind after another."""

    def __init__(self, pooling: Pooling, counts: list[Floats], additions: list[Floats]) -> None:
        self.pooling = pooling
        ends = np.cumsum([kind.shape[2] for kind in counts])
        self.cells = [slice(end - kind.shape[2], end) for end, kind in zip(ends, counts, strict=True)]
        # For each kind, √w as (positions, rows, groups, cells).
        self.roots = [self._roots(one + added[:, None, None]) for one, added in zip(counts, additions, strict=True)]
        self.gram = np.concatenate([np.einsum("irgc,jrgc->jric", roots, roots) for roots in self.roots], axis=3)
        rows, n_strata = len(counts[0]), len(pooling.design.groups)
        self.left, self.right = np.zeros((2, n_strata, rows, pooling.n_pooled, ends[-1]))
        self.remainders = np.zeros((n_strata, rows, max(kind.shape[2] for kind in counts)))

    def add(self, position: int, kind: int, strata: Indices, pools: list[Floats], influence: Floats) -> None:
        """Take in the influences of the strata in one position, as (rows, groups, own cells and then the pools')."""
        own, roots = self.cells[kind], self.roots[kind]
        n_own = own.stop - own.start
        pool_roots = np.concatenate([self._roots(pool) for pool in pools], axis=2)
        u = np.divide(influence[:, :, n_own:], pool_roots, out=np.zeros(pool_roots.shape), where=pool_roots > 0)
        remainder = influence[:, :, :n_own] - roots[position] * u[:, :, own]
        right = u[:, :, None] * self.gram[position][:, None]
        right[..., own] += 2 * (roots * remainder).transpose(1, 2, 0, 3)
        self.left[strata, :, position], self.right[strata] = u.swapaxes(0, 1), right.swapaxes(0, 1)
        self.remainders[strata, :, :n_own] = remainder.swapaxes(0, 1)

    def covariances(self) -> list[Covariance]:
        left, right, remainders = (
            one.reshape(*one.shape[:2], -1).transpose(1, 2, 0) for one in (self.left, self.right, self.remainders)
        )
        return [InnerProducts(left, right), InnerProducts(remainders, remainders, self.pooling.design.groups)]

    def _roots(self, counts: Floats) -> Floats:
        """Give each cell of a group the square root of its margin's count."""
        margins = np.resize(self.pooling.margins, counts.shape[-1])
        return np.asarray(np.sqrt(add_up(counts, margins))[..., margins])
