"""Covariates as the columns of an additive model, over the cells of people who share their values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse.arrays import Flags, Floats, Indices
from mse.errors import MSEError
from mse.methods.horvitz_thompson.covariate_kinds import Covariate

_SPLINES = 10
_STEPS = 128
_MOST_COLUMNS = 200
_MOST_ENTRIES = 30_000_000


@dataclass(frozen=True)
class Design:
    """The columns of the model, with a row for each cell.

    Attributes
    ----------
    plain : ndarray or None
        The intercept, the categories and the straight lines. None if each cell has its own parameter.
    curves : tuple of ndarray
        For each smooth covariate, columns whose coefficients' sum of squares is the roughness of its curve.
    """

    plain: Floats | None = None
    curves: tuple[Floats, ...] = ()

    def rows(self, kept: Flags) -> "Design":
        """Return the design of some cells."""
        return self if self.plain is None else Design(self.plain[kept], tuple(curve[kept] for curve in self.curves))


def lay_out(covariates: Sequence[Covariate], people: np.ndarray) -> tuple[Design, Indices]:
    """Return the design and each stratum's cell, given the number of people in each stratum."""
    columns = [_rounded(each.values, people) if each.smooth else each.values for each in covariates]
    cells = np.zeros(len(people), dtype=np.intp)
    for column in columns:
        codes = np.unique(column, return_inverse=True)[1]
        cells = np.unique(cells * (codes.max() + 1) + codes, return_inverse=True)[1]
    if len(covariates) < 2 and not any(each.smooth for each in covariates):
        return Design(), cells
    first = np.unique(cells, return_index=True)[1]
    _check_size(covariates, len(first))
    plain, curves = [np.ones(len(first))], []
    for covariate, column in zip(covariates, columns, strict=True):
        values = column[first]
        if not covariate.smooth:
            plain.extend(values == level for level in np.unique(values)[1:])
            continue
        blank = np.isnan(values)
        if blank.any():
            plain.append(blank)
        points, which = np.unique(values[~blank], return_inverse=True)
        if len(points) > 1:
            basis = _basis((points - points[0]) / (points[-1] - points[0]))
            filled = np.zeros((len(first), basis.shape[1]))
            filled[~blank] = basis[which]
            plain.append(filled[:, 0])
            if len(points) > 2:
                curves.append(filled[:, 1:])
    return Design(np.column_stack(plain), tuple(curves)), cells


def _check_size(covariates: Sequence[Covariate], n_cells: int) -> None:
    widths = [_SPLINES if each.smooth else len(each.labels) - 1 for each in covariates]
    if sum(widths) > _MOST_COLUMNS or sum(widths) * n_cells > _MOST_ENTRIES:
        raise MSEError(
            f"The model would have {sum(widths) + 1:,} columns for {n_cells:,} combinations of covariates, too many to "
            f"fit; {covariates[int(np.argmax(widths))].name} brings the most. Use fewer or coarser covariates."
        )


def _rounded(values: Floats, people: np.ndarray) -> Floats:
    """Move each value to the mean of a narrow bin, so that the time of a fit does not grow with the people."""
    known = ~np.isnan(values)
    points, which = np.unique(values[known], return_inverse=True)
    if len(points) <= 2 * _STEPS:
        return values
    weights = np.bincount(which, people[known])
    # Each bin is narrow both in people and in distance, so a long tail keeps its detail.
    by_people = (np.cumsum(weights) - weights / 2) / weights.sum()
    by_distance = (points - points[0]) / (points[-1] - points[0])
    bins = np.unique(np.floor(_STEPS * by_people) + np.floor(_STEPS * by_distance), return_inverse=True)[1]
    rounded = values.copy()
    rounded[known] = (np.bincount(bins, weights * points) / np.bincount(bins, weights))[bins[which]]
    return rounded


def _basis(points: Floats) -> Floats:
    """Return a straight line at points from 0 to 1, and then the columns of a spline that bend."""
    # statsmodels takes a second to import.
    from statsmodels.gam.smooth_basis import UnivariateBSplines

    line = points - points.mean()
    if len(points) == 2:
        return line[:, None]
    size = min(_SPLINES, len(points))
    splines = UnivariateBSplines(points, df=size, degree=min(3, size - 1), include_intercept=True)
    roughness, shapes = np.linalg.eigh(splines.cov_der2)
    # The first two shapes are the straight lines, which have no roughness.
    bends = splines.basis @ shapes[:, 2:] / np.sqrt(np.maximum(roughness[2:], 1e-15 * roughness[-1]))
    bends -= bends.mean(axis=0) + np.outer(line, line @ bends) / (line @ line)
    return np.column_stack([line, bends / np.abs(bends).max()])
