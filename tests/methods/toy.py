"""A method that the package does not know: in each stratum, as many are unseen as are on exactly one list."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from mse.arrays import add_up
from mse.methods import registry
from mse.methods.contract import Method
from mse.methods.exhibits import Chart, Column, Exhibit
from mse.methods.result import Estimate, Sizes
from mse.notes import Kind, warning
from mse.table.patterns import patterns
from mse.wording import people


@dataclass(frozen=True)
class Toy(Method):
    name = "toy"
    title = "Toy rule"
    references = ("A synthetic reference for the toy rule.",)

    factor: float = 1.0

    def fit(self, table, work):
        alone = table.counts[:, patterns(len(table.lists)).sum(axis=1) == 1].sum(axis=1)
        return ToyEstimate(table, self, self.factor * alone)


@dataclass(frozen=True, eq=False, repr=False)
class ToyEstimate(Estimate):
    unseen: np.ndarray

    def sizes(self, groups):
        unobserved = add_up(self.unseen, groups)
        return Sizes.of(self.seen_in(groups), unobserved, np.sqrt(2 * unobserved))

    def caveats(self):
        yield warning(Kind.ASSUMPTION, "The toy rule is not meant to be believed.")

    def exhibits(self, level, details):
        frame = pd.DataFrame({"factor": [1, 2], "total": self.observed + self.unobserved * np.array([1, 2])})
        columns = [Column("Factor", str, "factor"), Column("Toy total", people, "total")]
        chart = Chart("lines", "factor", "total", "Factor", "Toy total")
        yield Exhibit("toy_factors", frame, "Other toy factors", "A larger factor gives more.", columns, chart)


@pytest.fixture
def toy(monkeypatch):
    """Offer the toy method for the length of a test."""
    registry.known_methods()
    monkeypatch.setitem(registry.registered, "toy", Toy)
