"""Sets of models, and the plans by which they are fitted together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mse.arrays import Flags, Indices
from mse.design.base import Design
from mse.design.blocks import count_columns, lay_out_terms, level_codes
from mse.design.models import Model, labels
from mse.design.terms import formula_part, margins, ordered
from mse.solvers.strata import Plan
from mse.table.core import Table

# Up to this size, models are columns of one dense design. Past it, each model's own structure is worth more.
_MOST_COLUMNS = 200
_MOST_PRODUCTS = 40_000_000


@dataclass(frozen=True)
class Hierarchical:
    """Hierarchical models: ``member`` flags each model's terms, as (terms, models)."""

    terms: Sequence[int]
    member: Flags

    @classmethod
    def of(cls, models: Sequence[frozenset[int]], spare: Sequence[int] = ()) -> "Hierarchical":
        """Gather models given by their terms, with rows for some spare terms as well."""
        terms = ordered(set(spare).union(*models))
        row = {term: at for at, term in enumerate(terms)}
        member = np.zeros((len(terms), len(models)), dtype=bool)
        for column, model in enumerate(models):
            member[[row[term] for term in model], column] = True
        return cls(terms, member)

    def __len__(self) -> int:
        return self.member.shape[1]

    def take(self, models: Indices) -> "Hierarchical":
        return Hierarchical(self.terms, self.member.take(models, axis=1))

    def terms_of(self, at: int) -> frozenset[int]:
        return frozenset(self.terms[row] for row in np.flatnonzero(self.member[:, at]).tolist())

    def position(self, terms: frozenset[int]) -> int:
        """Find a model among these, or return -1."""
        wanted = np.array([term in terms for term in self.terms], dtype=bool)
        found = np.flatnonzero((wanted == self.member.T).all(axis=1))
        return int(found[0]) if found.size and terms.issubset(self.terms) else -1

    def model(self, table: Table, at: int) -> Model:
        return Model(table.lists, table.covariates if self.across(table) else (), self.terms_of(at))

    def texts(self, table: Table) -> list[str]:
        """Write each model as `Model.text` does."""
        shown, row = self.member.copy(), {term: at for at, term in enumerate(self.terms)}
        for term, at in row.items():
            if term.bit_count() > 2:
                shown[[row[margin] for margin in margins(term)]] &= ~self.member[at]
        parts = np.array([formula_part(term, table.lists + table.covariates) for term in self.terms], dtype=object)
        flat = parts[np.nonzero(shown.T)[1]].tolist()
        return [" + ".join(flat[start:end]) for start, end in pairwise([0, *shown.sum(axis=0).cumsum().tolist()])]

    def labels(self, table: Table) -> list[str]:
        named = {self.position(terms): name for terms, name in labels(len(table.lists)).items()}
        return [named.get(at, "") for at in range(len(self))]

    def together(self, table: Table) -> bool:
        """Say whether the models are small enough to share one design."""
        across = self.across(table)
        size = 1 + count_columns(self.terms, len(table.lists), level_codes(table))
        cells = table.counts.size if across else table.counts.shape[1]
        return size <= _MOST_COLUMNS and cells * size**2 <= _MOST_PRODUCTS

    def plans(self, table: Table) -> Iterator[tuple[Indices, Plan]]:
        """Yield plans, each with the positions of the models that it fits."""
        if not self.together(table):
            _, first, same = np.unique(self.member, axis=1, return_index=True, return_inverse=True)
            for number, at in enumerate(first):
                yield np.flatnonzero(same.ravel() == number), Plan.of(table, self.model(table, at))
            return
        blocks, owners = lay_out_terms(table, self.terms)
        active = np.vstack([np.ones(len(self), dtype=bool), self.member])[owners]
        # Models of like size go in one chunk, since each is padded to the largest.
        order = np.argsort(active.sum(axis=0), kind="stable")
        active = active.take(order, axis=1)
        if self.across(table):
            active = _without_redundant(blocks.design, active)
        joining = [(term % (1 << len(table.lists))).bit_count() > 1 for term in self.terms]
        dependent = np.asarray(self.member[joining].any(axis=0))[order]
        yield order, Plan([blocks], len(table.lists), dependent, active=active)

    def across(self, table: Table) -> bool:
        """Say whether the models name the covariates."""
        return any(term >> len(table.lists) for term in self.terms)


def _without_redundant(design: Design, active: Flags) -> Flags:
    """Drop the columns that are redundant because some combinations of levels do not occur."""
    cells = design.matrix.shape[0]
    if design.independent(np.ones((cells, 1), dtype=bool)).all():
        return active
    parts = np.array_split(active, -(-active.shape[1] // 256), axis=1)
    return np.hstack([design.using(part).independent(np.ones((cells, part.shape[1]), dtype=bool)) for part in parts])
