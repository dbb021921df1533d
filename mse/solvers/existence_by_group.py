"""The exact tests of existence for one fit of a design, cut into the smallest problems and remembered.

Many cells move alike, and need one row between them. Each group of an absorbed design has directions of its own, so it
is a small problem apart, unless a shared direction ties the groups together. Groups that are alike count once.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from mse.arrays import Flags, Floats, Indices
from mse.design.base import Design, FreeDirections, chunks
from mse.solvers.existence import NOTHING, receding_among, statuses_among

_MOST_VERDICTS = 20_000
_MOST_BYTES = 20_000_000
_FEW_ROWS = 255

# From the slopes of some rows, and flags for those that are targets, an answer for each row.
Question = Callable[[Floats, Flags], NDArray[np.int8]]


def receding_cells(design: Design, fit: int, filled: Flags, known: Flags) -> Flags:
    """Flag the cells whose fitted count is 0. Those that are ``known`` to recede constrain no direction."""

    def decide() -> Flags:
        receding, empty = known.copy(), np.flatnonzero(~filled & ~known)
        no_targets = np.zeros((design.shape[1], 0))
        receding[empty] = _ask(_recedes, design, design.free_directions(fit, filled), empty, no_targets)
        return receding

    return _remembered(design, (design.columns_of(fit), filled, known), decide)


def statuses(design: Design, fit: int, live: Flags, receding: Flags, targets: Any) -> NDArray[np.int8]:
    """Return the status of each target, given as (parameters, targets), when the live cells stay and these recede."""

    def decide() -> NDArray[np.int8]:
        cells = np.flatnonzero(receding)
        return _ask(_status, design, design.free_directions(fit, live), cells, targets)[len(cells) :]

    held = (targets,) if isinstance(targets, np.ndarray) else (targets.indptr, targets.indices)
    return _remembered(design, ("status", design.columns_of(fit), live, receding, *held), decide)


def _remembered(design: Design, arrays: tuple[Any, ...], decide: Callable[[], Any]) -> Any:
    key = tuple(np.asarray(array).tobytes() for array in arrays)
    verdict = design.verdicts.get(key)
    if verdict is None:
        if len(design.verdicts) > min(_MOST_VERDICTS, _MOST_BYTES / sum(map(len, key))):
            design.verdicts.clear()
        verdict = design.verdicts[key] = decide()
    return verdict


def _recedes(slopes: Floats, is_target: Flags) -> NDArray[np.int8]:
    return receding_among(slopes).astype(np.int8)


def _status(slopes: Floats, is_target: Flags) -> NDArray[np.int8]:
    found = np.zeros(len(slopes), dtype=np.int8)
    found[is_target] = statuses_among(slopes[~is_target], slopes[is_target])
    return found


def _ask(question: Question, design: Design, free: FreeDirections, cells: Indices, targets: Any) -> NDArray[np.int8]:
    """Answer a question for some cells, and then for the targets."""
    is_target = np.arange(len(cells) + targets.shape[1]) >= len(cells)
    if not free.basis.size:
        return np.zeros(len(is_target), dtype=np.int8)
    if free.n_local:
        slopes = _slopes(design, free.basis, cells, targets)
        homes = design.homes(targets)[np.append(cells, design.shape[0] + np.arange(targets.shape[1]))]
        return _ask_by_group(question, slopes, is_target, homes, free.n_local)
    if len(is_target) <= _FEW_ROWS:
        return question(_slopes(design, free.basis, cells, targets), is_target)
    # Rows with the same slopes along two arbitrary directions have the same slopes along all.
    arbitrary = free.basis @ np.random.default_rng(0).normal(size=(free.basis.shape[1], 2))
    marks = _slopes(design, arbitrary, cells, targets).round(8)
    _, first, same = np.unique(
        marks[:, 0] + 1j * (marks[:, 1] + 1e4 * is_target), return_index=True, return_inverse=True
    )
    rows = np.sort(first)
    slopes = _slopes(design, free.basis, cells[rows[~is_target[rows]]], targets[:, rows[is_target[rows]] - len(cells)])
    return question(slopes, is_target[rows])[np.searchsorted(rows, first)][same]


def _slopes(design: Design, basis: Floats, cells: Indices, targets: Any) -> Floats:
    slopes = np.empty((len(cells) + targets.shape[1], basis.shape[1]))
    for part in chunks(basis.shape[1], design.shape[0]):
        slopes[: len(cells), part] = design.predict(basis[:, part])[cells]
    slopes[len(cells) :] = targets.T @ basis
    return slopes


def _ask_by_group(
    question: Question, slopes: Floats, is_target: Flags, homes: Indices, n_local: int
) -> NDArray[np.int8]:
    """Answer a question in which each group is free by itself along the first ``n_local`` directions."""
    slopes[np.abs(slopes) < NOTHING] = 0.0
    answers, rows = np.zeros(len(slopes), dtype=np.int8), slopes.any(axis=1)
    # A shared direction that moves no target, and its cells all one way, takes those cells out of the problem.
    for column in slopes.T[n_local:]:
        if not column[is_target].any() and ((column >= 0).all() or (column <= 0).all()):
            answers[column != 0] = 1
            rows &= column == 0
    alike = _alike_groups(np.column_stack([slopes.round(9) + 0.0, is_target]), homes, np.flatnonzero(rows))
    if not slopes[rows, n_local:].any():
        for groups in alike:
            answers[groups] = question(slopes[groups[0], :n_local], is_target[groups[0]])
        return answers
    local = [slopes[groups[0], :n_local] for groups in alike]
    examples = np.concatenate([groups[0] for groups in alike])
    tied = np.hstack([block_diag(*(part[:, part.any(axis=0)] for part in local)), slopes[examples, n_local:]])
    ends = np.cumsum([len(part) for part in local])
    for groups, found in zip(alike, np.split(question(tied, is_target[examples]), ends[:-1]), strict=True):
        answers[groups] = found
    return answers


def _alike_groups(values: Floats, homes: Indices, rows: Indices) -> list[Indices]:
    """Sort some rows into the groups that have the same values, each as (groups, rows of a group)."""
    rows = rows[np.argsort(homes[rows], kind="stable")]
    values, starts = values[rows], np.flatnonzero(np.diff(homes[rows], prepend=-1)).tolist()
    alike: dict[bytes, list[Indices]] = {}
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        alike.setdefault(values[start:end].tobytes(), []).append(rows[start:end])
    return [np.array(groups) for groups in alike.values()]
