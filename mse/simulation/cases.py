"""One scenario of a study at one point of its grid, and the draws that all its estimators see."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.simulation.people import Population
from mse.simulation.scenario import Scenario
from mse.table.core import Table

# Tables are drawn in blocks of at most this many tables and cells. Changing either changes what every seed draws.
_BLOCK_TABLES, _BLOCK_CELLS = 1000, 1 << 16


@dataclass(frozen=True)
class Case:
    """A replication's draw depends on the seed, the names, the point and its own number, and on nothing else.

    So a study can gain scenarios, estimators or replications, and be cut into any tasks, and keep its draws.
    """

    study: str
    name: str | int
    point: Mapping[str, float]
    scenario: Scenario | Population
    covariates: Any
    blank: Table

    def __str__(self) -> str:
        return describe(self.name, self.point)

    def counts(self, seed: int, numbers: range) -> NDArray[np.int64]:
        """Draw some replications, as (tables, strata, patterns)."""
        if isinstance(self.scenario, Population):
            streams = (self._stream(seed, number) for number in numbers)
            rows = np.vstack([self.scenario.replicate(1, each, covariates=self.covariates)[1] for each in streams])
        else:
            size = min(_BLOCK_TABLES, max(_BLOCK_CELLS // self.blank.counts.size, 1))
            blocks = range(numbers.start // size, (numbers.stop - 1) // size + 1)
            cells, given = self.scenario._cells, self.scenario.given_overlap
            generators = (np.random.default_rng(self._stream(seed, block)) for block in blocks)
            rows = np.concatenate([cells.draw(rng, self.scenario.size, size, given) for rng in generators])
            rows = rows[numbers.start % size :][: len(numbers)]
        return rows.reshape(len(numbers), *self.blank.counts.shape)

    def people(self, seed: int, number: int) -> pd.DataFrame:
        """Draw the people behind one replication's counts."""
        assert isinstance(self.scenario, Population)
        return self.scenario.frame(self._stream(seed, number)).reset_index(drop=True)

    def _stream(self, seed: int, number: int) -> np.random.SeedSequence:
        key = json.dumps([self.study, str(self.name), sorted(self.point.items())]).encode()
        return np.random.SeedSequence(seed, spawn_key=(int.from_bytes(hashlib.sha256(key).digest()[:16]), number))


def blank_table(scenario: Scenario | Population, covariates: Any) -> Table:
    """Return a table with the lists and strata of a scenario's tables."""
    if isinstance(scenario, Scenario):
        return scenario._cells.blank
    one = Population(1, lists=scenario.lists, covariates=scenario.covariates)
    return one.replicate(1, 0, covariates=covariates)[0]


def describe(name: str | int, point: Mapping[str, float]) -> str:
    """Name a scenario for a message."""
    values = ", ".join(f"{key} = {value:.10g}" for key, value in point.items())
    return f"scenario {name!r}" + (f" at {values}" if values else "")
