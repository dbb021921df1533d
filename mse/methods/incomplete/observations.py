"""The complete table that an incomplete one hides, and the sums of its cells that were recorded."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from mse.arrays import Flags, Floats, Indices, add_up
from mse.methods.incomplete.censored import Counts
from mse.methods.incomplete.routing import UnsuitableTableError, treatment, unknown_covariates
from mse.table.core import MISSING, Table
from mse.table.gaps import blank_strata, operating_lists, upper_limits
from mse.table.groups import group_name, group_strata
from mse.table.patterns import patterns, possible_patterns
from mse.wording import joined, option

# With the limits of the design, these keep a fit within 2 GB.
MOST_CELLS = 1_000_000
MOST_LINKS = 5_000_000


@dataclass(frozen=True, eq=False)
class Observations:
    """The recorded counts of a table, each as a weighted sum of cells of the complete table.

    A stratum of the complete table has a cell for every pattern, with 0…0 last, and cells are numbered through the
    strata. A place is a combination of the covariates that are never blank.

    Attributes
    ----------
    lists, covariates, unknown : tuple of str
        The last are the covariates whose blanks stand for unknown values.
    strata : tuple of tuple
        Those of the complete table: every place with all levels of the ``unknown`` covariates.
    operating : ndarray
        Whether each list operates in each of those strata.
    recorded : ndarray
        Whether each of the ``unknown`` covariates is known for anybody in the place of each of those strata.
    observable, unobserved : ndarray
        The cells that are on some operating list, and the others.
    weights : sparse array
        W, as (observations, observable cells).
    counts : Counts
    n_shares : int
        How many shares of blanks were estimated from the counts. Each costs a degree of freedom.
    """

    lists: tuple[str, ...]
    covariates: tuple[str, ...]
    unknown: tuple[str, ...]
    strata: tuple[tuple[Any, ...], ...]
    operating: Flags
    recorded: Flags
    observable: Indices
    unobserved: Indices
    weights: sparse.csr_array
    counts: Counts
    n_shares: int

    @property
    def marks(self) -> Floats:
        """The patterns of one stratum's cells, as (cells, lists)."""
        return np.vstack([patterns(len(self.lists)), np.zeros(len(self.lists))])

    @cached_property
    def codes(self) -> Indices:
        """The number of each stratum's level of each covariate, as (strata, covariates)."""
        codes = [group_strata(self, [name])[0] for name in self.covariates]
        return np.array(codes, dtype=np.intp).reshape(len(codes), len(self.strata)).T

    @cached_property
    def groupings(self) -> list[Indices]:
        """Some ways to group the strata so that no observation spans two groups. The finest, by place, comes last."""
        known = [name for name in self.covariates if name not in self.unknown]
        ways = dict.fromkeys([(), *((name,) for name in known), tuple(known)])
        return [group_strata(self, names)[0] for names in ways]

    @cached_property
    def sizes(self) -> Indices:
        """The number of cells in each observation."""
        return np.diff(self.weights.indptr)

    @cached_property
    def spread(self) -> Floats:
        """The count of each observable cell if every observation's midpoint is spread evenly over its cells."""
        shares = (self.counts.lower + self.counts.upper) / 2 / self.sizes
        return sum_by(self.weights.indices, shares.repeat(self.sizes), len(self.observable))

    @property
    def fitted_strata(self) -> Flags:
        """Flags the strata that have cells. `within` leaves the others without."""
        return np.bincount(self.stratum_of(self.unobserved), minlength=len(self.strata)) > 0

    def stratum_of(self, cells: Indices) -> Indices:
        """Return the stratum of each of some cells."""
        return cells >> len(self.lists)

    def by_stratum(self, values: Floats, cells: Indices) -> Floats:
        """Add up a value of each of some cells in every stratum."""
        return sum_by(self.stratum_of(cells), values, len(self.strata))

    def seen_in(self, groups: Indices) -> np.ndarray:
        """Add up the lower limits of the observations that lie wholly inside each group of strata."""
        of_links, starts = groups[self.stratum_of(self.observable)][self.weights.indices], self.weights.indptr[:-1]
        first, last = np.minimum.reduceat(of_links, starts), np.maximum.reduceat(of_links, starts)
        return np.bincount(first, self.counts.lower * (first == last), groups.max() + 1).astype(np.int64)

    def unrecorded(self, name: str, covariates: Sequence[str]) -> Flags:
        """Flag the strata of the groups, by some never-blank covariates, in which ``name`` is known for nobody."""
        groups, _ = group_strata(self, [other for other in covariates if other not in self.unknown])
        return np.asarray(np.bincount(groups, self.recorded[:, self.unknown.index(name)])[groups] == 0)

    def within(self, strata: Flags) -> "Observations":
        """Leave out the cells of the other strata, in which nobody can have been seen."""
        if strata.all():
            return self
        cells = strata[self.stratum_of(self.observable)]
        weights = self.weights[:, np.flatnonzero(cells)]
        rows = np.flatnonzero(np.diff(weights.indptr))
        return replace(
            self,
            observable=self.observable[cells],
            unobserved=self.unobserved[strata[self.stratum_of(self.unobserved)]],
            weights=weights[rows],
            counts=Counts(self.counts.lower[rows], self.counts.upper[rows]),
        )


