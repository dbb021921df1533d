"""What a page shows of a log-linear result: the model in words, its test, and its fit to each count."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mse.design.terms import maximal, ordered, positions
from mse.methods.exhibits import Column, Exhibit
from mse.table.patterns import patterns
from mse.wording import joined, number, p_value, people, plural

if TYPE_CHECKING:
    from mse.methods.loglinear.model_result import Result

_MOST_CELLS = 31
_BAD_FIT = 0.05
# Below this many people in a cell, the deviance no longer follows its chi-squared law.
_SPARSE = 5


def model_diagnostics(result: "Result") -> Iterator[Exhibit]:
    """Do the work of `Result.diagnostics`."""
    table = result.table
    words = [_model_in_words(result), _fit_in_words(result)]
    if len(table.lists) == 2 and result.status == "ok" and not table.gaps.in_counts:
        words.append(
            "Two lists cannot show whether they are independent, and the figure rests on that. If being on one doubled "
            f"the odds of being on the other, the total would be {people(result.observed + 2 * result.unobserved)}; "
            f"if it halved them, {people(result.observed + result.unobserved / 2)}."
        )
    yield from (Exhibit("", pd.DataFrame(), explanation=paragraph, reveals_cells=False) for paragraph in words)
    if len(table.strata) == 1 and table.counts.size <= _MOST_CELLS and result.test_df and not table.gaps:
        names = [joined(np.compress(marks, table.lists)) for marks in patterns(len(table.lists))]
        cells = {"on": [names[0], *(f"{name} only" for name in names[1:])], "count": table.counts[0]}
        frame = pd.DataFrame(cells | {"fitted": result.fitted.to_numpy(), "residual": result.residuals.to_numpy()})
        columns = [Column("On", str, "on"), Column("People", people, "count"), Column("Fitted", number, "fitted")]
        columns.append(Column("Residual", number, "residual"))
        yield Exhibit("", frame, "The counts, and the model's fit to them", columns=columns)


def _model_in_words(result: "Result") -> str:
    """Say what a model allows for, to a reader who knows no formulas."""
    model, table = result.fit.model, result.table
    n_lists, names = len(table.lists), table.lists + table.covariates
    of_lists = ordered(maximal(frozenset(term % (1 << n_lists) for term in model.terms) - {0}))
    linked = [joined(names[at] for at in positions(term)) for term in of_lists if term.bit_count() > 1]
    if model.family == "M0":
        words = "The model gives every person the same chance of being on every list."
    elif model.family.startswith("Mb"):
        words = "The model lets the chance of being found change once a person has been found."
    elif model.family:
        words = "The model allows for some people being easier to find than others, on all lists alike."
    elif linked:
        words = f"The model allows for dependence between {'; between '.join(linked)}."
    else:
        words = "The model takes the lists to be independent: being on one says nothing about being on another."
    if len(table.strata) == 1 or not model.covariates:
        return words
    varying = sorted({at for term in model.terms if term % (1 << n_lists) for at in positions(term) if at >= n_lists})
    if varying:
        return f"{words} The chance of being on a list may differ by {joined(names[at] for at in varying)}."
    return f"{words} The chance of being on a list is taken to be the same in all strata."


def _fit_in_words(result: "Result") -> str:
    if np.isnan(result.p_value):
        return "The counts leave nothing over with which to test the model."
    verdict = "fits the counts badly" if result.p_value < _BAD_FIT else "is consistent with the counts"
    words = f"The model {verdict}: its deviance is {number(result.deviance)} on "
    words += f"{plural(result.test_df, 'degree')} of freedom ({p_value(result.p_value)})."
    if result.test_df != result.df:
        words += " Cells that are fitted at zero do not count in this test."
    if np.mean(result.fitted.to_numpy() < _SPARSE) > 0.2:
        words += " Many cells are sparse, so the test is rough."
    return f"{words} A good fit to the people seen does not prove that a model holds for those who were not."
