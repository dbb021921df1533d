"""How a model lies over a table's strata: which share parameters, and the design of each such block."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from mse.arrays import Floats, Indices
from mse.design.absorbed import AbsorbedDesign, Absorption
from mse.design.base import Design, dense
from mse.design.crossed import CrossedDesign
from mse.design.crossed_columns import Columns
from mse.design.dense import DenseDesign
from mse.design.levels import ONE_STRATUM, Levels, levels_of, renumbered
from mse.design.models import Model, check_parameters, family_columns
from mse.design.terms import ordered, positions
from mse.errors import MSEError
from mse.table.core import Table
from mse.table.groups import group_strata
from mse.table.patterns import patterns

MOST_SHARING = 50_000
MOST_ENTRIES = 70_000_000
MOST_NAMED_ENTRIES = 15_000_000
_MOST_ABSORBED_ENTRIES = 15_000_000
MOST_DENSE_CELLS = 255
_LARGE = 300_000


@dataclass(frozen=True)
class Blocks:
    """Sets of strata that share parameters within a set and none between sets, and have the same design.

    Attributes
    ----------
    design : Design
        Of one block, whose cells run stratum by stratum.
    targets : ndarray or sparse array
        The design rows x0 of its strata's unobserved cells, as (parameters, strata); sparse for an absorbed design.
    members : ndarray
        The table's strata, as (blocks, strata).
    """

    design: Design
    targets: Any
    members: Indices


def lay_out(table: Table, model: Model) -> list[Blocks]:
    """Split the strata into independent blocks, and build each different design once."""
    n_lists, strata = len(table.lists), np.arange(len(table.strata))
    block_of = _independent_blocks(model.terms, n_lists, levels_of(table)) if model.covariates else strata
    if block_of.max() == strata[-1]:
        terms = frozenset(term % (1 << n_lists) for term in model.terms) - {0}
        if model.family:
            return [Blocks(*_family_design(n_lists, terms, model.family), strata[:, None])]
        return [Blocks(*block_design(n_lists, terms, ONE_STRATUM), strata[:, None])]
    levels = levels_of(table)
    if not block_of.any():
        return [Blocks(*block_design(n_lists, model.terms, levels), strata[None])]
    alike: dict[Levels, list[Indices]] = {}
    for members in np.split(np.argsort(block_of, kind="stable"), np.cumsum(np.bincount(block_of))[:-1]):
        alike.setdefault(renumbered(levels.codes[members]), []).append(members)
    return [Blocks(*block_design(n_lists, model.terms, own), np.array(sets)) for own, sets in alike.items()]


def lay_out_terms(table: Table, terms: Sequence[int]) -> tuple[Blocks, Indices]:
    """Build one design that holds the terms of many models, and give each column's place in ``[0, *terms]``."""
    n_lists, strata = len(table.lists), np.arange(len(table.strata))
    across = any(term >> n_lists for term in terms)
    design, columns = _terms_design(n_lists, (0, *terms), levels_of(table) if across else ONE_STRATUM)
    return Blocks(design, dense(columns.targets()), strata[None] if across else strata[:, None]), columns.term


@lru_cache(maxsize=16)
def block_design(n_lists: int, terms: frozenset[int], levels: Levels) -> tuple[Design, Any]:
    """Return the design of a hierarchical model over strata that share parameters, and its targets."""
    absorption = Absorption.of([0, *ordered(terms)], n_lists, levels)
    if _checked_size(absorption, n_lists, levels) > _LARGE:
        # Several large designs would fill the memory.
        block_design.cache_clear()
    columns = Columns.of(absorption.shared, n_lists, levels)

    def assemble(shared: Columns) -> tuple[Design, Any]:
        if absorption.own:
            absorbed = AbsorbedDesign(shared, absorption, levels)
            return absorbed, absorbed.columns.targets()
        return _solved_together(shared, absorption.shared, levels), dense(shared.targets())

    design, targets = assemble(columns)
    if levels.every_combination:
        return design, targets
    # Combinations of levels that do not occur leave some columns redundant.
    kept = design.independent(np.ones((design.shape[0], 1), dtype=bool))[-len(columns) :, 0]
    return (design, targets) if kept.all() else assemble(columns.take(kept))


