"""The design of the complete table, held as one dense block for each group of places."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from mse.arrays import Flags, Floats, Indices
from mse.design.models import Model, family_columns
from mse.design.terms import ordered, positions
from mse.methods.incomplete.arrow import Arrow, Inverse, NullSpace
from mse.methods.incomplete.observations import Observations, sum_by
from mse.methods.incomplete.routing import UnsuitableTableError

# These two keep a fit within 2 GB.
MOST_ENTRIES = 15_000_000
MOST_WIDTH = 2_000


@dataclass(frozen=True, eq=False)
class Grouping:
    """Which coefficients belong to one group of strata, and which are shared.

    Attributes
    ----------
    groups : ndarray
        The group of each stratum.
    owners : ndarray
        The group of each coefficient, or −1 if it is shared.
    n_groups, n_own, n_shared, n_rows : int
        A group with fewer own coefficients or fewer rows than the largest is padded, and so is an empty border.
    """

    groups: Indices
    owners: Indices
    n_groups: int
    n_own: int
    n_shared: int
    n_rows: int

    @classmethod
    def cheapest(cls, observations: Observations, columns: Indices) -> "Grouping":
        """Choose the grouping in which a step of a fit costs least, or refuse if even that is too large."""
        strata, features = np.nonzero(columns >= 0)
        used, stratum_of_cell = columns[strata, features], observations.stratum_of(observations.observable)
        first_cells = observations.weights.indices[observations.weights.indptr[:-1]]
        of_rows = np.append(stratum_of_cell, stratum_of_cell[first_cells[observations.sizes > 1]])
        options = []
        for groups in observations.groupings:
            owners = np.full(used.max() + 1, -1)
            owners[used] = groups[strata]
            owners[used[owners[used] != groups[strata]]] = -1
            n_own, n_shared = np.bincount(owners[owners >= 0]).max(initial=1), max(int(np.sum(owners < 0)), 1)
            n_rows = np.bincount(groups[of_rows]).max()
            options.append(cls(groups, owners, int(groups.max()) + 1, int(n_own), n_shared, int(n_rows)))
        best = min(options, key=lambda option: option.entries * option.width)
        check_entries(best.entries)
        if best.width > MOST_WIDTH:
            raise UnsuitableTableError(
                f"solves at most {MOST_WIDTH:,} coefficients together, and this model has {best.width:,}, "
                "so use fewer covariates or coarser ones, above all among those with blanks"
            )
        return best

    @property
    def width(self) -> int:
        return self.n_own + self.n_shared

    @property
    def entries(self) -> int:
        return self.n_groups * (self.n_rows + self.n_own) * self.width


def check_entries(entries: int) -> None:
    """Refuse a design that is too large to hold."""
    if entries > MOST_ENTRIES:
        raise UnsuitableTableError(
            f"holds at most {MOST_ENTRIES:,} entries of a design, and this one needs {entries:,} or more, "
            "so use fewer covariates, coarser ones or fewer lists"
        )


class GroupedDesign:
    """A design X in which each column is a function of the pattern in some strata, and 0 in the others.

    Parameters
    ----------
    observations : Observations
    functions : ndarray
        (patterns of a stratum, features).
    columns : ndarray
        The column that each feature has in each stratum, or −1 for none, as (strata, features).

    Attributes
    ----------
    matrix, targets : sparse array
        The rows of X for the observable cells, and for the unobserved ones.
    positions : ndarray
        Where each of the ``columns`` stands among the coefficients.
    padding : ndarray
        Flags the coefficients that are no column's. They stay 0.
    """

    def __init__(self, observations: Observations, functions: Floats, columns: Indices) -> None:
        self.observations = observations
        self.grouping = grouping = Grouping.cheapest(observations, columns)
        shared, ranks = grouping.owners < 0, ranks_in(grouping.owners + 1)
        self.positions = np.where(shared, grouping.n_groups, grouping.owners) * grouping.n_own + ranks
        self.padding = np.ones(grouping.n_groups * grouping.n_own + grouping.n_shared, dtype=bool)
        self.padding[self.positions] = False

        def rows_of(cells: Indices) -> sparse.csr_array:
            own, values = columns[observations.stratum_of(cells)], functions[cells % len(functions)]
            kept = (own >= 0) & (values != 0)
            starts = np.append(0, kept.sum(axis=1).cumsum())
            return sparse.csr_array((values[kept], self.positions[own[kept]], starts), (len(cells), len(self.padding)))

        self.matrix, self.targets = rows_of(observations.observable), rows_of(observations.unobserved)
        self.transposed = self.matrix.T

        # An observation of one cell has that cell's row of X. Only the others need rows of their own.
        weights, of_cells = observations.weights, grouping.groups[observations.stratum_of(observations.observable)]
        first_cells = weights.indices[weights.indptr[:-1]]
        self._single, mixed = np.flatnonzero(observations.sizes == 1), np.flatnonzero(observations.sizes > 1)
        self._cell_of_single = first_cells[self._single]
        self._mixed = mixed[np.argsort(of_cells[first_cells[mixed]], kind="stable")]
        self._cell_slots, self._n_cells = _slots(of_cells)
        self._mixed_slots, self._n_mixed = _slots(of_cells[first_cells[self._mixed]])
        lengths = np.zeros(grouping.n_groups * self._n_mixed, dtype=np.intp)
        lengths[self._mixed_slots] = observations.sizes[self._mixed]
        self._link_starts = np.append(0, lengths.cumsum())
        shifts = weights.indptr[self._mixed] - self._link_starts[self._mixed_slots]
        self._links = np.arange(self._link_starts[-1]) + shifts.repeat(observations.sizes[self._mixed])
        self._link_slots = self._cell_slots[weights.indices[self._links]]

    @cached_property
    def blocks(self) -> Floats:
        """The rows of the observable cells, as (groups, cells, own and shared columns)."""
        n_groups, n_own, matrix = self.grouping.n_groups, self.grouping.n_own, self.matrix
        local = np.append(np.tile(np.arange(n_own), n_groups), np.arange(n_own, self.grouping.width))
        blocks = np.zeros((n_groups * self._n_cells, self.grouping.width))
        blocks[self._cell_slots.repeat(np.diff(matrix.indptr)), local[matrix.indices]] = matrix.data
        return blocks.reshape(n_groups, self._n_cells, -1)

    @property
    def independent_groups(self) -> bool:
        """Whether the groups share no coefficient."""
        return bool((self.grouping.owners >= 0).all())

    @cached_property
    def unidentified(self) -> NullSpace:
        """The directions that change no observable cell."""
        return self.null_space_of_cells(np.ones(self.matrix.shape[0], dtype=bool))

    def product(self, of_cells: Floats) -> Arrow:
        """Return X' diag(of_cells) X."""
        return Arrow.product(self.blocks, self._laid_out(of_cells), self.grouping.n_own)

    def information(self, of_cells: Floats, shares: Floats, of_observations: Floats) -> Arrow:
        """Return X' diag(of_cells) X + (PX)' diag(of_observations) PX. ``shares`` are the entries of P."""
        found = self.product(of_cells + self._of_single_cells(of_observations))
        if not len(self._mixed):
            return found
        weights = np.zeros((self.grouping.n_groups, self._n_mixed))
        weights.flat[self._mixed_slots] = of_observations[self._mixed]
        return found + Arrow.product(self._mixed_rows(shares), weights, self.grouping.n_own)

    def null_space(self, shares: Floats, held: Flags | None = None) -> NullSpace:
        """Return the null space of PX, among the coefficients that are not ``held``."""
        recorded = self._of_single_cells(shares[self.observations.weights.indptr[:-1]]) > 0
        rows = self.blocks * self._laid_out(recorded)[:, :, None]
        if len(self._mixed):
            rows = np.concatenate([rows, self._mixed_rows(shares)], axis=1)
        return NullSpace.of(rows, self.grouping.n_own, self.padding if held is None else self.padding | held)

    def null_space_of_cells(self, cells: Flags) -> NullSpace:
        """Return the null space of the rows of some observable cells."""
        return NullSpace.of(self.blocks * self._laid_out(cells)[:, :, None], self.grouping.n_own, self.padding)

    def least_squares(self, values: Floats, weights: Floats, precisions: Floats | float = 0.0) -> Floats:
        """Return the coefficients that bring Xβ nearest to a value for each observable cell."""
        inverse: Inverse = self.product(weights).inverse(self.padding + precisions, 1e-10 * weights.sum())
        return inverse.times(self.transposed @ (weights * values))

    def _laid_out(self, of_cells: np.ndarray) -> Floats:
        laid_out = np.zeros(self.grouping.n_groups * self._n_cells)
        laid_out[self._cell_slots] = of_cells
        return laid_out.reshape(self.grouping.n_groups, -1)

    def _of_single_cells(self, of_observations: Floats) -> Floats:
        return sum_by(self._cell_of_single, of_observations[self._single], self.matrix.shape[0])

    def _mixed_rows(self, shares: Floats) -> Floats:
        rows = self.blocks.reshape(-1, self.grouping.width)
        shape = (len(self._link_starts) - 1, len(rows))
        mixing = sparse.csr_array((shares[self._links], self._link_slots, self._link_starts), shape)
        return np.asarray(mixing @ rows).reshape(self.grouping.n_groups, self._n_mixed, -1)