def sum_by(numbers: Indices, values: Floats, length: int) -> Floats:
    """Add up the values that have the same number. A number that does not occur gets 0."""
    return np.asarray(np.bincount(numbers, values, length), dtype=float)


def observe(table: Table, missing: str) -> Observations:
    """Turn a table into observations. ``missing`` says whether a blank is a category or an unknown value."""
    rows = _Rows(table, missing)
    n_patterns = 2 ** len(table.lists)
    shares = list(rows.shares())
    lower: list[Floats] = []
    upper: list[Floats] = []
    links, n_observations = [], 0
    for blank, share in shares:
        # A block is a place with a recorded pattern. It gives an observation for each combination of the known levels.
        places, recorded = np.nonzero(share)
        combination, n_combinations = rows.combinations(blank)
        first = n_observations + n_combinations * np.arange(len(places))
        cells = (places[:, None] * rows.n_levels + np.arange(rows.n_levels)) * n_patterns + recorded[:, None]
        links.append((share[places, recorded].repeat(rows.n_levels), (first[:, None] + combination).ravel(), cells))
        for limits, given in ((lower, table.counts), (upper, upper_limits(table))):
            limits.append(rows.by_combination(given, blank, places, recorded))
        n_observations += n_combinations * len(places)

    # Each cell of the complete table is recorded with 0 for the lists that do not operate.
    operating = rows.operating.repeat(rows.n_levels, axis=0)
    numbers = (operating @ (1 << np.arange(len(table.lists))[::-1]))[:, None] & np.arange(n_patterns)[::-1]
    observable = np.flatnonzero(numbers)
    recorded_as = (np.arange(len(numbers))[:, None] * n_patterns + n_patterns - 1 - numbers).ravel()[observable]
    recording = sparse.csr_array(
        (np.ones(len(observable)), (recorded_as, np.arange(len(observable)))), shape=(numbers.size, len(observable))
    )
    values, observations, cells = (np.concatenate(part, axis=None) for part in zip(*links, strict=True))
    weights = sparse.csr_array((values, (observations, cells)), shape=(n_observations, numbers.size)) @ recording
    return Observations(
        table.lists,
        table.covariates,
        rows.unknown,
        rows.complete_strata(),
        operating,
        rows.recorded().repeat(rows.n_levels, axis=0),
        observable,
        np.flatnonzero(numbers == 0),
        weights,
        Counts(np.concatenate(lower), np.concatenate(upper)),
        int(sum(np.count_nonzero(share) for _, share in shares) - np.count_nonzero(rows.possible)),
    )


