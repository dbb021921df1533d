"""The covariance V of the coefficients, held so that its size grows only in step with the levels of one covariate."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from mse.arrays import Floats
from mse.progress import stop_if_cancelled

# Arrays of this size stay in the processor's cache.
_ENTRIES_AT_ONCE = 250_000


@dataclass(frozen=True, eq=False)
class Covariance:
    """V = TT' + BB', where T has few columns and B is block-diagonal over the last coefficients.

    Variances are then sums of squares, which stay accurate where large counts make them tiny beside the priors'.

    Attributes
    ----------
    shared : ndarray
        T, as (coefficients, shared coefficients).
    blocks : ndarray
        The blocks of B, as (blocks, coefficients of a block, the same). There may be none.
    """

    shared: Floats
    blocks: Floats

    @classmethod
    def invert(cls, panel: Floats, blocks: Floats) -> "Covariance":
        """Invert a symmetric matrix, or raise `numpy.linalg.LinAlgError` if it is not positive definite.

        Both arguments are overwritten.

        Parameters
        ----------
        panel : ndarray
            Its first columns, of which only the lower triangle is read.
        blocks : ndarray
            The blocks on the rest of its diagonal, which is 0 between them.
        """
        n_shared = panel.shape[1]
        corner, below = panel[:n_shared], panel[n_shared:]
        by_block = below.reshape(*blocks.shape[:2], n_shared)
        # Working in place, on a few blocks at a time, keeps a second array of the panel's size out of memory.
        parts = list(batches(len(blocks), blocks.shape[1] * n_shared))
        for part in parts:
            blocks[part] = np.linalg.inv(np.linalg.cholesky(blocks[part]))
            by_block[part] = blocks[part] @ by_block[part]
        corner -= below.T @ below
        factor, failed = lapack.dpotrf(corner, lower=True)
        if failed:
            raise np.linalg.LinAlgError("The matrix is not positive definite.")
        corner[:] = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0].T
        roots = blocks.swapaxes(1, 2)
        for part in parts:
            solved = -roots[part] @ by_block[part]
            by_block[part] = (solved.reshape(-1, n_shared) @ corner).reshape(solved.shape)
        return cls(panel, roots)

    def diagonal(self) -> Floats:
        """Return the variance of each coefficient."""
        variances = np.einsum("ij,ij->i", self.shared, self.shared)
        variances[self.shared.shape[1] :] += np.einsum("bij,bij->bi", self.blocks, self.blocks).ravel()
        return np.asarray(variances)

    def times(self, vector: Floats) -> Floats:
        """Return V times a vector."""
        n_shared = self.shared.shape[1]
        product = self.shared @ (vector @ self.shared)
        own = vector[n_shared:].reshape(*self.blocks.shape[:2], 1)
        product[n_shared:] += (self.blocks @ (self.blocks.swapaxes(1, 2) @ own)).ravel()
        return np.asarray(product)

    def variances(self, rows: sparse.csr_array) -> Floats:
        """Return g'Vg for each row g of a matrix."""
        parts = list(batches(rows.shape[0], self.shared.shape[1]))
        if len(parts) > 1:
            return np.concatenate([self.variances(rows[part]) for part in parts])
        stop_if_cancelled()
        shared, own = rows @ self.shared, rows @ self.block_root
        own.data **= 2
        return np.asarray(np.einsum("ij,ij->i", shared, shared) + own @ np.ones(own.shape[1]))

    @cached_property
    def block_root(self) -> sparse.csr_array:
        """B, with a row for every coefficient."""
        (n_rows, n_shared), (n_blocks, size, _) = self.shared.shape, self.blocks.shape
        places = np.arange(n_blocks * size).reshape(n_blocks, 1, size).repeat(size, axis=1)
        starts = size * np.maximum(np.arange(n_rows + 1) - n_shared, 0)
        return sparse.csr_array((self.blocks.ravel(), places.ravel(), starts), shape=(n_rows, n_blocks * size))


def batches(n_items: int, entries_each: int) -> Iterator[slice]:
    """Cut some items into runs whose arrays take little memory."""
    length = max(1, _ENTRIES_AT_ONCE // entries_each)
    return (slice(start, start + length) for start in range(0, n_items, length))
