"""An estimated population, and a way to repeat its analysis on other tables. The bootstrap needs nothing else."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from mse.arrays import Floats, Indices, add_up
from mse.errors import MSEError
from mse.methods.contract import Method, Work
from mse.table.core import Table

if TYPE_CHECKING:
    from mse.methods.result import Estimate


@dataclass(frozen=True)
class Replica:
    """A population in units, which are its strata unless ``units`` pools some.

    Attributes
    ----------
    counts, unobserved : ndarray
        The people seen, as (units, patterns), and the estimated number unseen in each unit.
    refit : callable
        Takes tables as (tables, units, patterns). Returns the unseen as (tables, units), and each table's model.
    tables_per_task : int
    units : ndarray, optional
        The unit of each stratum.
    """

    counts: np.ndarray
    unobserved: Floats
    refit: Callable[[np.ndarray], tuple[Floats, list[str]]]
    tables_per_task: int = 10
    units: Indices | None = None

    @property
    def population(self) -> Floats:
        """The people in every cell of each unit, the unobserved cell last."""
        return np.column_stack([self.counts, self.unobserved])

    def draw(self, size: int, stream: np.random.Generator) -> np.ndarray:
        """Draw a whole population with the shape of `population`."""
        # The order of the cells decides what a seed gives, and released figures rest on both of these orders.
        if self.units is None:
            cells = self.population
            return stream.multinomial(size, cells.ravel() / cells.sum()).reshape(cells.shape)
        cells = np.append(self.counts, self.unobserved)
        seen, unseen = np.split(stream.multinomial(size, cells / cells.sum()), [self.counts.size])
        return np.column_stack([seen.reshape(self.counts.shape), unseen])

    def add_up(self, values: Floats, groups: Indices, table: Table) -> Floats:
        """Add up the units' values in groups of strata. A unit's value is shared out by the people seen."""
        if self.units is None:
            return add_up(values, groups)
        shares = table.counts.sum(axis=1) / self.counts.sum(axis=1)[self.units]
        return np.asarray(values @ sparse.csr_array((shares, (self.units, groups))))


def refitting(result: "Estimate") -> Replica:
    """Return the replica that serves any method: it fits one table after another."""
    table = replace(result.table, notes=(), roles=())
    unobserved = result.sizes(np.arange(len(table.strata))).unobserved
    return Replica(table.counts, unobserved, partial(_refit, result.method, table))


def _refit(method: Method, table: Table, counts: np.ndarray) -> tuple[Floats, list[str]]:
    unobserved, models = np.full(counts.shape[:2], np.nan), [""] * len(counts)
    for at in np.flatnonzero(counts.any(axis=(1, 2))):
        try:
            result = method.fit(replace(table, counts=counts[at]), Work(rng=0, progress=False))
        except MSEError:
            # A resample that the method refuses stays undetermined, and is counted as a failure.
            continue
        unobserved[at], models[at] = result.sizes(np.arange(len(table.strata))).unobserved, result.model
    return unobserved, models
