"""How a model lies over a table's strata: which share parameters, and the design of each such block."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from mse.arrays import Floats, Indices
from mse.design.absorbed import AbsorbedDesign, absorbed_matrix
from mse.design.base import Design, dense
from mse.design.dense import DenseDesign
from mse.design.formula import columns
from mse.design.models import Model, check_parameters, family_columns
from mse.design.terms import ordered, positions
from mse.errors import MSEError
from mse.table.core import Table
from mse.table.groups import group_strata
from mse.table.patterns import patterns

MOST_SHARING = 5000
_MOST_ENTRIES = 70_000_000
_FEWEST_ABSORBED = 16


@dataclass(frozen=True)
class Blocks:
    """Sets of strata that share parameters within a set and none between sets, and have the same design.

    Attributes
    ----------
    design : Design
        Of one block, whose cells run stratum by stratum.
    targets : ndarray
        The design rows x0 of its strata's unobserved cells, as (parameters, strata).
    members : ndarray
        The table's strata, as (blocks, strata).
    """

    design: Design
    targets: Floats
    members: Indices


def lay_out(table: Table, model: Model) -> list[Blocks]:
    """Split the strata into independent blocks, and build each different design once."""
    n_lists, n_strata = len(table.lists), len(table.strata)
    codes = level_codes(table) if model.covariates else np.zeros((n_strata, 0), dtype=np.intp)
    block_of = _independent_blocks(model.terms, n_lists, codes) if model.covariates else np.arange(n_strata)
    if block_of.max() == n_strata - 1:
        terms = frozenset(term % (1 << n_lists) for term in model.terms) - {0}
        return [Blocks(*_block_design(n_lists, terms, model.family, ((),)), np.arange(n_strata)[:, None])]
    alike: dict[tuple[tuple[int, ...], ...], list[Indices]] = {}
    for members in np.split(np.argsort(block_of, kind="stable"), np.cumsum(np.bincount(block_of))[:-1]):
        local = np.column_stack([np.unique(column, return_inverse=True)[1] for column in codes[members].T])
        alike.setdefault(tuple(map(tuple, local.tolist())), []).append(members)
    return [Blocks(*_block_design(n_lists, model.terms, "", key), np.array(sets)) for key, sets in alike.items()]


def lay_out_terms(table: Table, terms: Sequence[int]) -> tuple[Blocks, Indices]:
    """Build one design that holds the terms of many models, and give each column's place in ``[0, *terms]``."""
    n_lists, strata = len(table.lists), np.arange(len(table.strata))
    across = any(term >> n_lists for term in terms)
    codes = tuple(map(tuple, level_codes(table).tolist())) if across else ((),)
    design, targets, owners = _terms_design(n_lists, tuple(terms), codes)
    return Blocks(design, targets, strata[None] if across else strata[:, None]), owners


def level_codes(table: Table) -> Indices:
    """Number the levels of each covariate, as (strata, covariates)."""
    codes = [group_strata(table, [name])[0] for name in table.covariates]
    return np.array(codes, dtype=np.intp).reshape(len(codes), len(table.strata)).T


def count_columns(terms: Sequence[int], n_lists: int, codes: Indices) -> int:
    """Count the columns that some terms need."""
    contrasts = codes.max(axis=0).tolist()
    return sum(math.prod(contrasts[at] for at in positions(term >> n_lists)) for term in terms)


def named_design(table: Table, model: Model) -> pd.DataFrame:
    """Return the dense design of the whole table, with a name for each column."""
    n_lists, terms = len(table.lists), [0, *ordered(model.terms)]
    codes = level_codes(table) if model.covariates else np.zeros((1, 0), dtype=np.intp)
    copies = len(table.strata) // len(codes)
    _check_entries(table.counts.size, count_columns(terms, n_lists, codes) * copies)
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
    matrix, _ = _separate(np.column_stack([*_term_columns(terms, n_lists, codes), *extra.values()]), n_lists)
    names += extra
    if copies > 1:
        matrix = block_diag(*[matrix] * copies)
        names = [f"{name}[{', '.join(map(str, stratum))}]" for stratum in table.strata for name in names]
    return pd.DataFrame(matrix, columns=names)


def _groups(codes: Indices, covariates: int) -> Indices:
    """Number the combinations of the covariates in a bit mask."""
    numbers = np.zeros(len(codes), dtype=np.intp)
    for at in positions(covariates):
        numbers = np.unique(numbers * len(codes) + codes[:, at], return_inverse=True)[1]
    return numbers


def _independent_blocks(terms: frozenset[int], n_lists: int, codes: Indices) -> Indices:
    """Number the finest groups of strata that every term of the model is crossed with."""
    crossed: dict[int, set[int]] = {}
    for term in terms:
        crossed.setdefault(term % (1 << n_lists), set()).add(term >> n_lists)

    @cache
    def count(covariates: int) -> int:
        return int(_groups(codes, covariates).max()) + 1

    def separates(by: int) -> bool:
        # Counting groups, and not matching names, also sees that towns lie within regions.
        return all(
            any(count(other) == count(other | own | by) for other in sets) for sets in crossed.values() for own in sets
        )

    return _groups(codes, max(filter(separates, sorted(crossed[0] | {0})), key=count))


