"""A design whose many groups of strata have parameters of their own, beside a few that all share.

X'WX is then block diagonal with a border. Solving each block first costs time in proportion to the groups.
"""

import numpy as np
from scipy import sparse

from mse.arrays import Flags, Floats, Indices
from mse.design.base import Design, Information
from mse.design.dense import CrossProducts
from mse.design.symmetric import Factored, independent_columns


class AbsorbedDesign(Design):
    """The columns of ``own`` once for each group of cells, followed by those of ``shared``. All are 0/1."""

    def __init__(self, own: Floats, groups: Indices, shared: Floats) -> None:
        self.n_own, self.n_groups, self.n_shared = own.shape[1], int(groups.max()) + 1, shared.shape[1]
        self.split = self.n_own * self.n_groups
        self.matrix = absorbed_matrix(own, groups, shared)
        self.width = max(len(own), self.split * self.n_shared, self.n_shared**2)
        self.verdicts = {}
        self.cross = CrossProducts(shared)
        self.own_own = sparse.vstack([_by_group(column[:, None] * own, groups).T for column in own.T], format="csr")
        self.own_shared = sparse.vstack(
            [_by_group(column[:, None] * shared, groups).T for column in own.T], format="csr"
        )

    def information(self, weights: Floats) -> Information:
        return _Bordered(self, weights)

    def independent(self, live: Flags) -> Flags:
        weights = live.astype(float)
        own = independent_columns(self.blocks(weights)).reshape(self.split, -1)
        active = np.concatenate([own, np.ones((self.n_shared, own.shape[1]), dtype=bool)])
        if self.active is not None:
            active &= self.active
        parts = _Bordered(self.using(active), weights, factor=False)
        active[self.split :] &= independent_columns(parts.complement, parts.sizes)
        return active

    def empty_margins(self, filled: Flags) -> Flags:
        empty = self.project(filled.astype(float)) == 0
        return self.predict(empty.astype(float)) > 0

    def blocks(self, weights: Floats) -> Floats:
        """Return each group's X'WX over its own columns, as (own, own, groups × fits)."""
        blocks = np.asarray(self.own_own @ weights).reshape(self.n_own, self.n_own, -1)
        if self.active is not None:
            _isolate(blocks, self.active[: self.split].reshape(self.n_own, -1))
        return blocks


def absorbed_matrix(own: Floats, groups: Indices, shared: Floats) -> sparse.csr_array:
    """Return the whole matrix of such a design."""
    return sparse.hstack([_by_group(own, groups), sparse.csr_array(shared)], format="csr")


class _Bordered:
    """The factored information: blocks D, border B, and the complement C − B'D⁻¹B of the shared columns."""

    def __init__(self, design: AbsorbedDesign, weights: Floats, factor: bool = True) -> None:
        self._design = design
        own, groups, shared, fits = design.n_own, design.n_groups, design.n_shared, weights.shape[1]
        blocks = design.blocks(weights)
        self._own = (1 / blocks if own == 1 else Factored(blocks).inverse()).reshape(own, own, groups, fits)
        self._border = np.asarray(design.own_shared @ weights).reshape(own, shared, groups, fits)
        corner = design.cross.sums(weights)[design.cross.index]
        if design.active is not None:
            self._border *= design.active[: design.split].reshape(own, 1, groups, fits)
            self._border *= design.active[design.split :, None]
            _isolate(corner, design.active[design.split :])
        self._solved_border = np.einsum("ijgf,jqgf->iqgf", self._own, self._border)
        self.sizes = np.einsum("iif->if", corner)
        self.complement = corner - np.einsum("ipgf,iqgf->pqf", self._border, self._solved_border)
        if factor:
            self._shared = Factored(self.complement)

    def solve(self, right: Floats) -> Floats:
        if right.ndim == 2:
            return self.solve(right[:, None])[:, 0]
        design = self._design
        if design.active is not None:
            right = right * design.active[:, None]
        own = right[: design.split].reshape(design.n_own, design.n_groups, *right.shape[1:])
        shared = self._shared.solve(right[design.split :] - np.einsum("iqgf,igmf->qmf", self._solved_border, own))
        own = np.einsum("ijgf,jgmf->igmf", self._own, own) - np.einsum("iqgf,qmf->igmf", self._solved_border, shared)
        return np.concatenate([own.reshape(design.split, *shared.shape[1:]), shared])

    def quadratic(self) -> Floats:
        design, shared = self._design, self._shared.inverse()
        mixed = np.einsum("ipgf,pqf->iqgf", self._solved_border, shared)
        own = self._own + np.einsum("iqgf,jqgf->ijgf", mixed, self._solved_border)
        fits = shared.shape[-1]
        total = design.cross.quadratic(shared)
        total += design.own_own.T @ own.reshape(-1, fits)
        total -= design.own_shared.T @ (2 * mixed.reshape(-1, fits))
        return total


def _by_group(columns: Floats, groups: Indices) -> sparse.csr_array:
    """Give each group its own copy of each column, zero outside the group."""
    rows, which = np.nonzero(columns)
    count = int(groups.max()) + 1
    shape = (len(columns), columns.shape[1] * count)
    return sparse.csr_array((columns[rows, which], (rows, which * count + groups[rows])), shape=shape)


def _isolate(matrices: Floats, active: Flags) -> None:
    """Put the identity in the rows and columns that are not active."""
    matrices *= active[:, None] & active
    np.einsum("iif->if", matrices)[~active] = 1.0