def named_design(table: Table, model: Model) -> pd.DataFrame:
    """Return the dense design of the whole table, with a name for each column."""
    n_lists, terms = len(table.lists), [0, *ordered(model.terms)]
    levels = levels_of(table) if model.covariates else ONE_STRATUM
    copies = len(table.strata) // len(levels)
    check_entries(table.counts.size, levels.n_columns(terms, n_lists) * copies, MOST_NAMED_ENTRIES)
    variables = [[name] for name in table.lists]
    variables += [
        [f"{name}[T.{level}]" for (level,) in group_strata(table, [name])[1][1:]] for name in model.covariates
    ]
    names = [
        ":".join(reversed(parts)) or "Intercept"
        for term in terms
        for parts in itertools.product(*(variables[at] for at in reversed(positions(term))))
    ]
    extra = _family_columns(n_lists, model.family)
    matrix = np.column_stack([Columns.of(terms, n_lists, levels).matrix(), *(one[:-1] for one in extra.values())])
    names += extra
    if copies > 1:
        matrix = block_diag(*[matrix] * copies)
        names = [f"{name}[{', '.join(map(str, stratum))}]" for stratum in table.strata for name in names]
    return pd.DataFrame(matrix, columns=names, copy=False)


def check_entries(cells: int, parameters: int, most: int = MOST_ENTRIES) -> None:
    """Refuse a design that is too large."""
    if cells * parameters > most:
        raise MSEError(
            f"A design of {cells:,} cells by {parameters:,} parameters is past the limit of {most:,} entries. "
            "Use a smaller model, fewer lists or coarser covariates."
        )


def _checked_size(absorption: Absorption, n_lists: int, levels: Levels) -> int:
    """Return about how many numbers a design holds, or refuse it."""
    if len(levels) > MOST_SHARING:
        raise MSEError(
            f"{len(levels):,} strata share parameters in this model, and the limit is {MOST_SHARING:,}. "
            "Use coarser covariates, or analyse parts of the table on their own."
        )
    n_shared, n_own = levels.n_columns(absorption.shared, n_lists), len(absorption.own)
    check_parameters(n_shared)
    check_entries(len(levels) << n_lists, n_shared)
    n_absorbed = n_own * levels.n_groups(absorption.by)
    if n_absorbed * (n_own + n_shared) > _MOST_ABSORBED_ENTRIES:
        raise MSEError(
            f"Groups of strata have {n_absorbed:,} parameters of their own, each tied to {n_own + n_shared:,} "
            f"parameters, and the limit is {_MOST_ABSORBED_ENTRIES:,} such ties. Use a smaller model or coarser "
            "covariates."
        )
    return n_absorbed * (n_own + n_shared) + n_shared**2 + 20 * len(levels)


def _independent_blocks(terms: frozenset[int], n_lists: int, levels: Levels) -> Indices:
    """Number the finest groups of strata that every term of the model is crossed with."""
    crossed: dict[int, set[int]] = {}
    for term in terms:
        crossed.setdefault(term % (1 << n_lists), set()).add(term >> n_lists)
    count = levels.n_groups

    def separates(by: int) -> bool:
        # Counting groups, and not matching names, also sees that towns lie within regions.
        return all(
            any(count(other) == count(other | own | by) for other in sets) for sets in crossed.values() for own in sets
        )

    return levels.groups(max(filter(separates, sorted(crossed[0] | {0})), key=count))


@lru_cache(maxsize=16)
def _family_design(n_lists: int, terms: frozenset[int], family: str) -> tuple[Design, Floats]:
    columns = Columns.of([0, *ordered(terms)], n_lists, ONE_STRATUM)
    of_terms = np.vstack([columns.matrix(), dense(columns.targets().T)])
    whole = np.column_stack([of_terms, *_family_columns(n_lists, family).values()])
    return DenseDesign(whole[:-1]), whole[-1:].T


@lru_cache(maxsize=2)
def _terms_design(n_lists: int, terms: tuple[int, ...], levels: Levels) -> tuple[Design, Columns]:
    columns = Columns.of(terms, n_lists, levels)
    return _solved_together(columns, terms, levels), columns


def _solved_together(columns: Columns, terms: Sequence[int], levels: Levels) -> Design:
    if len(levels) * (2**columns.n_lists - 1) <= MOST_DENSE_CELLS:
        return DenseDesign(columns.matrix())
    return CrossedDesign(columns, terms, levels)


def _family_columns(n_lists: int, family: str) -> dict[str, Floats]:
    """Build a family's columns over every cell, the unobserved one last."""
    return family_columns(family, np.vstack([patterns(n_lists), np.zeros(n_lists)]))
