"""A Horvitz-Thompson estimate."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from mse.arrays import Floats, Indices, add_up
from mse.errors import MSEError
from mse.methods.bootstrap import Draws
from mse.methods.contract import Work
from mse.methods.exhibits import Exhibit
from mse.methods.horvitz_thompson.additive_design import Design
from mse.methods.horvitz_thompson.covariate_kinds import Covariate
from mse.methods.horvitz_thompson.weight_notes import warnings_of
from mse.methods.horvitz_thompson.weights import Weights, fit_weights
from mse.methods.replicas import Replica
from mse.methods.result import Estimate, Sizes
from mse.notes import Kind, Note, as_note
from mse.table.gaps import weighting_warnings
from mse.table.groups import free_name


@dataclass(frozen=True, eq=False, repr=False)
class WeightedResult(Estimate):
    """An `Estimate` from `mse.horvitz_thompson`.

    Its standard error is by the delta method, with the smoothness taken as known. Its intervals are ``bootstrap``, from
    the resamples that it holds, and ``log``. The first is the default if there are resamples.
    """

    _covariates: tuple[Covariate, ...]
    _design: Design
    _cells: Indices
    _weights: Weights
    _draws: Draws | None = None
    _further_notes: tuple[Note, ...] = ()

    def sizes(self, groups: Indices) -> Sizes:
        seen, n_cells = self.table.counts.sum(axis=1), len(self._weights.counts)
        unobserved = add_up(seen * self._weights.unseen_per_seen[self._cells], groups)
        members = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
        people = (np.bincount(self._cells[strata], seen[strata], n_cells) for strata in members)
        fit_variance = np.array([self._weights.fit_variance(in_group) for in_group in people])
        return Sizes.of(self.seen_in(groups), unobserved, np.sqrt(fit_variance + unobserved))

    def limits(self, groups: Indices, sizes: Sizes, interval: str, level: float) -> tuple[Floats, Floats]:
        lower, upper = super().limits(groups, sizes, interval, level)
        return lower, np.where(sizes.status == "ok", upper, np.nan)

    def caveats(self) -> Iterable[Note]:
        yield from warnings_of(self.table, self._covariates, self._cells, self._weights)
        yield from self._further_notes
        yield from weighting_warnings(self.table)
        yield from (as_note(note, Kind.COVARIATE) for covariate in self._covariates for note in covariate.notes)

    def describe(self, level: float) -> list[str]:
        if not self._covariates:
            return ["With no covariate, everybody has the same chance of being seen: this is Lincoln-Petersen."]
        return [f"Each list's log odds follow {' plus '.join(each.description for each in self._covariates)}."]

    def exhibits(self, level: float, details: bool) -> Iterator[Exhibit]:
        if details:
            yield Exhibit("probabilities", self.probabilities, detail=True)

    def replica(self) -> Replica:
        counts = self._weights.counts
        refit = partial(_refit, self._design, self.model)
        return Replica(counts, counts.sum(axis=1) * self._weights.unseen_per_seen, refit, units=self._cells)

    def draws(self, n_resamples: int, work: Work) -> Draws | None:
        if self._draws is None and self.status == "ok":
            raise MSEError("This result has no resamples. Give n_resamples, such as 500, or ask for the log interval.")
        return self._draws

    @property
    def intervals(self) -> tuple[str, ...]:
        return ("log", "bootstrap") if self._draws is None else ("bootstrap", "log")

    @property
    def model(self) -> str:
        """The terms of each list's log odds, such as ``s(age) + sex``."""
        return " + ".join(covariate.term for covariate in self._covariates) or "1"

    @property
    def estimates(self) -> Floats:
        """Each bootstrap resample's total: inf where it is infinite, and nan where it is undetermined."""
        return np.empty(0) if self._draws is None else self._draws.estimates

    @property
    def probabilities(self) -> pd.DataFrame:
        """A row for each combination of the covariates' values.

        Beside the covariates are ``observed``; the chance of being on each list, such as ``on_A``; the chance of being
        ``seen`` at all; and the ``estimate``, which adds up to the total.
        """
        table = self.table
        observed = table.counts.sum(axis=1)
        frame = pd.DataFrame(list(table.strata), columns=list(table.covariates), index=range(len(observed)))
        log_odds = [curve.log_odds[self._cells] for curve in self._weights.curves]
        chances = {f"on_{name}": expit(odds) for name, odds in zip(table.lists, log_odds, strict=True)}
        weights = 1 + self._weights.unseen_per_seen[self._cells]
        columns = {"observed": observed, **chances, "seen": 1 / weights, "estimate": observed * weights}
        for name, values in columns.items():
            frame[free_name(name, frame.columns)] = values
        return frame


def _refit(design: Design, model: str, tables: np.ndarray) -> tuple[Floats, list[str]]:
    """Fit each table, with the smoothness chosen afresh."""
    unobserved = np.zeros(tables.shape[:2])
    for found, counts in zip(unobserved, tables, strict=True):
        kept = counts.any(axis=1)
        if kept.any():
            found[kept] = counts[kept].sum(axis=1) * fit_weights(design.rows(kept), counts[kept]).unseen_per_seen
        else:
            found[:] = np.nan
    return unobserved, [model] * len(tables)
