"""A design whose many groups of strata have parameters of their own, beside a few that all share.

X'WX is then block diagonal with a border. Solving each block first costs time in proportion to the groups.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from mse.arrays import Flags, Floats, Indices
from mse.design.base import FreeDirections, dense
from mse.design.crossed import ColumnsDesign, intersect, unite
from mse.design.crossed_columns import Columns, Crossing, contrast_sets, covariates_of, list_sets, membership, on_all
from mse.design.gathered import Places
from mse.design.levels import Levels
from mse.design.symmetric import factored, independent_columns

_FEWEST_ABSORBED = 16


@dataclass(frozen=True)
class Absorption:
    """A model's terms: those of lists that each group of the covariates ``by`` has as its ``own``, and the rest."""

    by: int
    own: list[int]
    shared: list[int]

    @classmethod
    def of(cls, terms: Sequence[int], n_lists: int, levels: Levels) -> "Absorption":
        """Choose the covariates whose groups have the most parameters of their own, or none if those are few."""
        crossed: dict[int, list[int]] = {}
        for term in terms:
            crossed.setdefault(term >> n_lists, []).append(term % (1 << n_lists))
        saved = {by: len(crossed[by]) * levels.n_groups(by) for by in sorted(crossed) if levels.n_groups(by) > 1}
        by = max(saved, key=saved.__getitem__, default=0)
        if saved.get(by, 0) < _FEWEST_ABSORBED:
            return cls(0, [], list(terms))
        shared = [term for term in terms if term % (1 << n_lists) not in crossed[by] or term >> n_lists & ~by]
        return cls(by, crossed[by], shared)


