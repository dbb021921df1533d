"""The cells of the complete table whose fitted count is 0, and the status of each unobserved cell."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mse import status as statuses
from mse.arrays import Flags, Floats
from mse.methods.incomplete.grouped_design import GroupedDesign, check_entries
from mse.progress import stop_if_cancelled
from mse.solvers import existence

# A cell counts as filled if it holds more than this share of a person for certain.
FILLED = 1e-3
_ROUND_OFF = 1e-8


def recession(design: GroupedDesign, filled: Flags) -> tuple[Flags, NDArray[np.int8]]:
    """Return flags for the observable cells that recede, and the status of each unobserved cell."""
    dead, status = np.zeros(len(filled), dtype=bool), np.zeros(design.targets.shape[0], dtype=np.int8)
    free = design.null_space_of_cells(filled)
    if not free.size:
        return dead, status
    # Only directions that leave the filled cells alone can recede, and those that share no cell are separate problems.
    slopes, targets = _cleaned(design.matrix @ free.basis), _cleaned(design.targets @ free.basis)
    both = abs(sparse.vstack([slopes, targets], format="csr"))
    _, problems = connected_components(sparse.bmat([[None, both], [both.T, None]]), directed=False)
    of_cells, of_targets, of_directions = np.split(problems, [len(dead), both.shape[0]])
    for problem in np.unique(of_directions):
        stop_if_cancelled()
        cells, own = np.flatnonzero(of_cells == problem), np.flatnonzero(of_targets == problem)
        directions = np.flatnonzero(of_directions == problem)
        check_entries((len(cells) + len(own)) * len(directions))
        if len(cells):
            matrix, rows = slopes[cells][:, directions].toarray(), targets[own][:, directions].toarray()
            dead[cells], status[own] = _solve(matrix, rows)
    status[design.unidentified.moves(design.targets)] = statuses.UNDETERMINED
    return dead, status


def _solve(slopes: Floats, targets: Floats) -> tuple[Flags, NDArray[np.int8]]:
    """Run the linear programmes for some empty cells. Cells that move alike need only one row between them."""
    distinct, same = np.unique(slopes.round(11), axis=0, return_inverse=True)
    dead = existence.receding_cells(distinct, np.zeros(len(distinct), dtype=bool))
    if not len(targets):
        return dead[same.ravel()], np.zeros(0, dtype=np.int8)
    asked, alike = np.unique(targets.round(11), axis=0, return_inverse=True)
    return dead[same.ravel()], existence.statuses(distinct, dead, asked.T)[alike.ravel()]


def _cleaned(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.data[np.abs(matrix.data) < _ROUND_OFF] = 0
    matrix.eliminate_zeros()
    return matrix
