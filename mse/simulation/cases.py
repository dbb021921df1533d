"""One scenario of a study at one point of its grid, and the draws that all its estimators see."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.methods.contract import Work
from mse.simulation.gap_making import with_gaps
from mse.simulation.people import Population
from mse.simulation.register import Register
from mse.simulation.scenario import Scenario
from mse.table.core import Table

AnyScenario: TypeAlias = Scenario | Population | Register

# Tables are drawn in blocks of at most this many tables and cells. Changing either changes what every seed draws.
_BLOCK_TABLES, _BLOCK_CELLS = 1000, 1 << 16
# A replication has a stream of its own for each of these.
_GAPS, _METHODS = 1, 2


@dataclass(frozen=True)
class Case:
    """A replication's draw depends on the seed, the names, the point and its own number, and on nothing else.

    So a study can gain scenarios, estimators or replications, and be cut into any tasks, and keep its draws.
    """

    study: str
    name: str | int
    point: Mapping[str, float]
    scenario: AnyScenario
    covariates: Any
    blank: Table
    gaps: Mapping[str, Any]

    def __str__(self) -> str:
        return describe(self.name, self.point)

    def counts(self, seed: int, numbers: range) -> NDArray[np.int64]:
        """Draw the people of some replications, as (replications, strata, patterns), with the unobserved last."""
        scenario, streams = self.scenario, (self._stream(seed, number) for number in numbers)
        if isinstance(scenario, Population):
            return np.concatenate([scenario._count(1, stream, self.covariates)[1] for stream in streams])
        if isinstance(scenario, Register):
            return np.array([scenario._draw(stream) for stream in streams])
        size = min(_BLOCK_TABLES, max(_BLOCK_CELLS // self.blank.counts.size, 1))
        blocks = range(numbers.start // size, (numbers.stop - 1) // size + 1)
        generators = (np.random.default_rng(self._stream(seed, block)) for block in blocks)
        drawn = [scenario._cells.draw(rng, scenario.size, size, scenario.given_overlap) for rng in generators]
        return np.concatenate(drawn)[numbers.start % size :][: len(numbers)]

    def table(self, seed: int, number: int, counts: NDArray[np.int64]) -> Table:
        """Return what the lists show of one replication's counts, with the study's gaps."""
        table = replace(self.blank, counts=counts[:, :-1])
        return with_gaps(table, self._stream(seed, number, _GAPS), **self.gaps) if self.gaps else table

    def work(self, seed: int, number: int) -> Work:
        """Return how a method works on one replication: with a seed of its own, and in silence."""
        return Work(self._stream(seed, number, _METHODS), progress=False)

    def people(self, seed: int, number: int) -> pd.DataFrame:
        """Draw the people behind one replication's counts."""
        assert isinstance(self.scenario, Population)
        return self.scenario.frame(self._stream(seed, number)).reset_index(drop=True)

    def _stream(self, seed: int, *numbers: int) -> np.random.SeedSequence:
        key = json.dumps([self.study, str(self.name), sorted(self.point.items())]).encode()
        return np.random.SeedSequence(seed, spawn_key=(int.from_bytes(hashlib.sha256(key).digest()[:16]), *numbers))


def blank_table(scenario: AnyScenario, covariates: Any) -> Table:
    """Return a table with the lists and strata of a scenario's tables."""
    if isinstance(scenario, Scenario):
        return scenario._cells.blank
    if isinstance(scenario, Register):
        return scenario._blank
    one = Population(1, lists=scenario.lists, covariates=scenario.covariates)
    return one.replicate(1, 0, covariates=covariates)[0]


def describe(name: str | int, point: Mapping[str, float]) -> str:
    """Name a scenario for a message."""
    values = ", ".join(f"{key} = {value:.10g}" for key, value in point.items())
    return f"scenario {name!r}" + (f" at {values}" if values else "")
