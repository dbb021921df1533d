"""From blocks of people to counts, without keeping the people."""

from collections.abc import Iterable, Mapping
from itertools import pairwise, product
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.arguments import real_number, several
from mse.arrays import Indices
from mse.errors import MSEError
from mse.simulation.people.covariates import Covariate, Discrete
from mse.simulation.people.process import Process, Rows
from mse.simulation.setting_checks import check_keys
from mse.table.core import check_size


class Strata:
    """Every combination of the levels or bands of some covariates."""

    def __init__(self, process: Process, covariates: Any) -> None:
        wanted = covariates if isinstance(covariates, Mapping) else dict.fromkeys(map(str, several(covariates)))
        check_keys("covariate", wanted, process.covariates)
        self.names = tuple(wanted)
        self._n_patterns = 2 ** len(process.lists)
        self._axes = [_Axis(process.covariates[name], cuts) for name, cuts in wanted.items()]
        self.count = prod(len(axis.labels) for axis in self._axes)
        check_size(len(process.lists), self.count)

    def labels(self) -> list[tuple[Any, ...]]:
        """Return each stratum's values."""
        return list(product(*(axis.labels for axis in self._axes)))

    def tally(self, blocks: Iterable[Rows], size: int, replications: int) -> NDArray[np.int64]:
        """Return the counts by replication, stratum and pattern. The last makes up each stratum's true size."""
        width = self.count * self._n_patterns
        counts = np.zeros(replications * width, dtype=np.int64)
        for rows in blocks:
            cells: Any = rows.marks[0].astype(np.uint16)
            for marks in rows.marks[1:]:
                cells += cells
                cells += marks
            stride = width
            for axis in self._axes:
                stride //= len(axis.labels)
                cells = cells + stride * axis.codes(rows.drawn)
            first = rows.start // size
            if replications > 1:
                cells = cells + width * (rows.people() // size - first)
            found = np.bincount(cells)
            counts[first * width :][: len(found)] += found
            if rows.owners is not None:
                # The rows that missed links add are no further people.
                extra = cells[rows.owners.max() + 1 :].astype(np.intp)
                np.subtract.at(counts, first * width + extra - extra % self._n_patterns, 1)
        return counts.reshape(replications, self.count, self._n_patterns)[:, :, ::-1]


class _Axis:
    """One covariate of a table: its own levels, or bands that start at the cuts."""

    def __init__(self, covariate: Covariate, cuts: Any) -> None:
        self._covariate = covariate
        name = covariate.name
        self._cuts = [real_number(f"A cut of {name}", cut) for cut in several(cuts)]
        if not self._cuts:
            if not isinstance(covariate, Discrete):
                raise MSEError(f"{name} is continuous, so a table needs cuts for it: covariates={{{name!r}: [0, 1]}}.")
            self.labels = covariate.labels
            return
        if not covariate.numeric:
            raise MSEError(f"{name} has categories, which cannot be cut into bands. Give None in place of its cuts.")
        if any(low >= high for low, high in pairwise(self._cuts)):
            raise MSEError(f"The cuts of {name} are {cuts!r}; give them in rising order.")
        texts = [f"{cut:.15g}" for cut in self._cuts]
        between = (f"{low} to under {high}" for low, high in pairwise(texts))
        self.labels = (f"under {texts[0]}", *between, f"{texts[-1]} and over")

    def codes(self, drawn: Mapping[str, np.ndarray]) -> Indices:
        own = drawn[self._covariate.name]
        return np.searchsorted(self._cuts, self._covariate.values(own), side="right") if self._cuts else own