class AbsorbedDesign(ColumnsDesign):
    """Each own term's column for every group, followed by the ``shared`` columns."""

    def __init__(self, shared: Columns, absorption: Absorption, levels: Levels) -> None:
        n_lists, by = shared.n_lists, absorption.by
        self.absorption, self.levels, self.groups = absorption, levels, levels.groups(by)
        self.n_own, self.n_groups, self.n_shared = len(absorption.own), levels.n_groups(by), len(shared)
        self.n_absorbed = self.n_own * self.n_groups
        own_term, group = np.divmod(np.arange(self.n_absorbed), self.n_groups)
        own_lists = list_sets(absorption.own, n_lists)
        strata, *products = _sets_of_strata(covariates_of(absorption.shared, n_lists), by, levels)
        columns = Columns(
            n_lists,
            strata,
            np.append(shared.strata.shape[1] + group, shared.strata_set),
            np.append(own_lists[own_term], shared.list_set),
            np.append(own_term, self.n_own + shared.term),
        )
        super().__init__(columns, [term | by << n_lists for term in absorption.own] + absorption.shared, levels)
        self._place_products(shared, own_lists, *products)

    def _place_products(self, shared: Columns, own_lists: Indices, strata: Any, of_strata: Any, of_groups: Any) -> None:
        unions, of_lists = unite(np.append(own_lists, shared.list_set))
        self.products = Crossing(strata, unions, shared.n_lists)
        own, sets = self.n_own, shared.strata_set
        blocks = of_groups[0] * len(unions) + of_lists[:own, :own, None]
        border = of_groups[sets, None] * len(unions) + of_lists[own:, :own, None]
        corner = of_strata[sets][:, sets] * len(unions) + of_lists[own:, own:]
        self.blocks, self.border, self.corner = (Places(at, self.products.count) for at in (blocks, border, corner))

    @property
    def matrix(self) -> sparse.csr_array:
        sets, place = np.unique(self.columns.list_set, return_inverse=True)
        every = sparse.kron(self.columns.strata, on_all(self.columns.n_lists, sets).astype(float), format="csr")
        return sparse.csr_array(every)[:, self.columns.strata_set * len(sets) + place]

    @property
    def width(self) -> int:
        return max(
            self.shape[0], self.products.count, *(at.index.size for at in (self.blocks, self.border, self.corner))
        )

    def information(self, weights: Floats) -> "Bordered":
        return Bordered(self, self.products.sums(weights))

    def independent(self, live: Flags) -> Flags:
        sums = self.products.sums(live.astype(float))
        own = independent_columns(self.own_blocks(sums)).reshape(self.n_absorbed, -1)
        active = np.concatenate([own, np.ones((self.n_shared, own.shape[1]), dtype=bool)])
        if self.active is not None:
            active &= self.active
        parts = Bordered(self.using(active), sums)
        active[self.n_absorbed :] &= independent_columns(parts.complement, parts.sizes)
        return active

    def free_directions(self, fit: int, fixed: Flags) -> FreeDirections:
        weights = fixed[:, None].astype(float)
        kept = self.take(np.array([fit])).independent(fixed[:, None])
        spanned = np.flatnonzero(self.columns_of(fit) & ~kept[:, 0])
        # Each such column, less what the kept ones give for it, is a direction. Groups share no cell, so one solution
        # serves an own term's columns in all of them.
        local = spanned < self.n_absorbed
        kinds, kind = np.unique(np.where(local, spanned // self.n_groups, spanned), return_inverse=True)
        basis = np.zeros((self.shape[1], len(kinds), 1))
        basis[spanned, kind] = 1.0
        if len(kinds):
            basis -= self.using(kept).information(weights).solve(self.project(weights[:, None] * self.predict(basis)))
        return FreeDirections(basis[:, :, 0], int(np.count_nonzero(kinds < self.n_own)))

    def homes(self, targets: Any) -> Indices:
        # The first own term is the intercept, which is 1 in the group of an unobserved cell.
        of_targets = np.rint(targets[: self.n_groups].T @ np.arange(self.n_groups)).astype(np.intp)
        return np.append(self.groups.repeat(2**self.columns.n_lists - 1), of_targets)

    def own_blocks(self, sums: Floats) -> Floats:
        """Return each group's X'WX over its own columns, as (own, own, groups × fits)."""
        blocks = sums[self.blocks.index].reshape(self.n_own, self.n_own, -1)
        if self.active is not None:
            _isolate(blocks, self.active[: self.n_absorbed].reshape(self.n_own, -1))
        return blocks


class Bordered:
    """The information: blocks D, border B, and the complement C − B'D⁻¹B of the shared columns.

    Inside this class the fits are on the first axis, so that the products are matrix products.
    """

    def __init__(self, design: AbsorbedDesign, sums: Floats) -> None:
        self._design, own, active = design, design.n_own, design.active
        if active is not None:
            sums = np.broadcast_to(sums, (len(sums), active.shape[1]))
        blocks, corner, fits = design.own_blocks(sums), sums[design.corner.index], sums.shape[1]
        inverses = 1 / blocks if own == 1 else factored(blocks).solve(np.eye(own)[:, :, None])
        self._inverses = np.ascontiguousarray(inverses.reshape(own, own, -1, fits).transpose(3, 0, 1, 2))
        border = sums.T.take(design.border.index, axis=1).reshape(fits, design.n_shared, design.n_absorbed)
        if active is not None:
            border *= active.T[:, None, : design.n_absorbed] & active.T[:, design.n_absorbed :, None]
            _isolate(corner, active[design.n_absorbed :])
        self._solved_border = self._solve_blocks(border)
        self.sizes = np.einsum("iif->if", corner)
        self.complement = corner - (border @ self._solved_border.swapaxes(1, 2)).transpose(1, 2, 0)

    def solve(self, right: Floats) -> Floats:
        design, fits = self._design, len(self._inverses)
        if right.ndim == 2:
            return self.solve(right[:, :, None])[:, :, 0] if fits == 1 else self.solve(right[:, None])[:, 0]
        if design.active is not None:
            right = right * design.active[:, None]
        own = np.ascontiguousarray(right[: design.n_absorbed].T)
        shared = self._shared.solve(right[design.n_absorbed :] - (own @ self._solved_border.swapaxes(1, 2)).T)
        own = self._solve_blocks(own) - np.ascontiguousarray(shared.T) @ self._solved_border
        return np.concatenate([np.ascontiguousarray(own.T), shared])

    def quadratic(self) -> Floats:
        design, shared = self._design, self._shared.solve(np.eye(self._design.n_shared)[:, :, None])
        mixed = np.ascontiguousarray(shared.T) @ self._solved_border
        by_group = (len(mixed), design.n_shared, design.n_own, design.n_groups)
        own = self._inverses + np.einsum(
            "fqig,fqjg->fijg", mixed.reshape(by_group), self._solved_border.reshape(by_group)
        )
        factors = design.corner.add_up(shared) + design.blocks.add_up(np.moveaxis(own, 0, -1))
        factors -= 2 * design.border.add_up(np.moveaxis(mixed, 0, -1))
        return design.products.combine(factors)

    def of_targets(self, targets: sparse.csc_array) -> tuple[Floats, Floats, Floats]:
        """Return u, w and d for the strata's unobserved cells, each as (n, strata, fits).

        For two strata, x0'Vx0 is the product u'w, to which d is added if they are in one group.
        """
        design = self._design
        shared = dense(targets[design.n_absorbed :])[:, :, None]
        if design.active is not None:
            shared = shared * design.active[design.n_absorbed :, None]
        beyond_group = shared - self._solved_border[:, :, design.groups].transpose(1, 2, 0)
        return beyond_group, self._shared.solve(beyond_group), self._inverses[:, 0, 0, design.groups].T[None]

    @cached_property
    def _shared(self) -> Any:
        return factored(self.complement)

    def _solve_blocks(self, rows: Floats) -> Floats:
        """Multiply rows, given as (fits, m, absorbed columns), by the inverse of the blocks."""
        own, groups = self._inverses.shape[2:]
        by_group = rows.reshape(*rows.shape[:2], own, groups)
        if rows.shape[1] > groups:
            solved = (self._inverses.transpose(0, 3, 1, 2) @ by_group.transpose(0, 3, 2, 1)).transpose(0, 3, 2, 1)
        else:
            solved = np.einsum("...ijg,...mjg->...mig", self._inverses, by_group)
        return np.asarray(solved).reshape(*solved.shape[:2], own * groups)


@lru_cache(maxsize=1)
def _sets_of_strata(covariate_sets: tuple[int, ...], by: int, levels: Levels) -> tuple[Any, Any, Indices, Indices]:
    """Return the sets of strata of the columns, and those of their products.

    Then follows which of the latter belongs to each pair of shared sets, and to each shared set in each group.
    """
    shared, groups = contrast_sets(covariate_sets, levels), levels.groups(by)
    intersections, of_strata = intersect(shared)
    in_groups, of_groups = _split_by_group(shared, groups)
    of_columns = sparse.hstack([shared, membership([groups], [levels.n_groups(by)])], format="csr")
    of_products = sparse.hstack([intersections, in_groups], format="csr")
    return of_columns, of_products, of_strata, of_groups + intersections.shape[1]


def _split_by_group(strata: sparse.csr_array, groups: Indices) -> tuple[sparse.csr_array, Indices]:
    """Return the parts of these sets that lie in each group, and which part each set has in each group.

    The last part is empty, and stands for all that are.
    """
    n_groups, entries = int(groups.max()) + 1, strata.tocoo()
    pairs, part = np.unique(entries.col.astype(np.intp) * n_groups + groups[entries.row], return_inverse=True)
    index = np.full(strata.shape[1] * n_groups, len(pairs))
    index[pairs] = np.arange(len(pairs))
    parts = sparse.csr_array((entries.data, (entries.row, part)), shape=(len(groups), len(pairs) + 1))
    return parts, index.reshape(-1, n_groups)


def _isolate(matrices: Floats, active: Flags) -> None:
    """Put the identity in the rows and columns that are not active."""
    matrices *= active[:, None] & active
    np.einsum("iif->if", matrices)[~active] = 1.0
