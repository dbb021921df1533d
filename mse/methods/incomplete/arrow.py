"""Symmetric matrices shaped like an arrow: a block for each group's own coefficients, and a border of shared ones.

A vector of coefficients holds those of the groups first, the same number for each, and then the shared ones.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from mse.arrays import Flags, Floats

_RANK_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Arrow:
    """The blocks ``own`` (groups, q, q), ``cross`` (groups, q, r) and ``shared`` (r, r)."""

    own: Floats
    cross: Floats
    shared: Floats

    @classmethod
    def product(cls, rows: Floats, weights: Floats, n_own: int) -> "Arrow":
        """Return X' diag(weights) X, for X as (groups, rows, own and shared columns)."""
        weighted, width = rows * weights[:, :, None], rows.shape[2]
        top = weighted[:, :, :n_own].transpose(0, 2, 1) @ rows
        shared = weighted.reshape(-1, width)[:, n_own:].T @ rows.reshape(-1, width)[:, n_own:]
        return cls(top[:, :, :n_own], top[:, :, n_own:], shared)

    def __add__(self, other: "Arrow") -> "Arrow":
        return Arrow(self.own + other.own, self.cross + other.cross, self.shared + other.shared)

    def inverse(self, diagonal: Floats, damping: float = 0.0, positive: bool = True) -> "Inverse":
        """Invert the matrix with a diagonal added.

        If the inverse must be ``positive``, each eigenvalue λ of a block is replaced by |λ| + ``damping``.
        """
        n_groups, n_own, n_shared = self.cross.shape
        own = self.own + diagonal[:-n_shared].reshape(n_groups, n_own, 1) * np.eye(n_own)
        own_inverse = _invert(own, damping, positive)
        links = (own_inverse @ self.cross).reshape(-1, n_shared)
        rest = self.shared + np.diag(diagonal[-n_shared:]) - self.cross.reshape(-1, n_shared).T @ links
        return Inverse(own_inverse, links, _invert(rest, damping, positive))


@dataclass(frozen=True, eq=False)
class Inverse:
    """The inverse V of an `Arrow`: those of its own blocks, own⁻¹·cross, and that of the Schur complement."""

    own: Floats
    links: Floats
    shared: Floats

    def times(self, values: Floats) -> Floats:
        """Return V times a vector, or times each column of a matrix."""
        own, shared = values[: len(self.links)], values[len(self.links) :]
        shared = self.shared @ (shared - self.links.T @ own)
        own = (self.own @ own.reshape(*self.own.shape[:2], -1)).reshape(own.shape)
        return np.concatenate([own - self.links @ shared, shared])

    def diagonal(self) -> Floats:
        """Return the diagonal of V."""
        own = np.einsum("gii->gi", self.own).ravel() + np.einsum("ij,ij->i", self.links @ self.shared, self.links)
        return np.concatenate([own, self.shared.diagonal()])

    def variances(self, gradients: sparse.csr_array) -> Floats:
        """Return g'Vg for each row g."""
        own = gradients[:, : len(self.links)]
        rest = gradients[:, len(self.links) :].toarray() - own @ self.links
        within = np.ravel((own @ self._own_matrix).multiply(own).sum(axis=1))
        return np.asarray(within + np.einsum("ij,ij->i", rest @ self.shared, rest))

    @cached_property
    def _own_matrix(self) -> sparse.csr_array:
        return _block_diagonal(self.own)


@dataclass(frozen=True, eq=False)
class NullSpace:
    """The directions in which coefficients can move without changing some rows of a design.

    Attributes
    ----------
    basis : sparse array
        F, with an orthonormal column for each direction. Those that move the shared coefficients come last.
    n_shared : int
        The number of those.
    filler : Arrow
        What makes a matrix with this null space invertible, and leaves g'Vg as it is wherever F'g is 0.
    """

    basis: sparse.csr_array
    n_shared: int
    filler: Arrow

    @classmethod
    def of(cls, rows: Floats, n_own: int, held: Flags) -> "NullSpace":
        """Find it for rows of (groups, rows, own and shared columns). The ``held`` coefficients do not move."""
        n_groups, n_shared = len(rows), rows.shape[2] - n_own
        squares = np.einsum("gij,gij->gj", rows, rows)
        tolerance = _RANK_TOLERANCE * np.sqrt(max(squares.max(), squares[:, n_own:].sum(axis=0).max(), 1.0))
        free_own, free_shared = ~held[:-n_shared].reshape(n_groups, 1, n_own), np.flatnonzero(~held[-n_shared:])

        # Each group's own columns first, with a row more for each coefficient that is held.
        own = np.concatenate([rows[:, :, :n_own] * free_own, np.eye(n_own) * ~free_own], axis=1)
        left, singular, right = np.linalg.svd(own, full_matrices=False)
        spanned = singular > tolerance
        local = right.transpose(0, 2, 1) * ~spanned[:, None, :]

        # Then what the shared columns add to them.
        left, shared = left[:, :-n_own] * spanned[:, None, :], rows[:, :, n_own + free_shared]
        explained = left.transpose(0, 2, 1) @ shared
        moves = _null_vectors(np.concatenate(shared - left @ explained), tolerance)
        common = np.zeros((n_shared, moves.shape[1]))
        common[free_shared] = moves
        offsets = -right.transpose(0, 2, 1) @ (explained @ moves / np.where(spanned, singular, 1)[:, :, None])

        filler = Arrow(local @ local.transpose(0, 2, 1), np.zeros((n_groups, n_own, n_shared)), common @ common.T)
        if spanned.all() and not moves.size:
            return cls(sparse.csr_array((len(held), 0)), 0, filler)
        of_groups = _block_diagonal(local)[:, np.flatnonzero(~spanned)]
        of_groups.resize((len(held), of_groups.shape[1]))
        of_all = np.vstack([np.concatenate(offsets), common])
        of_all = np.linalg.qr(of_all)[0] if moves.size else of_all
        return cls(sparse.hstack([of_groups, sparse.csr_array(of_all)], format="csr"), moves.shape[1], filler)

    @property
    def size(self) -> int:
        """The number of directions."""
        return int(self.basis.shape[1])

    def moves(self, gradients: sparse.csr_array) -> Flags:
        """Flag the rows g that are not orthogonal to it: ‖F'g‖ > 1e-6 (‖g‖ + 1)."""
        if not self.size:
            return np.zeros(gradients.shape[0], dtype=bool)
        return np.asarray(_lengths(gradients @ self.basis) > 1e-6 * (_lengths(gradients) + 1))


def _invert(matrices: Floats, damping: float, positive: bool) -> Floats:
    try:
        root = np.linalg.inv(np.linalg.cholesky(matrices + damping * np.eye(matrices.shape[-1])))
        return np.asarray(root.swapaxes(-1, -2) @ root)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrices)
    sizes = np.maximum(np.abs(values) + damping, 1e-100)
    values = sizes if positive else np.copysign(sizes, values)
    return np.asarray(vectors / values[..., None, :] @ vectors.swapaxes(-1, -2))


def _null_vectors(matrix: Floats, tolerance: float) -> Floats:
    if not matrix.size:
        return np.eye(matrix.shape[1])
    _, singular, right = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
    return np.asarray(right[np.count_nonzero(singular > tolerance) :].T)


def _block_diagonal(blocks: Floats) -> sparse.csr_array:
    places = np.arange(len(blocks) + 1)
    return sparse.bsr_array((blocks, places[:-1], places)).tocsr()


def _lengths(rows: sparse.csr_array) -> Floats:
    return np.sqrt(np.ravel(rows.multiply(rows).sum(axis=1)))
