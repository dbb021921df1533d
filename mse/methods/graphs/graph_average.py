"""The method ``graphs`` and its result."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from mse.arguments import Range, real_number, set_fields, true_or_false, whole_number
from mse.arrays import Floats, Indices
from mse.methods.contract import Work
from mse.methods.exhibits import Chart, Column, Exhibit
from mse.methods.graphs.decomposable import decomposable_graphs
from mse.methods.graphs.graph_posterior import GraphPosterior, graph_posterior, run_starts
from mse.methods.registry import register
from mse.methods.within_strata import Posterior, WithinStrata, in_strata
from mse.notes import Kind, Note
from mse.parallel import map_tasks
from mse.table.core import Table
from mse.wording import limits, people, percent

_DRAWS = 20_000
_MOST_TERMS = 20_000_000
# Past this size, the rounding of log Γ shows in the posterior.
_MOST_SIZE = 10**10
_SHOWN = 5
_DELTAS = Range(lambda delta: 1e-9 <= delta <= 1e6, "a number from 1e-9 to 1e6")


@register
@dataclass(frozen=True)
class GraphAverage(WithinStrata):
    """The average over decomposable graphs.

    Attributes
    ----------
    delta : float, optional
        The Dirichlet prior's count in each cell. By default 1 over the number of cells.
    complete : bool
        Whether to include the complete graph, under which only the prior determines the number unseen.
    most_unseen : int
        The prior allows this many people unseen for each one seen.
    """

    name = "graphs"
    title = "Average over graphs"
    references = (
        "Madigan, D. and York, J. C. (1997). Bayesian methods for estimation of the size of a closed population. "
        "Biometrika 84, 19-31.",
    )
    position = 30
    most_lists = 5

    delta: float | None = None
    complete: bool = False
    most_unseen: int = 100

    def __post_init__(self) -> None:
        set_fields(
            self,
            delta=None if self.delta is None else real_number("delta", self.delta, _DELTAS),
            complete=true_or_false("complete", self.complete),
            most_unseen=whole_number("most_unseen", self.most_unseen),
        )

    def objection(self, table: Table) -> str | None:
        refusal = super().objection(table)
        if refusal is not None:
            return refusal
        tops = [int(seen) * self.most_unseen for seen in table.counts.sum(axis=1)]
        if max(tops) > _MOST_SIZE or sum(len(run_starts(top)) for top in tops) > _MOST_TERMS:
            return "sums over every possible size, and this table has too many (lower most_unseen, or use fewer strata)"
        return None

    def fit(self, table: Table, work: Work) -> "GraphEstimate":
        one = partial(self._fit_stratum, self.delta_for(table))
        found = map_tasks(
            one, table.counts, total=len(table.counts), executor=work.executor, progress=work.progress, label=self.title
        )
        posteriors = tuple(found)
        # Sums over strata take evenly spaced quantiles of each, in shuffled orders that are the same in every run.
        shares, shuffle = (np.arange(_DRAWS) + 0.5) / _DRAWS, np.random.default_rng(0).permutation
        draws = [np.zeros(_DRAWS) if own is None else shuffle(own.quantiles(shares)) for own in posteriors]
        return GraphEstimate(table, self, np.array(draws), posteriors)

    def delta_for(self, table: Table) -> float:
        """Return the prior's count in each cell."""
        return float(self.delta or 2.0 ** -len(table.lists))

    @property
    def explanation(self) -> str:
        complete = "included" if self.complete else "left out"
        return (
            "The estimate is the posterior median of a Bayesian average over the decomposable graphs of dependence "
            f"between the lists (Madigan and York 1997), as in the R package dga. The complete graph is {complete}."
        )

    def _fit_stratum(self, delta: float, counts: np.ndarray) -> GraphPosterior | None:
        seen = int(counts.sum())
        return graph_posterior(counts, delta, self.complete, seen * self.most_unseen) if seen else None


@dataclass(frozen=True, eq=False, repr=False)
class GraphEstimate(Posterior):
    """The exact posterior of each stratum in which somebody was seen. Only sums over strata need the draws."""

    method: GraphAverage
    posteriors: tuple[GraphPosterior | None, ...]

    def quantiles(self, groups: Indices, shares: list[float]) -> Floats:
        found = super().quantiles(groups, shares)
        for group, posterior in zip(groups, self.posteriors, strict=True):
            if posterior is not None and np.count_nonzero(groups == group) == 1:
                found[:, group] = posterior.quantiles(shares)
        return found

    def deviations(self, groups: Indices) -> Floats:
        return np.sqrt(np.bincount(groups, [0 if own is None else own.deviation**2 for own in self.posteriors]))

    def caveats(self) -> Iterator[Note]:
        yield from super().caveats()
        crowded = np.array([own is not None and own.last_tenth > 0.001 for own in self.posteriors])
        text = (
            f"The posterior reaches the prior's bound of {self.method.most_unseen:,} people unseen for each one seen, "
            "so the upper limit reflects that bound and not the counts. Raise the setting most_unseen to see how much."
        )
        yield from in_strata(self.table, crowded, Kind.PRIOR, text)

    def exhibits(self, level: float, details: bool) -> Iterator[Exhibit]:
        yield self.posterior_exhibit("graphs_posterior")
        weights = self._weights()
        yield Exhibit("graph_weights", weights)
        columns = [Column("Graph", str, "graph"), Column("Weight", "{:.1%}".format, "weight")]
        explanation = "Lists that are joined by * may depend on each other."
        if len(self.strata) > 1:
            explanation += " The weights are averaged over the strata by the people seen."
        yield Exhibit("", weights.head(_SHOWN), "The graphs with the most weight", explanation, columns)
        yield self._delta_exhibit(level)

    def _weights(self) -> pd.DataFrame:
        seen = self.table.counts.sum(axis=1)
        weights = np.average([own.weights for own in self.posteriors if own], axis=0, weights=seen[seen > 0])
        graphs = decomposable_graphs(len(self.table.lists))
        order = [at for at in np.argsort(-weights, kind="stable") if weights[at] >= 1e-6]
        return pd.DataFrame({"graph": [graphs.name(at, self.table.lists) for at in order], "weight": weights[order]})

    @cached_property
    def _by_delta(self) -> dict[float, "GraphEstimate"]:
        own = self.method.delta_for(self.table)
        deltas = sorted({2.0 ** -len(self.table.lists), 0.5, 1.0, own})
        return {one: self if one == own else replace(self.method, delta=one).fit(self.table, Work()) for one in deltas}

    def _delta_exhibit(self, level: float) -> Exhibit:
        rows = [(delta, one.estimate, *one.interval(None, level)) for delta, one in self._by_delta.items()]
        columns = [
            Column("Prior count per cell (δ)", "{:g}".format, "delta"),
            Column("Total", people, "estimate"),
            Column(f"{percent(level)} interval", limits, "lower", "upper"),
        ]
        return Exhibit(
            "delta_sensitivity",
            pd.DataFrame(rows, columns=["delta", "estimate", "lower", "upper"]),
            "How much the figure rests on the prior",
            f"This estimate uses δ = {self.method.delta_for(self.table):g}.",
            columns,
            Chart("intervals", "delta", "estimate", "Prior count per cell (δ)", "Size of the population"),
        )
