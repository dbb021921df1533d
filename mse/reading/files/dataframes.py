"""A DataFrame as rows."""

from dataclasses import replace
from typing import Any

import pandas as pd

from mse.errors import MSEError
from mse.reading.files.rows import Rows, check_names


def frame_rows(frame: Any) -> Rows:
    """Take the user's frame, which is never changed. Messages name its rows by their index."""
    if isinstance(frame, pd.Series) and frame.index.nlevels > 1:
        # This is what value_counts and groupby(...).size give.
        frame = frame.to_frame("count" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise MSEError(
            f"Expected a pandas DataFrame, not {type(frame).__name__}. Convert it, or use mse.read_table for a file."
        )
    return replace(as_rows("The frame", frame), unit="index")


def as_rows(origin: str, frame: pd.DataFrame) -> Rows:
    """Give a frame's columns text names, and make columns of the named levels of its index."""
    names = [str(name) for name in frame.columns]
    check_names(origin, names)
    frame = frame.copy(deep=False)
    frame.columns = pd.Index(names, dtype=object)
    for level, name in reversed(list(enumerate(frame.index.names))):
        if name is not None and str(name) not in frame.columns:
            frame.insert(0, str(name), frame.index.get_level_values(level))
    return Rows(origin, frame)


def numbered_rows(origin: str, frame: pd.DataFrame) -> Rows:
    """Take the frame that a library read from a file, and number its rows from 1."""
    rows = as_rows(origin, frame)
    return replace(rows, frame=rows.frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))
