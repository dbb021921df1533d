"""The arrays of a table in their one form: checked, read-only, and with each stratum once."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mse.arrays import Flags, add_up
from mse.errors import MSEError
from mse.table.groups import group_name, group_strata
from mse.table.patterns import possible_patterns

if TYPE_CHECKING:
    from mse.table.core import Table

# Sums of counts stay exact in floating point.
MOST_PEOPLE = 10**15


def normal_fields(table: "Table") -> dict[str, Any]:
    """Return the ``strata``, ``counts``, ``upper`` and ``operating`` of a table that is being made."""
    shape = (len(table.strata), 2 ** len(table.lists) - 1)
    counts = _whole_numbers(table.counts, shape)
    upper = None if table.upper is None else _upper_limits(table, counts)
    operating = None if table.operating is None else _operating(table, counts if upper is None else upper)
    arrays = {"counts": counts, "upper": upper, "operating": operating}
    strata = _distinct_strata(table)
    if len(strata) < len(table.strata):
        arrays = _add_repeated_strata(table, counts, upper, operating)
    for array in arrays.values():
        if array is not None:
            array.flags.writeable = False
    return {"strata": strata, **arrays}


def _distinct_strata(table: "Table") -> tuple[tuple[Any, ...], ...]:
    try:
        return tuple(dict.fromkeys(table.strata))
    except TypeError:
        raise MSEError(
            "A stratum holds a list or a mapping. Give each covariate's value as text or a number."
        ) from None


def _whole_numbers(given: Any, shape: tuple[int, int]) -> NDArray[np.int64]:
    try:
        counts = np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        counts = np.empty(0)
    if counts.shape not in (shape, (shape[0] * shape[1],)):
        raise MSEError(
            f"The counts must be {shape[0]:,} by {shape[1]:,} numbers: a row for each stratum and a column for each "
            "observable pattern. To read them from columns, use mse.Table.from_frame."
        )
    faulty = ~((counts >= 0) & (counts <= MOST_PEOPLE) & (counts == np.floor(counts)))
    if faulty.any():
        raise MSEError(f"A count is {counts[faulty][0]:g}; give whole numbers from 0 to {MOST_PEOPLE:,}.")
    return counts.astype(np.int64).reshape(shape)


def _upper_limits(table: "Table", counts: NDArray[np.int64]) -> NDArray[np.int64] | None:
    upper = _whole_numbers(table.upper, (counts.shape[0], counts.shape[1]))
    if (upper < counts).any():
        stratum, pattern = np.argwhere(upper < counts)[0]
        raise MSEError(
            f"A count{_where(table, stratum)} runs from {counts[stratum, pattern]:,} down to "
            f"{upper[stratum, pattern]:,}. Give the lower limits as counts, and the upper limits as upper."
        )
    return upper if (upper > counts).any() else None


def _operating(table: "Table", upper: NDArray[np.int64]) -> Flags | None:
    given = np.array(table.operating, dtype=object, ndmin=2)
    if given.shape != (len(table.strata), len(table.lists)) or not all(
        isinstance(flag, int | np.integer | np.bool_) and flag in (0, 1) for flag in given.flat
    ):
        raise MSEError(
            f"operating must be {len(table.strata):,} by {len(table.lists)} values, each True or False: "
            "a row for each stratum and a column for each list."
        )
    operating = given.astype(bool)
    if not operating.any(axis=1).all():
        place = _where(table, int(operating.any(axis=1).argmin()))
        raise MSEError(f"No list operates{place}, so nobody can be seen there. Leave that stratum out.")
    impossible = (upper > 0) & ~possible_patterns(operating)
    if impossible.any():
        stratum, pattern = np.argwhere(impossible)[0]
        marks = f"{upper.shape[1] - pattern:0{len(table.lists)}b}"
        name = next(name for at, name in enumerate(table.lists) if marks[at] == "1" and not operating[stratum, at])
        raise MSEError(
            f"The list {name!r} does not operate{_where(table, stratum)}, but people are on it there. "
            "Correct either the counts or the strata in which the list operates."
        )
    return None if operating.all() else operating


def _add_repeated_strata(
    table: "Table", counts: NDArray[np.int64], upper: NDArray[np.int64] | None, operating: Flags | None
) -> dict[str, Any]:
    labels, _ = group_strata(table, table.covariates)
    if operating is not None:
        _, first = np.unique(labels, return_index=True)
        differs = operating != operating[first][labels]
        if differs.any():
            stratum, position = np.argwhere(differs)[0]
            raise MSEError(
                f"The list {table.lists[position]!r} operates for only some of the people{_where(table, stratum)}, "
                "so they cannot be added up. Keep the covariate that says where it operates, or drop the list."
            )
        operating = operating[first]
    return {
        "counts": np.ascontiguousarray(add_up(counts.T, labels).T),
        "upper": None if upper is None else np.ascontiguousarray(add_up(upper.T, labels).T),
        "operating": operating,
    }


def _where(table: "Table", stratum: int) -> str:
    return f" in {group_name(table.covariates, table.strata[stratum])}" if table.covariates else " in this table"
