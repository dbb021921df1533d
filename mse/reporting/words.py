"""Figures and models in the words of the page."""

import math
import re
from collections.abc import Iterable

from mse.design.models import NAMES
from mse.design.terms import maximal, ordered, positions
from mse.methods.loglinear.model_result import Result
from mse.modifiers.estimator import registered
from mse.output.comparisons import apart, interactions
from mse.table.core import Table
from mse.wording import joined, limits

NO_ESTIMATE = {"infinite": "No finite estimate", "undetermined": "The counts do not determine an estimate"}
INTERVALS = {
    "log": "interval",
    "lognormal": "log-normal interval",
    "wald": "Wald interval",
    "profile": "profile interval",
    "bootstrap": "bootstrap interval",
    "bca": "BCa interval",
}
# An upper limit past all the people on Earth says no more than that there is none.
_EVERYBODY = 1e10


def span(lower: float, upper: float) -> str:
    """Write an interval, rounded outward, or nothing if there is none.

    >>> span(181.9, 331.1), span(412.5, 3e14), span(math.nan, math.inf)
    ('181 to 332', '412 or more', '')
    """
    text = limits(lower, math.inf if upper > max(_EVERYBODY, 100 * lower) else upper)
    return "" if text == "-" else text


def short_model(text: str, table: Table) -> str:
    """Write a model without its main effects, or a family by its name.

    >>> table = Table(("A", "B", "C"), [[3, 10, 8, 40, 6, 30, 20]])
    >>> [short_model(text, table) for text in ("A + B + C + A:B", "A + B + C", "Mth Chao")]
    ['A:B', 'main effects only', 'Mth Chao']
    """
    return (text if text in NAMES else interactions(text) or "main effects only") + apart(text, table)


def abbreviations(notes: Iterable[str]) -> str:
    """Spell out the short names of the estimators that some notes use."""
    words = {word.lower() for note in notes for word in re.findall(r"\w+", note)}
    used = [one for one in registered.values() if one.name in words and one.name != one.title.lower()]
    return "Estimators: " + "; ".join(f"{one.name} is {one.title}" for one in used) + "." if used else ""


def model_in_words(result: Result) -> str:
    """Say what a model allows for, to a reader who knows no formulas."""
    model, table = result.fit.model, result.table
    n_lists, names = len(table.lists), table.lists + table.covariates
    sets = ordered(maximal(frozenset(term % (1 << n_lists) for term in model.terms) - {0}))
    linked = [joined(names[at] for at in positions(term)) for term in sets if term.bit_count() > 1]
    if model.family == "M0":
        words = "It gives every person the same chance of being on every list."
    elif model.family:
        words = "It allows for some people being easier to find than others, on all lists alike."
    elif linked:
        words = f"It allows for dependence between {'; between '.join(linked)}."
    else:
        words = "It takes the lists to be independent: being on one says nothing about being on another."
    if len(table.strata) == 1:
        return words
    strata = f"{len(table.strata):,} strata by {joined(table.covariates)}"
    if not model.covariates:
        return f"{words} It is fitted apart in each of the {strata}."
    varying = sorted({at for term in model.terms if term % (1 << n_lists) for at in positions(term) if at >= n_lists})
    if varying:
        return f"{words} The chance of being on a list may differ by {joined(names[at] for at in varying)}."
    return f"{words} The chance of being on a list is taken to be the same across the {strata}."
