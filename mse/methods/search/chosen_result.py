"""The result of a model that a search chose."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from mse.arrays import Floats, Indices
from mse.design.formula import interactions
from mse.methods.exhibits import Column, Exhibit
from mse.methods.loglinear.model_result import Result
from mse.methods.replicas import Replica
from mse.methods.search.candidates import Hierarchical
from mse.methods.search.ranking import SUPPORT
from mse.methods.search.scoring import estimate_each
from mse.methods.search.searches import Search
from mse.methods.search.selection import Selection
from mse.modifiers import Estimator
from mse.notes import Note, Severity
from mse.table.core import Table
from mse.wording import limits, number, people, percent

_MOST_SHOWN = 8
_SEARCHES = {
    "all": "the best {criterion} among all {n:,} hierarchical models",
    "stepwise": "a stepwise search on {criterion}, which weighed {n:,} models",
    "overlap": "the overlap search, which adds pairs of lists by p-value and weighed {n:,} models",
}
# About how many fits one search takes, by which the bootstrap sizes its tasks.
_USUAL_FITS = {"stepwise": 100, "overlap": 10}


@dataclass(frozen=True, eq=False, repr=False)
class ChosenResult(Result):
    """A `Result` that knows how its model was chosen, and how far other models disagree."""

    _search: Search
    _selection: Selection

    @property
    def selection(self) -> Selection:
        return self._selection

    @property
    def chosen(self) -> bool:
        return self.selection.n_models > 1

    def model_range(self, groups: Indices, level: float) -> tuple[Floats, Floats]:
        return self.selection.group_ranges(groups, level)

    def caveats(self) -> Iterable[Note]:
        return [*self.selection.notes, *super().caveats()]

    @cached_property
    def warnings(self) -> tuple[Note, ...]:
        of_choice = [note for note in self.selection.notes if note.severity is Severity.WARNING]
        return (*of_choice, *super().warnings)

    def describe(self, level: float) -> list[str]:
        return choice_in_words(self.selection, self.estimator, super().describe(level), level)

    def exhibits(self, level: float, details: bool) -> Iterator[Exhibit]:
        yield from choice_exhibits(self.selection, self.estimator, level)
        yield from super().exhibits(level, details)

    def diagnostics(self, level: float) -> Iterator[Exhibit]:
        yield from super().diagnostics(level)
        ranked = self.selection.ranked(level)
        valid = ranked[ranked["reason"] == ""].sort_values("aic", kind="stable")
        if len(valid) < 2:
            return
        best = valid[(np.arange(len(valid)) < _MOST_SHOWN) | (valid["model"] == self.model)]
        terms = [interactions(model) or "main effects only" for model in best["model"]]
        terms = np.where(best["model"] == self.model, [f"{own} (chosen)" for own in terms], terms).tolist()
        columns = [
            Column("Model, beyond the main effects", str, "terms"),
            Column("Total", people, "estimate"),
            Column(f"{percent(level)} interval", limits, "lower", "upper"),
            Column("AIC above the best", number, "behind"),
        ]
        explanation = (
            f"A model is well supported if its AIC, a score of fit and simplicity, is within {SUPPORT} of the best. "
            f"The totals of {len(valid):,} models run from {people(valid['estimate'].min())} to "
            f"{people(valid['estimate'].max())}."
        )
        frame = best.assign(terms=terms, behind=best["aic"] - valid["aic"].min())
        yield Exhibit("", frame, "The best models", explanation, columns, reveals_cells=False)

    def replica(self) -> Replica:
        search = self._search
        fits = len(search.space.every_model(1)) if search.method == "all" else _USUAL_FITS[search.method]
        return self._replica(partial(_search_again, self.table, search, self.fit.estimator), fits)


def choice_exhibits(how: Selection, estimator: str, level: float) -> Iterator[Exhibit]:
    """Give the summary of a search, and its path."""
    row = {"estimator": estimator, "method": how.method, "criterion": how.criterion}
    counts = {"n_models": how.n_models, "n_supported": len(how.supported_totals())}
    average = dict(zip(["average", "average_lower", "average_upper"], how.average(level), strict=True))
    yield Exhibit("selection", pd.DataFrame([row | counts | average]))
    path = how.path.assign(estimator=estimator)
    columns = [
        Column("Search", str, "change"),
        Column(how.criterion.upper(), number, how.criterion),
        Column("Total", people, "estimate"),
    ]
    if how.method == "overlap":
        columns.append(Column("p", lambda p: "" if np.isnan(p) else f"{p:.2g}", "p_value"))
    shown = columns if len(path) > 1 else ()
    yield Exhibit("path", path, "The steps of the search", columns=shown, reveals_cells=False)


def choice_in_words(selection: Selection, estimator: str, of_model: list[str], level: float) -> list[str]:
    """Add the search and its range to the paragraphs on a model, of which the last is on its fit."""
    *model, fit = of_model
    return [*model, f"It {how_chosen(selection)}.", fit, *_range_in_words(selection, estimator, level)]


def _range_in_words(selection: Selection, estimator: str, level: float) -> Iterator[str]:
    totals = selection.supported_totals()
    if selection.n_models == 1 or not len(totals):
        return
    models = f"the one model within {SUPPORT} of the best AIC"
    if len(totals) > 1:
        models = (
            f"the {len(totals):,} models within {SUPPORT} of the best AIC, whose estimates run from "
            f"{people(totals.min())} to {people(totals.max())}"
        )
    average, lower, upper = selection.average(level)
    yield (
        f"The range over models is the {percent(level)} range by {estimator} over {models}. "
        f"The model average is {people(average)} ({limits(lower, upper)})."
    )


def how_chosen(selection: Selection) -> str:
    """Say how a model was chosen."""
    if selection.n_models == 1:
        return "is the only model to choose from"
    search = _SEARCHES[selection.method].format(criterion=selection.criterion.upper(), n=selection.n_models)
    return f"was chosen by {search}"


def _search_again(table: Table, search: Search, estimator: Estimator, counts: np.ndarray) -> tuple[Floats, list[str]]:
    models = Hierarchical.of([trail.steps[-1] for trail in search.choose(table, counts)])
    sums = estimate_each(table, models, estimator, counts, np.arange(counts.shape[1]), errors=False)
    return sums.unobserved, models.texts(table)
