"""The hierarchical models that a search may visit."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from mse.arguments import several, whole_number
from mse.design.formula import parse
from mse.design.terms import closure, main_effects, margins, maximal, ordered, term_text
from mse.errors import MSEError
from mse.methods.search.candidates import Hierarchical
from mse.table.core import Table
from mse.wording import option

MOST_MODELS = 300_000
_MOST_CELLS_IN_ALL = 60_000_000

# The hierarchical models of so many lists are too many to count here (OEIS A006126, less the full model).
_ALL_MODELS = {6: 7_785_061, 7: 2_414_627_396_433}


@dataclass(frozen=True)
class Space:
    """The models that hold every ``fixed`` term, no ``forbidden`` one, and none above ``max_order``."""

    n_lists: int
    n_variables: int
    fixed: frozenset[int]
    forbidden: frozenset[int]
    max_order: int

    @classmethod
    def of(
        cls,
        table: Table,
        across: bool,
        max_order: int | None,
        force: str | Sequence[str] | None,
        forbid: str | Sequence[str] | None,
    ) -> "Space":
        """Read the user's rules. The covariates are variables too if the search goes ``across`` strata."""
        names = table.lists + table.covariates
        n_variables = len(names) if across else len(table.lists)
        forced, forbidden = _terms(force, names, n_variables), _terms(forbid, names, n_variables)
        order = n_variables if max_order is None else whole_number("The highest order", max_order)
        space = cls(len(table.lists), n_variables, main_effects(n_variables) | closure(forced), forbidden, order)
        for term in ordered(space.fixed & forbidden):
            cause = "every model has each main effect" if term.bit_count() == 1 else "a forced term needs it"
            raise MSEError(f"The term {term_text(term, names)} cannot be forbidden: {cause}. Leave one rule out.")
        for term in ordered(forced):
            if not space.allows(term):
                raise MSEError(
                    f"The term {term_text(term, names)} cannot be forced: it joins all lists, which cannot be "
                    "identified, or is above the highest order. Force smaller terms."
                )
        return space

    def allows(self, term: int) -> bool:
        every_list = (1 << self.n_lists) - 1
        banned = any(term & other == other for other in self.forbidden)
        return term.bit_count() <= self.max_order and term & every_list != every_list and not banned

    def moves(self, model: frozenset[int]) -> list[int]:
        """Return the terms that can each be added to a model, or taken from it, and keep the hierarchy."""
        larger = {term | 1 << at for term in model for at in range(self.n_variables)} - model
        added = [term for term in larger if model.issuperset(margins(term)) and self.allows(term)]
        return ordered(maximal(model) - self.fixed) + ordered(added)

    def every_model(self, cells: int) -> Hierarchical:
        """List every model, the smaller first, or refuse at once if they are too many for a table of these cells."""
        most = min(MOST_MODELS, _MOST_CELLS_IN_ALL // cells)
        free = [self._free(order) for order in range(2, min(self.max_order, self.n_lists - 1) + 1)]
        # Any choice among the terms of one order, with all below them, is a model.
        least = 2 ** max(map(len, free), default=0)
        if least > most:
            raise self._too_many(least, exact=sum(map(bool, free)) == 1, most=most)
        terms = ordered(self.fixed.union(*free))
        row = {term: at for at, term in enumerate(terms)}
        member = np.array([[term in self.fixed] for term in terms])
        for term in (term for order in free for term in order):
            larger = member[:, member[[row[margin] for margin in margins(term)]].all(axis=0)]
            larger[row[term]] = True
            member = np.hstack([member, larger])
            if member.shape[1] > most:
                raise self._too_many(member.shape[1], exact=term == terms[-1], most=most)
        return Hierarchical(terms, member.take(np.argsort(member.sum(axis=0), kind="stable"), axis=1))

    def _free(self, order: int) -> list[int]:
        terms = (sum(1 << at for at in chosen) for chosen in combinations(range(self.n_lists), order))
        return [term for term in terms if term not in self.fixed and self.allows(term)]

    def _too_many(self, count: int, exact: bool, most: int) -> MSEError:
        unrestricted = len(self.fixed) == self.n_lists and not self.forbidden and self.max_order >= self.n_lists - 1
        if unrestricted and self.n_lists in _ALL_MODELS:
            count, exact = _ALL_MODELS[self.n_lists], True
        size = f"{count:,}" if count < 10**15 else f"10^{int((count.bit_length() - 1) * np.log10(2))}"
        return MSEError(
            f"This search has {'' if exact and count < 10**15 else 'at least '}{size} models, and the limit for this "
            f"table is {most:,}. Lower the highest order with {option('max_order', 2)}, force or forbid terms, or "
            "use the stepwise or the overlap search."
        )


def _terms(written: str | Sequence[str] | None, names: tuple[str, ...], n_variables: int) -> frozenset[int]:
    found: set[int] = set()
    for text in several(written):
        if not isinstance(text, str):
            raise MSEError(f"A forced or forbidden term is {text!r}; write it as text, such as 'A:B'.")
        terms = parse(text, names)[0]
        found |= {term for term in terms if not any(term != other and term & other == term for other in terms)}
        if any(term >> n_variables for term in terms):
            raise MSEError(
                f"The term {text!r} names a covariate, and only the stepwise search has such terms. Use that."
            )
    return frozenset(found)
