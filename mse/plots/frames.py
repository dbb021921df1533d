"""Checks of the frames that plots are drawn from. A plot never averages rows that it cannot tell apart."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import MSEError, unknown
from mse.wording import listing


def checked(frame: object, needed: Iterable[str], origin: str, named: Iterable[str] = ()) -> pd.DataFrame:
    """Return a frame with rows, the ``needed`` columns that ``origin`` gives, and those that the user ``named``."""
    if not isinstance(frame, pd.DataFrame):
        raise MSEError(f"Expected a DataFrame, not {type(frame).__name__}. Give what {origin} returns.")
    missing = [name for name in needed if name not in frame]
    if missing:
        raise MSEError(f"The frame has no column {listing(map(repr, missing))}. Give what {origin} returns.")
    for name in named:
        if name not in frame:
            raise unknown("column", name, frame.columns)
    if frame.empty:
        raise MSEError("The frame has no rows, so there is nothing to draw. Check how it was filtered.")
    return frame.reset_index(drop=True)


def one_row_each(frame: pd.DataFrame, keys: Sequence[str], suspects: Iterable[str], remedy: str) -> None:
    """Refuse rows that would be drawn in one place, and name those of the ``suspects`` in which they differ."""
    keys = list(dict.fromkeys(keys))
    if not frame.duplicated(keys).any():
        return
    places = len(frame.drop_duplicates(keys))
    others = [name for name in suspects if name in frame and name not in keys]
    differing = [name for name in others if len(frame.drop_duplicates([*keys, name])) > places]
    cause = f"; they differ in {listing(differing, 4)}" if differing else ""
    raise MSEError(f"Several rows have the same {' and '.join(keys)}{cause}. {remedy}")


def levels(column: pd.Series) -> list[Any]:
    """Return a column's values: numbers in their order, and others as they first come."""
    found = column.dropna().unique().tolist()
    return sorted(found) if all(isinstance(value, int | float) for value in found) else found


def floats(column: pd.Series) -> np.ndarray:
    """Return a column as numbers."""
    try:
        return np.array(column.to_numpy(dtype=float, na_value=np.nan))
    except (TypeError, ValueError) as error:
        raise MSEError(f"The column {column.name!r} does not hold numbers. Name one that does.") from error


def finite(*arrays: Any) -> np.ndarray:
    """Return the finite entries of some arrays, as one."""
    values = np.concatenate([np.asarray(array, dtype=float).ravel() for array in arrays])
    return np.asarray(values[np.isfinite(values)])
