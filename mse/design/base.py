"""What modifiers and solvers may ask of a design matrix X, for many fits at once.

Fits lie on the last axis of every array: counts are (cells, fits) and coefficients (parameters, fits).
"""

import copy
from abc import ABC, abstractmethod
from typing import Any, Protocol, Self

import numpy as np

from mse.arrays import Flags, Floats, Indices


class Information(Protocol):
    """X' diag(weights) X for each fit, with V its inverse."""

    def solve(self, right: Floats) -> Floats:
        """Return V times each right-hand side, (parameters, fits) or (parameters, m, fits)."""

    def quadratic(self) -> Floats:
        """Return x'Vx for each cell."""


class Design(ABC):
    """A design matrix, of which each fit may use its own columns.

    Attributes
    ----------
    matrix : ndarray or sparse array
        X, with every column.
    active : ndarray or None
        Flags for the columns that each fit uses; None if every fit uses all. Other coefficients stay 0.
    width : int
        The size of the largest array that one fit needs, which sets how many are solved together.
    verdicts : dict
        What the exact existence tests have found, by columns and empty cells.
    """

    matrix: Any
    width: int
    verdicts: dict[Any, Any]
    active: Flags | None = None

    @abstractmethod
    def information(self, weights: Floats) -> Information:
        """Factor X' diag(weights) X, which must have full rank on each fit's columns."""

    @abstractmethod
    def independent(self, live: Flags) -> Flags:
        """Flag, among each fit's columns, a basis for those columns on its live cells."""

    @abstractmethod
    def empty_margins(self, filled: Flags) -> Flags:
        """Flag the cells of each margin of the model that holds no filled cell. Their fitted count is 0."""

    def predict(self, coefficients: Floats) -> Floats:
        """Return X times the coefficients."""
        flat = self.matrix @ coefficients.reshape(len(coefficients), -1)
        return np.asarray(flat).reshape(-1, *coefficients.shape[1:])

    def project(self, values: Floats) -> Floats:
        """Return X' times the values."""
        flat = self.matrix.T @ values.reshape(len(values), -1)
        return np.asarray(flat).reshape(-1, *values.shape[1:])

    def unweighted(self) -> Information:
        """Factor X'X."""
        return self.information(np.ones((self.matrix.shape[0], 1 if self.active is None else self.active.shape[1])))

    def using(self, active: Flags | None) -> Self:
        """Return the design with these columns for each fit."""
        other = copy.copy(self)
        other.active = active
        return other

    def take(self, fits: Indices) -> Self:
        """Return the design of some of the fits."""
        return self if self.active is None else self.using(self.active.take(fits, axis=1))

    def columns_of(self, fit: int) -> Flags:
        """Flag one fit's columns."""
        return np.ones(self.matrix.shape[1], dtype=bool) if self.active is None else self.active[:, fit]

    def matrix_of(self, fit: int) -> Any:
        """Return one fit's X, dense or sparse."""
        return self.matrix if self.active is None else self.matrix[:, np.flatnonzero(self.active[:, fit])]


def dense(matrix: Any) -> Floats:
    """Return a dense or sparse matrix as an ndarray."""
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)


def take_fits(values: Floats, fits: Indices) -> Floats:
    """Return some fits' values, from an array that may hold one value for all."""
    return values if values.shape[-1] == 1 else values.take(fits, axis=-1)
