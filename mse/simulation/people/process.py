"""The drawing of people and their records, a block at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mse.arguments import FINITE, PROBABILITY
from mse.arrays import Flags, Indices
from mse.errors import MSEError
from mse.simulation.people.covariates import BUILT_IN, covariate
from mse.simulation.people.dependence import Dependence
from mse.simulation.people.effects import terms_by_list
from mse.simulation.people.linkage import link
from mse.simulation.people.streams import Streams
from mse.simulation.setting_checks import ODDS_RATIO, RATE, check_covariate_names, per_list

if TYPE_CHECKING:
    from mse.simulation.people.population import Population

# A block's arrays stay in the processor's cache. Changing this changes what every seed draws.
BLOCK = 2**15


@dataclass(frozen=True)
class Rows:
    """The rows that a block of people leaves in the linked file, those on no list included."""

    start: int
    marks: list[Flags]
    drawn: dict[str, np.ndarray]
    present: list[Flags]
    # Where links can fail, the position in the block of the person behind each row.
    owners: Indices | None = None

    def people(self) -> Indices:
        """Return the number of the person behind each row."""
        return self.start + (np.arange(len(self.marks[0])) if self.owners is None else self.owners)


class Process:
    """A population's settings, checked and made ready to draw from."""

    def __init__(self, population: "Population") -> None:
        self.lists = lists = population.lists
        self.covariates = BUILT_IN | {name: covariate(name, given) for name, given in population.covariates.items()}
        check_covariate_names(self.covariates, lists)
        self.terms = terms_by_list(population.effects, lists, self.covariates)
        self.acting = list(dict.fromkeys(c.name for terms in self.terms for term in terms for c in term.covariates))
        probabilities = per_list("probabilities", population.probabilities, lists, PROBABILITY, 0.5)
        self.dependence = Dependence(population.odds_ratios, lists, probabilities)
        self.loadings = per_list("heterogeneity", population.heterogeneity, lists, FINITE, 0)
        self.response = np.log(per_list("response", population.response, lists[1:], ODDS_RATIO, 1)).tolist()
        self.missed = per_list("missed_links", population.missed_links, lists[1:], RATE, 0)
        self.false = per_list("false_links", population.false_links, lists[1:], RATE, 0)
        self.entering = per_list("entering", population.entering, lists[1:], RATE, 0)
        self.leaving = per_list("leaving", population.leaving, lists[1:], RATE, 0)
        if sum(self.entering) >= 1 - 1e-12:
            raise MSEError(
                f"entering adds up to {sum(self.entering):g} over the lists after the first, which leaves nobody for "
                "the first. Give shares of the whole size that add up to less than 1."
            )

    def blocks(self, streams: Streams, size: int, wanted: Sequence[str], replications: int = 1) -> Iterator[Rows]:
        """Draw populations of ``size`` one after the other, with the wanted covariates. None straddles a block."""
        together = max(1, BLOCK // size)
        number = 0
        for first in range(0, replications, together):
            end = min(first + together, replications) * size
            for start in range(first * size, end, BLOCK):
                yield self._block(streams, number, start, min(BLOCK, end - start), size, wanted)
                number += 1

    def _block(self, streams: Streams, block: int, start: int, n: int, size: int, wanted: Sequence[str]) -> Rows:
        drawn = {name: self.covariates[name].draw(streams, block, n) for name in {*self.acting, *wanted}}
        present = self._presence(streams, block, n)
        marks = self._captures(streams, block, n, drawn, present)
        if not any(self.missed) and not any(self.false):
            return Rows(start, marks, drawn, present)
        marks, owners = link(marks, self.missed, self.false, streams, block, size)
        drawn = {name: drawn[name][owners] for name in wanted}
        return Rows(start, marks, drawn, [there[owners] for there in present], owners)

    def _presence(self, streams: Streams, block: int, n: int) -> list[Flags]:
        """Say who is there when each list is made. A closed population needs no such marks."""
        if not any(self.entering) and not any(self.leaving):
            return []
        arrival = streams.borrow("arrival", block).random(n)
        arrived = arrival >= sum(self.entering)
        present = [arrived]
        for j, leaving in enumerate(self.leaving, start=1):
            stays = streams.borrow(f"departure {j}", block).random(n) >= leaving if leaving else True
            before, arrived = arrived, arrival >= sum(self.entering[j:])
            present.append(present[-1] & stays | arrived & ~before)
        return present

    def _captures(
        self, streams: Streams, block: int, n: int, drawn: dict[str, np.ndarray], present: list[Flags]
    ) -> list[Flags]:
        own = [
            sum((term.shift(drawn) for term in terms), intercept)
            for terms, intercept in zip(self.terms, self.dependence.intercepts.tolist(), strict=True)
        ]
        if any(self.loadings):
            trait = streams.borrow("trait", block).standard_normal(n)
            own = [eta + loading * trait for eta, loading in zip(own, self.loadings, strict=True)]
        # Dependence acts on where people would be listed if they were there; a response needs a real capture.
        if_present: list[Flags] = []
        marks: list[Flags] = []
        with np.errstate(over="ignore", invalid="ignore"):
            for j in range(len(self.lists)):
                log_odds = self.dependence.log_odds(j, own, if_present)
                if j and self.response[j - 1]:
                    log_odds = log_odds + self.response[j - 1] * marks[-1]
                uniform = streams.borrow(f"list {j}", block).random(n)
                # u < expit(η), at a third of the cost of expit.
                uniform *= 1 + np.exp(-log_odds)
                if_present.append(uniform < 1)
                marks.append(if_present[j] & present[j] if present else if_present[j])
        return marks