def design_of(observations: Observations, model: Model) -> GroupedDesign:
    """Lay out a log-linear model. One that names no covariate has its own coefficients in every stratum."""
    n_lists, n_strata, terms = len(model.lists), len(observations.strata), [0, *ordered(model.terms)]
    check_entries((n_strata << n_lists) * len(terms))
    marks = observations.marks
    functions = [marks[:, positions(term % (1 << n_lists))].prod(axis=1) for term in terms]
    functions += family_columns(model.family, marks).values()
    if not model.covariates:
        columns = np.arange(n_strata * len(functions)).reshape(n_strata, -1)
        return GroupedDesign(observations, np.column_stack(functions), columns)
    contrasts = {own: _contrasts(observations.codes[:, positions(own)]) for own in {term >> n_lists for term in terms}}
    local = np.column_stack([contrasts[term >> n_lists] for term in terms])
    firsts = np.append(0, (local.max(axis=0) + 1).cumsum()[:-1])
    return GroupedDesign(observations, np.column_stack(functions), np.where(local < 0, -1, local + firsts))


def _contrasts(codes: Indices) -> Indices:
    """Number the combinations of some covariates' levels in which none is the first level. The others get −1."""
    chosen, numbers = (codes > 0).all(axis=1), np.full(len(codes), -1)
    numbers[chosen] = 0
    for column in codes[chosen].T:
        numbers[chosen] = np.unique(numbers[chosen] * len(codes) + column, return_inverse=True)[1]
    return numbers


def ranks_in(groups: Indices) -> Indices:
    """Number the members of each group from 0."""
    order, sizes, ranks = np.argsort(groups, kind="stable"), np.bincount(groups), np.empty_like(groups)
    ranks[order] = np.arange(len(groups)) - (sizes.cumsum() - sizes).repeat(sizes)
    return ranks


def _slots(groups: Indices) -> tuple[Indices, int]:
    """Return each member's place in an array that has the same room for every group, and that room."""
    room = int(np.bincount(groups).max(initial=0))
    return groups * room + ranks_in(groups), room
