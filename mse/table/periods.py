"""The values of a covariate as periods in order."""

import re
from collections.abc import Sequence
from datetime import date
from numbers import Real
from typing import Any

from mse.errors import MSEError
from mse.table.core import MISSING, Table
from mse.table.groups import covariate_names
from mse.wording import listing, option

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = re.compile(rf"\b(?:{'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\b")


def periods_of(table: Table, name: str) -> list[Any]:
    """Return the values of a covariate from the earliest to the latest.

    >>> table = Table(("A", "B"), [[1, 2, 3]] * 3, ("month",), (("1/2021",), ("12/2020",), ("2/2021",)))
    >>> periods_of(table, "month")
    ['12/2020', '1/2021', '2/2021']
    """
    (name,) = covariate_names(table, name)
    position = table.covariates.index(name)
    values = list(dict.fromkeys(stratum[position] for stratum in table.strata))
    if MISSING in values:
        raise MSEError(
            f"The series column {name!r} is blank for some people, so they belong to no period. "
            f"Fill in their period, or leave them out with {option('drop_missing', True)}."
        )
    if len(values) < 2:
        raise MSEError(
            f"The series column {name!r} has the one value {values[0]!r}, and a series needs two periods or more. "
            f"Add the other periods, or leave out {option('series')}."
        )
    order = table.orders.get(name, ())
    if set(values) <= set(order):
        return sorted(values, key=order.index)
    if all(isinstance(value, Real) for value in values) or all(isinstance(value, date) for value in values):
        return sorted(values)
    found = _text_in_order(values)
    if found is None:
        raise MSEError(
            f"The values of the series column {name!r} have no clear order: {listing(map(repr, values), 5)}. "
            f"Write each period as a number or as a date such as 2021-03-01, or use {option('split')} "
            "to estimate each on its own."
        )
    return found


def _text_in_order(values: Sequence[Any]) -> list[Any] | None:
    """Sort labels by the numbers in them, the year first. Return None if that leaves the order in doubt."""
    labels = [str(value).casefold() for value in values]
    if all(re.fullmatch(r"-?\d+([.,]\d+)?", label) for label in labels):
        return _sorted_by(values, [float(label.replace(",", ".")) for label in labels])
    numbers = [tuple(map(int, re.findall(r"\d{1,18}", label))) for label in labels]
    months = [_MONTH.search(label) for label in labels]
    if all(months):
        return _sorted_by_month(values, numbers, [_MONTHS.index(month[0][:3]) for month in months if month])
    if not all(numbers):
        return None
    if all(own[0] >= 1000 for own in numbers):
        return _sorted_by(values, numbers)
    if not all(own[-1] >= 1000 > own[0] for own in numbers):
        # Nothing says which number is the year, as in 12/20 or 99/00. The first and the last must give one order.
        order = _sorted_by(values, numbers)
        return order if order == _sorted_by(values, [own[::-1] for own in numbers]) else None
    # The year comes last. Two numbers before it are the day and the month, in one order or the other.
    readings = [[own[::-1] for own in numbers], [(own[-1], *own[:-1]) for own in numbers]]
    possible = [keys for keys in readings if all(len(key) < 3 or key[1] <= 12 for key in keys)]
    orders = [_sorted_by(values, keys) for keys in possible]
    return orders[0] if orders and orders[0] == orders[-1] else None


def _sorted_by_month(values: Sequence[Any], numbers: list[tuple[int, ...]], months: list[int]) -> list[Any] | None:
    """Sort labels that name a month. Without a full year, nothing says whether they run across a new year."""
    if not all(own and max(own) >= 1000 for own in numbers):
        return None
    return _sorted_by(values, [(max(own), month, min(own)) for own, month in zip(numbers, months, strict=True)])


def _sorted_by(values: Sequence[Any], keys: Sequence[Any]) -> list[Any] | None:
    by_key = dict(zip(keys, values, strict=True))
    return [by_key[key] for key in sorted(by_key)] if len(by_key) == len(values) else None
