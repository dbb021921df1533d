"""What modifiers and solvers may ask of a design matrix X, for many fits at once.

Fits lie on the last axis of every array: counts are (cells, fits) and coefficients (parameters, fits).
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from mse.arrays import Flags, Floats, Indices

# Chunks of about this many numbers stay in the processor's cache, and still spread the cost of each numpy call.
_CHUNK_ENTRIES = 1 << 20
_MOST_FITS = 8192


class Information(Protocol):
    """X' diag(weights) X for each fit, with V its inverse."""

    def solve(self, right: Floats) -> Floats:
        """Return V times each right-hand side, (parameters, fits) or (parameters, m, fits)."""

    def quadratic(self) -> Floats:
        """Return x'Vx for each cell."""


class FreeDirections(NamedTuple):
    """Directions of the coefficients that leave some cells unchanged, as the columns of ``basis``.

    Each of the first ``n_local`` columns is a sum of directions, one for each group of an absorbed design.
    """

    basis: Floats
    n_local: int = 0


class Design(ABC):
    """A design matrix, of which each fit may use its own columns.

    Attributes
    ----------
    shape : tuple
        The numbers of cells and of columns.
    active : ndarray or None
        Flags for the columns that each fit uses; None if every fit uses all. Other coefficients stay 0.
    verdicts : dict
        What the exact existence tests have found, by columns and empty cells.
    """

    shape: tuple[int, int]
    verdicts: dict[Any, Any]
    active: Flags | None = None

    @property
    @abstractmethod
    def matrix(self) -> Any:
        """X with every column, dense or sparse. The solvers do without it."""

    @property
    @abstractmethod
    def width(self) -> int:
        """The size of the largest array that one fit needs, which sets how many are solved together."""

    @abstractmethod
    def predict(self, coefficients: Floats) -> Floats:
        """Return X times the coefficients."""

    @abstractmethod
    def project(self, values: Floats) -> Floats:
        """Return X' times the values."""

    @abstractmethod
    def information(self, weights: Floats) -> Information:
        """Factor X' diag(weights) X, which must have full rank on each fit's columns. One column may serve all."""

    @abstractmethod
    def independent(self, live: Flags) -> Flags:
        """Flag, among each fit's columns, a basis for those columns on its live cells."""

    @abstractmethod
    def empty_margins(self, filled: Flags) -> Flags:
        """Flag cells that lie in a margin of the model without a filled cell. Their fitted count is 0."""

    @abstractmethod
    def free_directions(self, fit: int, fixed: Flags) -> FreeDirections:
        """Find the directions of one fit's coefficients that change none of the ``fixed`` cells."""

    def homes(self, targets: Any) -> Indices:
        """Return the group of an absorbed design that each cell belongs to, and then each target."""
        return np.zeros(self.shape[0] + targets.shape[1], dtype=np.intp)

    def unweighted(self) -> Information:
        """Factor X'X."""
        return self.information(np.ones((self.shape[0], 1)))

    def using(self, active: Flags | None) -> Self:
        """Return the design with these columns for each fit."""
        other = copy.copy(self)
        other.active = active
        return other

    def take(self, fits: Indices | slice) -> Self:
        """Return the design of some of the fits."""
        return self if self.active is None else self.using(np.ascontiguousarray(self.active[:, fits]))

    def columns_of(self, fit: int) -> Flags:
        """Flag one fit's columns."""
        return np.ones(self.shape[1], dtype=bool) if self.active is None else self.active[:, fit]

    def matrix_of(self, fit: int) -> Any:
        """Return one fit's X, dense or sparse."""
        return self.matrix if self.active is None else self.matrix[:, np.flatnonzero(self.active[:, fit])]


def dense(matrix: Any) -> Floats:
    """Return a dense or sparse matrix as an ndarray."""
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)


def take_fits(values: Any, fits: Indices | slice) -> Any:
    """Return some fits' values, from an array that may hold one value for all. Its order in memory is kept."""
    if not isinstance(values, np.ndarray) or values.shape[-1] == 1:
        return values
    if isinstance(fits, slice):
        return values[..., fits]
    return values.T[fits].T if values.strides[0] < values.strides[-1] else values.take(fits, axis=-1)


def chunks(count: int, entries: int) -> Iterator[slice]:
    """Cut some fits, each of which needs so many numbers, into even chunks of bounded memory."""
    most = min(max(_CHUNK_ENTRIES // entries, 1), _MOST_FITS)
    n_chunks = -(-count // most)
    return (slice(count * at // n_chunks, count * (at + 1) // n_chunks) for at in range(n_chunks))
