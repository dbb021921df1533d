"""Terms as bit masks over the variables, lists first: with lists A, B and C, the term A:C is 0b101."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from mse.design.formula import quote


@lru_cache(maxsize=1 << 16)
def positions(term: int) -> tuple[int, ...]:
    """Return the variables of a term."""
    return tuple(at for at in range(term.bit_length()) if term >> at & 1)


def margins(term: int) -> list[int]:
    """Return the terms that have one variable fewer."""
    return [term ^ (1 << at) for at in positions(term)]


def closure(terms: Iterable[int]) -> frozenset[int]:
    """Return the terms with all that the hierarchy brings, but for the intercept.

    >>> sorted(closure([0b101]))
    [1, 4, 5]
    """
    found: set[int] = set()
    waiting = list(terms)
    while waiting:
        term = waiting.pop()
        if term and term not in found:
            found.add(term)
            waiting += margins(term)
    return frozenset(found)


def maximal(terms: frozenset[int]) -> frozenset[int]:
    """Return the terms of a hierarchical model that lie inside no other."""
    return terms - {margin for term in terms for margin in margins(term)}


def ordered(terms: Iterable[int]) -> list[int]:
    """Sort terms by order, and then by their variables."""
    return sorted(terms, key=lambda term: (term.bit_count(), positions(term)))


def main_effects(n_variables: int) -> frozenset[int]:
    """Return the main effects of the first variables."""
    return frozenset(1 << at for at in range(n_variables))


def term_text(term: int, names: Sequence[str], sign: str = ":") -> str:
    """Write one term."""
    return sign.join(quote(names[at]) for at in positions(term))


def formula_part(term: int, names: Sequence[str]) -> str:
    """Write a term for a formula that leaves its margins out, so that R would read the same model."""
    return term_text(term, names, "*" if term.bit_count() > 2 else ":")
