"""Sets of models, and the plans by which they are fitted together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np

from mse.arrays import Flags, Indices
from mse.design.base import Design, chunks
from mse.design.blocks import MOST_DENSE_CELLS, lay_out_terms
from mse.design.levels import levels_of
from mse.design.models import Model, labels
from mse.design.terms import formula_part, margins, ordered
from mse.solvers.likelihood import Scores
from mse.solvers.strata import Plan
from mse.solvers.stratum_fits import WORTH_A_COMMON_FIT
from mse.table.core import Table

# Models are columns of one design up to these sizes: of a model across strata, of all models, and of the design's
# targets. Past them, each model's own structure is worth more.
_MOST_COLUMNS_EACH = 200
_MOST_COLUMNS = 2500
_MOST_TARGET_ENTRIES = 200_000


@dataclass(frozen=True)
class Hierarchical:
    """Hierarchical models: ``member`` flags each model's terms, as (terms, models). A search knows their ``scores``."""

    terms: Sequence[int]
    member: Flags
    scores: Scores | None = None

    @classmethod
    def of(cls, models: Sequence[frozenset[int]], spare: Sequence[int] = ()) -> "Hierarchical":
        """Gather models given by their terms, with rows for some spare terms as well."""
        terms = ordered(set(spare).union(*models))
        row = {term: at for at, term in enumerate(terms)}
        member = np.zeros((len(terms), len(models)), dtype=bool)
        for column, model in enumerate(models):
            member[[row[term] for term in model], column] = True
        return cls(terms, member)

    @classmethod
    def around(cls, models: Sequence[frozenset[int]], moves: Sequence[Sequence[int]]) -> "Hierarchical":
        """Gather the models that are one move from each of these: with a term added, or taken out."""
        changed = [term for terms in moves for term in terms]
        found = cls.of(models, changed).take(np.repeat(np.arange(len(models)), [len(terms) for terms in moves]))
        row = {term: at for at, term in enumerate(found.terms)}
        found.member[[row[term] for term in changed], np.arange(len(changed))] ^= True
        return found

    def __len__(self) -> int:
        return self.member.shape[1]

    def take(self, models: Indices) -> "Hierarchical":
        scores = None if self.scores is None else Scores(*(one[models] for one in vars(self.scores).values()))
        return Hierarchical(self.terms, self.member.take(models, axis=1), scores)

    def distinct(self) -> tuple[Indices, Indices]:
        """Return where each different model first stands, and which of those each model is."""
        numbers: dict[bytes, int] = {}
        packed = np.ascontiguousarray(np.packbits(self.member, axis=0).T)
        same = np.array([numbers.setdefault(model.tobytes(), len(numbers)) for model in packed], dtype=np.intp)
        return np.unique(same, return_index=True)[1], same

    def typical(self) -> "Hierarchical":
        """Return the one model with the terms that most of these have."""
        return Hierarchical(self.terms, self.member.mean(axis=1, keepdims=True) > 0.5)

    def terms_of(self, at: int) -> frozenset[int]:
        return frozenset(self.terms[row] for row in np.flatnonzero(self.member[:, at]).tolist())

    def position(self, terms: frozenset[int]) -> int:
        """Find a model among these, or return -1."""
        wanted = np.array([term in terms for term in self.terms], dtype=bool)
        found = np.flatnonzero(self.member[wanted].all(axis=0))
        found = found[~self.member[:, found][~wanted].any(axis=0)]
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

    def together(self, table: Table, own_fits: bool = False) -> Flags:
        """Flag the models that are best fitted as columns of one design. ``own_fits`` is that of the estimator."""
        if not self.across(table):
            return np.full(len(self), len(self.terms) < _MOST_COLUMNS)
        levels = levels_of(table)
        columns = np.array([levels.n_contrasts(term >> len(table.lists)) for term in self.terms])
        small = columns @ self.member < _MOST_COLUMNS_EACH
        in_all = columns[self.member[:, small].any(axis=1)].sum()
        if own_fits and len(levels) * table.counts.size >= WORTH_A_COMMON_FIT:
            return np.zeros_like(small)
        return np.asarray(small & (in_all < _MOST_COLUMNS) & (in_all * len(levels) <= _MOST_TARGET_ENTRIES))

    def plans(self, table: Table, own_fits: bool = False) -> Iterator[tuple[Indices, Plan]]:
        """Yield plans, each with the positions of the models that it fits."""
        together = self.together(table, own_fits)
        if together.any():
            # Models of like size go in one chunk, since each is padded to the largest.
            order = np.flatnonzero(together)[np.argsort(self.member.sum(axis=0)[together], kind="stable")]
            yield order, self._one_design(table, order)
        apart = np.flatnonzero(~together)
        if apart.size:
            first, same = self.take(apart).distinct()
            for number, at in enumerate(apart[first]):
                yield apart[same == number], Plan.of(table, self.model(table, at))

    def _one_design(self, table: Table, models: Indices) -> Plan:
        member, terms = self.member.take(models, axis=1), self.terms
        if self.large(table):
            # A large design is quicker without the terms that none of these models has.
            used = np.asarray(member.any(axis=1))
            member, terms = member[used], list(compress(terms, used))
        blocks, owners = lay_out_terms(table, terms)
        active = np.vstack([np.ones(len(models), dtype=bool), member])[owners]
        if self.across(table) and not levels_of(table).every_combination:
            active = _without_redundant(blocks.design, active)
        joining = [(term % (1 << len(table.lists))).bit_count() > 1 for term in terms]
        return Plan([blocks], len(table.lists), np.asarray(member[joining].any(axis=0)), active=active)

    def large(self, table: Table) -> bool:
        """Say whether the models' designs have many cells."""
        return (table.counts.size if self.across(table) else table.counts.shape[1]) > MOST_DENSE_CELLS

    def across(self, table: Table) -> bool:
        """Say whether the models name the covariates."""
        return any(term >> len(table.lists) for term in self.terms)


def _without_redundant(design: Design, active: Flags) -> Flags:
    """Drop the columns that are redundant because some combinations of levels do not occur."""
    cells = np.ones((design.shape[0], 1), dtype=bool)
    if design.independent(cells).all():
        return active
    parts = [active[:, part] for part in chunks(active.shape[1], design.using(active).width)]
    return np.hstack([design.using(part).independent(cells) for part in parts])