@lru_cache(maxsize=16)
def _block_design(
    n_lists: int, terms: frozenset[int], family: str, strata: tuple[tuple[int, ...], ...]
) -> tuple[Design, Floats]:
    if len(strata) > MOST_SHARING:
        raise MSEError(
            f"{len(strata):,} strata share parameters in this model, and the limit is {MOST_SHARING:,}. "
            "Use coarser covariates, or analyse parts of the table on their own."
        )
    codes, every = np.array(strata, dtype=np.intp), [0, *ordered(terms)]
    by, own = _absorbable(every, n_lists, codes)
    shared = [term for term in every if term % (1 << n_lists) not in own or term >> n_lists & ~by]
    size = count_columns(shared, n_lists, codes)
    check_parameters(size)
    _check_entries(len(codes) << n_lists, size)
    whole = np.column_stack([*_term_columns(shared, n_lists, codes), *_family_columns(n_lists, family).values()])
    own_whole = np.column_stack(_term_columns(own, n_lists, codes)) if own else None
    groups = _groups(codes, by)
    design, targets = _assemble(whole, own_whole, groups, n_lists)
    if len(codes) > 1:
        # Combinations of levels that do not occur leave some columns redundant.
        kept = design.independent(np.ones((design.matrix.shape[0], 1), dtype=bool))[-size:, 0]
        if not kept.all():
            design, targets = _assemble(whole[:, kept], own_whole, groups, n_lists)
    return design, targets


@lru_cache(maxsize=16)
def _terms_design(
    n_lists: int, terms: tuple[int, ...], strata: tuple[tuple[int, ...], ...]
) -> tuple[Design, Floats, Indices]:
    parts = _term_columns([0, *terms], n_lists, np.array(strata, dtype=np.intp))
    matrix, targets = _separate(np.column_stack(parts), n_lists)
    return DenseDesign(matrix), targets.T, np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])


def _absorbable(terms: Sequence[int], n_lists: int, codes: Indices) -> tuple[int, list[int]]:
    """Find the covariates whose groups have the most parameters of their own, and the list terms that those are."""
    options = {by: [term % (1 << n_lists) for term in terms if term >> n_lists == by] for by in _sets(terms, n_lists)}
    saved = {
        by: len(own) * (int(_groups(codes, by).max()) + 1)
        for by, own in options.items()
        if codes[:, positions(by)].any()
    }
    best = max(saved, key=saved.__getitem__, default=0)
    return (best, options[best]) if saved.get(best, 0) >= _FEWEST_ABSORBED else (0, [])


def _sets(terms: Sequence[int], n_lists: int) -> list[int]:
    return sorted({term >> n_lists for term in terms})


def _assemble(shared: Floats, own: Floats | None, groups: Indices, n_lists: int) -> tuple[Design, Floats]:
    matrix, targets = _separate(shared, n_lists)
    if own is None:
        return DenseDesign(matrix), targets.T
    own_matrix, own_targets = _separate(own, n_lists)
    design = AbsorbedDesign(own_matrix, np.repeat(groups, 2**n_lists - 1), matrix)
    return design, dense(absorbed_matrix(own_targets, groups, targets).T)


def _complete_patterns(n_lists: int) -> Floats:
    return np.vstack([patterns(n_lists), np.zeros(n_lists)])


def _family_columns(n_lists: int, family: str) -> dict[str, Floats]:
    return family_columns(family, _complete_patterns(n_lists))


def _term_columns(terms: Sequence[int], n_lists: int, codes: Indices) -> list[Floats]:
    """Build each term's columns over every cell of every stratum, the unobserved one last."""
    marks = np.tile(_complete_patterns(n_lists), (len(codes), 1))
    variables = [marks[:, [at]] for at in range(n_lists)]
    built = [term for term in terms if count_columns([term], n_lists, codes)]
    for at, column in enumerate(codes.T, n_lists):
        levels = np.arange(1, column.max() + 1 if any(term >> at & 1 for term in built) else 1)
        variables.append(np.repeat(column[:, None] == levels, 1 << n_lists, axis=0).astype(float))
    # patsy takes the number of rows from a factor, so one list always goes along.
    asked = list(dict.fromkeys([*built, 1]))
    parts = dict(zip(asked, columns(asked, variables), strict=True))
    return [parts.get(term, marks[:, :0]) for term in terms]


def _separate(whole: Floats, n_lists: int) -> tuple[Floats, Floats]:
    """Separate the rows of the observable cells from those of the unobserved."""
    strata = whole.reshape(-1, 1 << n_lists, whole.shape[1])
    return np.ascontiguousarray(strata[:, :-1]).reshape(-1, whole.shape[1]), strata[:, -1].copy()


def _check_entries(cells: int, parameters: int) -> None:
    if cells * parameters > _MOST_ENTRIES:
        raise MSEError(
            f"A design of {cells:,} cells by {parameters:,} parameters is past the limit of {_MOST_ENTRIES:,} "
            "entries. Use a smaller model, fewer lists or coarser covariates."
        )
