"""What the plots read from a frame of estimates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mse.analysis.records import misleading_interval
from mse.methods.registry import known_methods
from mse.methods.result import Estimate
from mse.modifiers.estimator import registered
from mse.plots.frames import finite, floats
from mse.table.core import Table
from mse.wording import percent

MEASURES = ("observed", "estimate", "lower", "upper", "status")
NOT_CONVERGED = "not converged"
# A limit further out than this many times the largest estimate would squeeze all else into a corner.
_FARTHEST = 3


def estimator_title(name: str) -> str:
    """Return the full name of an estimator, or of a method that has none."""
    known = registered.get(name) or known_methods().get(name)
    return known.title if known else str(name)


def rows_of(result: Estimate, names: Sequence[str] = (), level: float = 0.95) -> pd.DataFrame:
    """Return a result's total, or its groups, with its own interval."""
    frame = result.by(names, confidence_level=level) if names else result.tidy(confidence_level=level)
    if result.obstacle:
        frame["status"] = NOT_CONVERGED
    return with_legend(frame, f"{percent(level)} interval", result.chosen, result.table)


def offered(frame: pd.DataFrame) -> pd.DataFrame:
    """Blank the figures that must not be offered, and mark as ``mse_unusable`` the limits that would mislead."""
    failed = frame["status"].isin(["undetermined", NOT_CONVERGED])
    # Only the frames of a bootstrap count failures. Others that do not name their interval have a formula for it.
    default = {"interval": "bootstrap" if "failures" in frame else "log"}
    records = frame[[name for name in (*MEASURES, "interval", "too_narrow") if name in frame]].to_dict("records")
    unusable = np.array([misleading_interval(default | record) for record in records])
    unusable |= (floats(frame["lower"]) == floats(frame["upper"])) | np.isnan(floats(frame["lower"]))
    figures = {name: frame[name].mask(failed) for name in ("estimate", "range_lower", "range_upper") if name in frame}
    limits = {name: frame[name].mask(failed | unusable) for name in ("lower", "upper")}
    return frame.assign(**figures, **limits, mse_unusable=unusable & (frame["status"] == "ok"))


def with_convergence(frame: pd.DataFrame) -> pd.DataFrame:
    """Mark the methods that did not converge. They have a figure, and a reason against it as well."""
    reason = frame["reason"].fillna("").astype(str)
    return frame.assign(
        reason=reason, status=frame["status"].mask((reason != "") & frame["estimate"].notna(), NOT_CONVERGED)
    )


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


def with_legend(frame: pd.DataFrame, interval: str, conditional: bool, table: Table) -> pd.DataFrame:
    """Tell the legend which interval a frame holds, and whether the number seen is exact. Its columns do not say."""
    frame = frame.copy()
    frame.attrs["mse_interval"] = f"Chosen model's {interval}" if conditional else interval
    frame.attrs["mse_seen"] = "Seen" if table.upper is None else "Seen, at least"
    return frame


def legend_names(frame: pd.DataFrame) -> tuple[str, str]:
    """Return the legend's names for the limits of a frame and for its people seen."""
    interval = "Chosen model's interval" if ranges(frame) else "Interval"
    return frame.attrs.get("mse_interval", interval), frame.attrs.get("mse_seen", "Seen")


def axis_end(frame: pd.DataFrame) -> float:
    """Return the end of an axis that holds every estimate, and the limits that are not far out."""
    points = finite([1], floats(frame["observed"]), floats(frame["estimate"])).max()
    limits = finite([points], *(floats(frame[name]) for name in ("upper", "range_upper") if name in frame))
    end = 1.04 * min(limits.max(), _FARTHEST * points)
    return float(max(end, 1.5 * points) if np.isinf(floats(frame["upper"])).any() else end)
