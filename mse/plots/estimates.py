"""What the plots read from a frame of estimates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mse.modifiers.estimator import registered
from mse.plots.frames import finite, floats

MEASURES = ("observed", "estimate", "lower", "upper", "status")
# A limit further out than this many times the largest estimate would squeeze all else into a corner.
_REACH = 3
_INTERVAL = "mse_interval"


def estimator_title(name: str) -> str:
    """Return an estimator's full name."""
    return registered[name].title if name in registered else str(name)


def group_columns(frame: pd.DataFrame) -> list[str]:
    """Return the columns that say what a row of estimates is about, which come before its figures."""
    return [name for name in frame.columns[: frame.columns.get_loc("observed")] if name != "estimator"]


def without_totals(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Keep one level of a frame that has both totals and groups: the groups if ``names`` needs them."""
    optional = [name for name in group_columns(frame) if frame[name].isna().any()]
    if not optional or set(optional) & set(names):
        return frame
    return frame[frame[optional].isna().all(axis=1)]


def ranges(frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the range over models, unless there is none or it only repeats the interval."""
    if "range_lower" not in frame:
        return None
    found = floats(frame["range_lower"]), floats(frame["range_upper"])
    own = floats(frame["lower"]), floats(frame["upper"])
    return None if (np.isnan(found) | np.isclose(found, own)).all() else found


def with_interval(frame: pd.DataFrame, name: str, conditional: bool) -> pd.DataFrame:
    """Tell the legend which interval a frame holds, since its columns do not say."""
    frame = frame.copy()
    frame.attrs[_INTERVAL] = f"Chosen model's {name}" if conditional else name
    return frame


def interval_name(frame: pd.DataFrame) -> str:
    """Return the legend's name for the limits of a frame."""
    return str(frame.attrs.get(_INTERVAL) or ("Chosen model's interval" if ranges(frame) else "Interval"))


def reach(frame: pd.DataFrame) -> float:
    """Return the end of an axis that holds every estimate, and the limits that are not far out."""
    points = finite([1], floats(frame["observed"]), floats(frame["estimate"])).max()
    ends = finite([points], *(floats(frame[name]) for name in ("upper", "range_upper") if name in frame))
    endless = np.isinf(floats(frame["upper"])).any()
    return float(max(1.04 * min(ends.max(), _REACH * points), 1.5 * points * endless))
