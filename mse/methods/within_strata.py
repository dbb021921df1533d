"""What the methods share that know no covariates, and so run within each stratum."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from mse.arrays import Flags, Floats, Indices, add_up
from mse.methods.contract import Method
from mse.methods.exhibits import Chart, Exhibit
from mse.methods.result import Estimate, Sizes
from mse.notes import Kind, Note, warning
from mse.table.core import Table
from mse.table.groups import group_name
from mse.table.patterns import patterns
from mse.wording import joined, listing

_CURVE_POINTS = 60


@dataclass(frozen=True)
class WithinStrata(Method):
    """A method for one complete stratum of three or more lists."""

    fewest_lists = 3
    most_strata: ClassVar[int] = 1000

    def objection(self, table: Table) -> str | None:
        refusal = super().objection(table)
        if refusal is None and table.gaps.blank:
            blank = joined(map(repr, table.gaps.blank))
            return f"needs a complete table, and {blank} is blank for some people (leave it out of the covariates)"
        if refusal is None and len(table.strata) > self.most_strata:
            return (
                f"runs within each stratum and takes at most {self.most_strata:,}, and this table has "
                f"{len(table.strata):,} (name fewer covariates)"
            )
        return refusal


def in_strata(table: Table, flagged: Flags, kind: Kind, text: str) -> Iterator[Note]:
    """Give a warning about the flagged strata, if there are any."""
    if not flagged.any():
        return
    if len(table.strata) == 1:
        yield warning(kind, text)
        return
    names = listing((f"[{group_name(table.covariates, table.strata[at])}]" for at in np.flatnonzero(flagged)), 3)
    yield warning(kind, text).about(f"In {flagged.sum():,} of {len(flagged):,} strata ({names})")


def how_strata_add_up(table: Table, how: str) -> list[str]:
    """Say that a method ran within each stratum, if there are several."""
    if len(table.strata) == 1:
        return []
    return [f"The method knows no covariates, so it ran within each of the {len(table.strata):,} strata. {how}"]


def freeze_arrays(result: Estimate) -> None:
    """Make the arrays of a result read-only."""
    for value in vars(result).values():
        if isinstance(value, np.ndarray):
            value.setflags(write=False)


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Estimate):
    """An estimate that is the median of a posterior. ``unseen`` holds its draws, as (strata, draws)."""

    unseen: np.ndarray

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def caveats(self) -> Iterator[Note]:
        lists_in_use = np.count_nonzero(self.table.counts @ patterns(len(self.table.lists)), axis=1)
        text = (
            "Fewer than three lists hold anybody, and the method needs three. The figure then rests on its priors, "
            "and can be far off. Use the multilevel model, or name fewer covariates."
        )
        yield from in_strata(self.table, (lists_in_use > 0) & (lists_in_use < 3), Kind.ODD_LIST, text)

    def quantiles(self, groups: Indices, shares: list[float]) -> Floats:
        """Return, as (shares, groups), the least number unseen whose cumulative probability reaches each share."""
        return np.quantile(self._summed(groups), shares, axis=0, method="inverted_cdf").astype(float)

    def deviations(self, groups: Indices) -> Floats:
        """Return the posterior standard deviation of each group."""
        return np.asarray(self._summed(groups).std(axis=0))

    def sizes(self, groups: Indices) -> Sizes:
        seen = self.seen_in(groups)
        se = np.where(seen > 0, self.deviations(groups), np.nan)
        return Sizes(seen, self.quantiles(groups, [0.5])[0], se, np.where(seen > 0, "ok", "zero"))

    def limits(self, groups: Indices, sizes: Sizes, interval: str, level: float) -> tuple[Floats, Floats]:
        tail = round((1 - level) / 2, 12)
        lower, upper = np.where(sizes.observed > 0, sizes.observed + self.quantiles(groups, [tail, 1 - tail]), np.nan)
        return lower, upper

    def describe(self, level: float) -> list[str]:
        summed = (
            "The median and the interval of a total come from the summed draws of its strata, so the medians of "
            "groups need not add up to it."
        )
        return [self.method.explanation, *how_strata_add_up(self.table, summed)]

    @property
    def intervals(self) -> tuple[str, ...]:
        return ("posterior",)

    def posterior_exhibit(self, name: str) -> Exhibit:
        """Return the posterior of the size, up to its 99.5% point."""
        totals = self.observed + self.unseen.sum(axis=0)
        least, most = totals.min(), np.quantile(totals, 0.995, method="inverted_cdf")
        width = int(most - least) // _CURVE_POINTS + 1
        shares = np.bincount(((totals[totals <= most] - least) // width).astype(np.intp)) / len(totals)
        middles = least + width * np.arange(len(shares)) + (width - 1) / 2
        frame = pd.DataFrame({"size": middles, "density": shares / width})
        chart = Chart("lines", "size", "density", "Size of the population", "Posterior density")
        return Exhibit(name, frame, "The posterior of the size", chart=chart)

    def _summed(self, groups: Indices) -> np.ndarray:
        return add_up(self.unseen.T, groups)
