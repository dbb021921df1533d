"""Groups of strata that a model tells apart only by their own margins, so that they can be pooled.

Let each group have its own parameter for every combination of some lists, or for its size alone. Groups that look alike
in the shared columns then say the same about the shared parameters apart as added up. So the fit for one stratum needs
only that stratum's group, and one pool of each kind of group.
"""

from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np

from mse.arrays import Indices
from mse.design.absorbed import AbsorbedDesign
from mse.design.base import Design
from mse.design.blocks import Blocks, block_design
from mse.design.crossed_columns import list_sets
from mse.design.levels import renumbered
from mse.design.terms import closure, positions

# The variances need this many numbers: the cells, times the square of the number of strata in the pools.
_MOST_ENTRIES = 10_000_000


@dataclass(frozen=True)
class Pooling:
    """The kinds of group in an absorbed design.

    Attributes
    ----------
    kinds : list of ndarray
        Each kind's strata, as (groups, strata of a group). The strata in one column have the same shared columns.
    margins : ndarray
        For each pattern, the number of the group's own margin that it lies in.
    """

    design: AbsorbedDesign
    kinds: list[Indices]
    margins: Indices
    _codes: Indices

    @classmethod
    def of(cls, design: Design) -> "Pooling | None":
        """Find the kinds of group, or return None if the groups cannot be pooled or too few are alike."""
        if not isinstance(design, AbsorbedDesign):
            return None
        n_lists, absorption, levels = design.columns.n_lists, design.absorption, design.levels
        own_lists, covariates = reduce(or_, absorption.own), reduce(or_, absorption.shared) >> n_lists
        if len(absorption.own) < 2 ** own_lists.bit_count():
            return None
        looks = levels.groups(covariates)
        order = np.lexsort((looks, design.groups))
        ends, strata, in_order = np.bincount(design.groups).cumsum().tolist(), order.tolist(), looks[order].tolist()
        alike: dict[tuple[int, ...], list[list[int]]] = {}
        for start, end in zip([0, *ends], ends, strict=False):
            alike.setdefault(tuple(in_order[start:end]), []).append(strata[start:end])
        n_pooled = sum(map(len, alike))
        if n_pooled**2 > len(levels) or n_pooled**2 * design.shape[0] > _MOST_ENTRIES:
            return None
        of_patterns = np.arange(2**n_lists - 1, 0, -1) & list_sets([own_lists], n_lists)
        codes = np.zeros_like(levels.codes)
        codes[:, positions(covariates)] = levels.codes[:, positions(covariates)]
        kinds = [np.array(groups) for groups in alike.values()]
        return cls(design, kinds, np.unique(of_patterns, return_inverse=True)[1], codes)

    @property
    def n_pooled(self) -> int:
        """The number of strata in all pools together."""
        return sum(kind.shape[1] for kind in self.kinds)

    def beside_pools(self, kind: Indices) -> Blocks:
        """Return the design of one group of a kind, followed by the pool of every kind."""
        n_lists, absorption = self.design.columns.n_lists, self.design.absorption
        groups = [kind[0], *(other[0] for other in self.kinds)]
        # A further covariate, which tells these groups apart, takes over the own terms.
        numbers = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        levels = renumbered(np.column_stack([self._codes[np.concatenate(groups)], numbers]))
        by_group = 1 << (n_lists + self._codes.shape[1])
        terms = closure([*absorption.shared, *(term | by_group for term in absorption.own)])
        return Blocks(*block_design(n_lists, terms, levels), np.arange(len(levels))[None])
