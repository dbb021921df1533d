"""The decomposable graphs on a few lists. A set of lists is a bit mask, with the first list as its lowest bit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, compress, product

import numpy as np

from mse.arrays import Floats
from mse.design.terms import maximal, ordered, positions


@dataclass(frozen=True)
class Graphs:
    """Graphs, with the complete one last.

    Attributes
    ----------
    cliques : list
        The largest sets of joined lists in each graph.
    powers : ndarray
        As (graphs, sets of lists). A graph's likelihood is the product of the margins' likelihoods to these powers.
    """

    cliques: list[list[int]]
    powers: Floats

    def name(self, graph: int, lists: Sequence[str]) -> str:
        """Write a graph as the formula of its log-linear model."""
        return " + ".join("*".join(lists[at] for at in positions(clique)) for clique in self.cliques[graph])


@cache
def decomposable_graphs(n_lists: int) -> Graphs:
    """Return every decomposable graph.

    >>> [len(decomposable_graphs(n_lists).cliques) for n_lists in (3, 4, 5)]
    [8, 61, 822]
    """
    pairs = list(combinations(range(n_lists), 2))
    cliques, powers = [], []
    for kept in product([False, True], repeat=len(pairs)):
        edges = set(compress(pairs, kept))
        found = _removals(n_lists, edges)
        if found is not None:
            joined = frozenset(lists for lists in range(1, 1 << n_lists) if _all_joined(positions(lists), edges))
            cliques.append(ordered(maximal(joined)))
            powers.append(found)
    return Graphs(cliques, np.array(powers))


def _removals(n_lists: int, edges: set[tuple[int, int]]) -> Floats | None:
    """Empty a graph by removing lists whose neighbours are all joined. Return its powers, or None if that fails."""
    powers, left = np.zeros(1 << n_lists), list(range(n_lists))
    while left:
        neighbours = {one: [other for other in left if (min(one, other), max(one, other)) in edges] for one in left}
        removed = next((one for one in left if _all_joined(neighbours[one], edges)), None)
        if removed is None:
            return None
        margin = sum(1 << other for other in neighbours[removed])
        powers[margin | 1 << removed] += 1
        powers[margin] -= 1
        left.remove(removed)
    return powers


def _all_joined(lists: Sequence[int], edges: set[tuple[int, int]]) -> bool:
    return edges.issuperset(combinations(lists, 2))
