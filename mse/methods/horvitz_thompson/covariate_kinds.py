"""A table's covariates as categories or as numbers."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mse.arrays import Flags, Floats
from mse.errors import MSEError
from mse.table.core import MISSING, Table
from mse.wording import listing, option, plural

# Whole numbers with no more values than this, such as years and codes, are categories unless the user says otherwise.
_MOST_CODES = 20
# How other programs write an unknown number. Among categories these are labels like any other.
_UNKNOWN = {MISSING, "na", "nan", "n/a", "#n/a", "null", "."}
_GROUPED = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Covariate:
    """A covariate's value in each stratum: if smooth, a number or nan for blank; else a position in ``labels``."""

    name: str
    values: Floats
    smooth: bool
    labels: tuple[Any, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def term(self) -> str:
        return f"s({self.name})" if self.smooth else self.name

    @property
    def description(self) -> str:
        if self.smooth:
            return f"a smooth curve in {self.name} ({np.nanmin(self.values):.6g} to {np.nanmax(self.values):.6g})"
        return f"{plural(len(self.labels), 'category', 'categories')} of {self.name}"


def read_covariates(table: Table, continuous: Sequence[str], categorical: Sequence[str]) -> list[Covariate]:
    """Give each covariate of the table its kind."""
    found = []
    for position, name in enumerate(table.covariates):
        codes, labels = pd.factorize(np.array([stratum[position] for stratum in table.strata], dtype=object))
        as_categories = Covariate(name, codes.astype(float), False, tuple(labels))
        if name in categorical:
            found.append(as_categories)
        else:
            found.append(_as_numbers(as_categories, declared=name in continuous) or as_categories)
    return found


def _as_numbers(covariate: Covariate, declared: bool) -> Covariate | None:
    """Read the labels as numbers, if they were declared to be or plainly are."""
    name, labels = covariate.name, covariate.labels
    numbers = np.array([_number(label) for label in labels])
    known = numbers[np.isfinite(numbers)]
    others = [str(labels[at]) for at in np.flatnonzero(~np.isfinite(numbers))]
    odd = [repr(label) for label in others if label.casefold() not in _UNKNOWN]
    whole = bool((known % 1 == 0).all())
    if not declared and (len(known) <= len(odd) or (whole and len(known) <= _MOST_CODES)):
        return None
    if odd or not len(known):
        raise MSEError(
            f"The covariate {name!r} should hold numbers, but holds {listing(odd, 4) or 'only blanks'}. Correct those "
            f"cells or leave them blank, or name the covariate in {option('categorical')}."
        )
    _check_separators(name, [str(labels[at]) for at in np.flatnonzero(np.isfinite(numbers))])
    notes = []
    unknown = [repr(label) for label in others if label != MISSING]
    if unknown:
        notes.append(
            f"In {name}, {listing(unknown)} was read as blank. Those people are kept, as a category of their own; "
            f"to leave them out, give {option('drop_missing', True)}."
        )
    if whole and not declared:
        notes.append(
            f"{name} has {len(known):,} different whole numbers and was taken as continuous. If they are codes, name "
            f"it in {option('categorical')}; to confirm, in {option('continuous')}."
        )
    points = np.unique(known)
    gaps = np.diff(points)
    if len(points) > _MOST_CODES and gaps.max() > (points[-1] - points[0]) / 2:
        below, above = points[gaps.argmax() :][:2]
        notes.append(
            f"{name} has no values between {below:.6g} and {above:.6g}, over half of its range. "
            "If a number there is a code for unknown, leave those cells blank."
        )
    return Covariate(name, numbers[covariate.values.astype(np.intp)], True, notes=tuple(notes))


def _check_separators(name: str, texts: list[str]) -> None:
    """Refuse numbers whose mark may separate thousands: read as a decimal, 1,234 would fall below 950."""
    marked = [text for text in texts if "." in text or "," in text]
    mixed = any("." in text for text in marked) and any("," in text for text in marked)
    if mixed or (0 < len(marked) < len(texts) and all(_GROUPED.fullmatch(text) for text in marked)):
        example = next((text for text in marked if _GROUPED.fullmatch(text)), marked[0])
        raise MSEError(
            f"In the covariate {name!r}, it is unclear whether the mark in values such as {example} separates "
            "thousands or decimals. Write the numbers with one decimal mark and no thousands separator."
        )


def blank_strata(table: Table, covariates: Sequence[Covariate]) -> Flags:
    """Mark the strata in which some covariate is blank."""
    blank = np.array([MISSING in stratum for stratum in table.strata])
    for covariate in covariates:
        blank |= np.isnan(covariate.values)
    return blank


def _number(label: Any) -> float:
    if isinstance(label, str):
        return float(label.replace(",", ".")) if _NUMBER.fullmatch(label) else math.nan
    return float(label) if isinstance(label, Real) else math.nan