class _Rows:
    """The strata of an incomplete table, each with its place and its levels of the unknown covariates (−1 if blank)."""

    def __init__(self, table: Table, missing: str) -> None:
        self.table, self.unknown = table, unknown_covariates(table, missing)
        self.known = [name for name in table.covariates if name not in self.unknown]
        self.kept = np.ones(len(table.strata), dtype=bool)
        for name in self.known if treatment(missing) == "model" else ():
            # Such a stratum is empty, since the covariate is blank for nobody.
            self.kept &= ~blank_strata(table, name)
        places, values = group_strata(table, self.known)
        used, self.places = np.unique(places[self.kept], return_inverse=True)
        self.place_values = [values[place] for place in used]
        numbered = [self._number_levels(name) for name in self.unknown]
        self.levels = [levels for levels, _ in numbered]
        self.codes = np.array([codes for _, codes in numbered], dtype=np.intp).reshape(-1, len(self.places)).T
        self.n_levels = math.prod(map(len, self.levels))
        self._check_size(len(used) * self.n_levels * (2 ** len(table.lists) - 1), MOST_CELLS, "cells")
        self.operating = self._operating_by_place()
        self.possible = possible_patterns(self.operating)

    def shares(self) -> Iterator[tuple[Flags, Floats]]:
        """Give each set of blank covariates with its share π of every block, as (places, recorded patterns)."""
        middle = (self.table.counts + upper_limits(self.table))[self.kept] / 2
        totals = add_up(middle.T, self.places).T
        cells_per_block, n_links = self.n_levels * 2.0 ** (~self.operating).sum(axis=1), 0
        for blank in np.unique(self.codes < 0, axis=0) if self.unknown else np.zeros((1, 0), dtype=bool):
            share, own = np.zeros(totals.shape), ((self.codes < 0) == blank).all(axis=1)
            np.add.at(share, self.places[own], middle[own] / np.maximum(totals[self.places[own]], 0.5))
            n_links += int(np.count_nonzero(share, axis=1) @ cells_per_block)
            self._check_size(n_links, MOST_LINKS, "links between counts and cells")
            yield blank, share
        # An empty block is one observation, as if everything in it were blank.
        yield np.ones(len(self.unknown), dtype=bool), ((totals == 0) & self.possible) * 1.0

    def combinations(self, blank: Flags) -> tuple[Indices, int]:
        """Number the combinations of the levels that are not blank, for each stratum of a place."""
        every = np.indices([len(levels) for levels in self.levels]).reshape(len(self.levels), self.n_levels).T
        numbers = self._combination(every, blank)
        return numbers, int(numbers.max()) + 1

    def by_combination(self, counts: np.ndarray, blank: Flags, places: Indices, recorded: Indices) -> Floats:
        """Return the counts of some blocks that have these blanks, for every combination of the other levels."""
        own = ((self.codes < 0) == blank).all(axis=1)
        found = np.zeros((len(self.place_values), counts.shape[1], self.combinations(blank)[1]))
        found[self.places[own], :, self._combination(self.codes[own], blank)] = counts[self.kept][own]
        return found[places, recorded].ravel()

    def recorded(self) -> Flags:
        """Say whether each unknown covariate is known for anybody in each place."""
        somebody = upper_limits(self.table)[self.kept].any(axis=1)
        return np.asarray(add_up((self.codes.T >= 0) * somebody * 1, self.places).T > 0)

    def complete_strata(self) -> tuple[tuple[Any, ...], ...]:
        """Cross the places with all levels of the unknown covariates."""
        order = [[*self.known, *self.unknown].index(name) for name in self.table.covariates]
        crossed = ((*place, *levels) for place in self.place_values for levels in product(*self.levels))
        return tuple(tuple(values[at] for at in order) for values in crossed)

    def _combination(self, codes: Indices, blank: Flags) -> Indices:
        numbers = np.zeros(len(codes), dtype=np.intp)
        for at in np.flatnonzero(~blank):
            numbers = numbers * len(self.levels[at]) + codes[:, at]
        return numbers

    def _number_levels(self, name: str) -> tuple[list[Any], Indices]:
        table, known = self.table, ~blank_strata(self.table, name)
        if not upper_limits(table)[known].any():
            raise UnsuitableTableError(
                f"cannot use {name!r}, which is blank for everybody, so leave it out of the covariates"
            )
        values = [stratum[table.covariates.index(name)] for stratum in table.strata]
        levels = list(dict.fromkeys(values[at] for at in np.flatnonzero(known & self.kept)))
        numbers = {MISSING: -1} | {level: number for number, level in enumerate(levels)}
        return levels, np.array([numbers[values[at]] for at in np.flatnonzero(self.kept)], dtype=np.intp)

    def _operating_by_place(self) -> Flags:
        operating = operating_lists(self.table)[self.kept]
        by_place = operating[np.unique(self.places, return_index=True)[1]]
        differs = operating != by_place[self.places]
        if differs.any():
            row, at = np.argwhere(differs)[0]
            place = f" in {group_name(self.known, self.place_values[self.places[row]])}" if self.known else ""
            raise UnsuitableTableError(
                f"cannot tell for whom {self.table.lists[at]!r} operates{place}, since that depends on "
                f"{joined(map(repr, self.unknown))}, which has blanks, so fill them in or give "
                f"{option('missing', 'category')}"
            )
        return by_place

    def _check_size(self, size: int, most: int, what: str) -> None:
        if size > most:
            raise UnsuitableTableError(
                f"holds at most {most:,} {what}, and the complete table behind this one needs {size:,} or more, "
                "so use fewer covariates with blanks, or coarser ones"
            )
