"""Estimates in rows, each with its interval and the number seen."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.arguments import several, whole_number
from mse.errors import MSEError
from mse.methods.loglinear.model_result import Result
from mse.plots import look
from mse.plots.canvas import axes_for, inches
from mse.plots.estimates import (
    MEASURES,
    estimator_title,
    group_columns,
    interval_name,
    ranges,
    reach,
    with_interval,
    without_totals,
)
from mse.plots.frames import checked, finite, floats, one_row_each
from mse.plots.hiding import threshold, without_small

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WORDS = {"infinite": "no finite estimate", "undetermined": "undetermined", "zero": "unseen put at zero"}


def estimators(results: Sequence[Result] | pd.DataFrame, *, ax: "Axes | None" = None) -> "Axes":
    """Draw several estimators' totals side by side, with their intervals and the number seen.

    Parameters
    ----------
    results : sequence of Result, or DataFrame
        Results get the 95% ``log`` interval. For another, give their `Result.tidy` rows, one for each estimator.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import mse
    >>> table = mse.datasets.load("hepatitis_a_taiwan")
    >>> ax = mse.plots.estimators([mse.fit(table, "SAT", name) for name in ("ml", "gc")])
    >>> ax.get_yticklabels()[1].get_text()
    'Generalized Chapman'
    """
    if not isinstance(results, pd.DataFrame):
        listed = several(results)
        if not listed or not all(isinstance(result, Result) for result in listed):
            raise MSEError("Expected a list of results of mse.fit or mse.select, or a DataFrame of their tidy() rows.")
        results = _of_results(pd.concat([result.tidy() for result in listed]), listed)
    frame = checked(results, ["estimator", *MEASURES], "Result.tidy")
    one_row_each(frame, ["estimator"], group_columns(frame), "Give one row for each estimator.")
    ax = axes_for(ax, forest_height(len(frame)))
    _rows(ax, frame, [estimator_title(name) for name in frame["estimator"]], interval_name(results), 0)
    return ax


def groups(
    result: Result | pd.DataFrame,
    by: str | Sequence[str],
    *,
    most: int = 30,
    hide_below: int | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the estimate of each group, with its interval and the number seen.

    Parameters
    ----------
    result : Result or DataFrame
        A result gets the 95% ``log`` interval. A frame is that of `Result.by`, `Draws.by` or `mse.fit_each`; its
        totals are left out, and each of its estimators gets a row in each group.
    by : str or sequence of str
        The covariates that make the groups.
    most : int
        Of more groups than this, those with the most people seen are drawn, and the axis says so.
    hide_below : int, optional
        A group with fewer people seen keeps its name and nothing else.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import mse
    >>> ax = mse.plots.groups(mse.fit(mse.datasets.load("diabetes_clwyd"), "IND"), "type")
    >>> [text.get_text() for text in ax.get_yticklabels()]
    ['type1', 'type2']
    """
    names, least, most = several(by), threshold(hide_below), whole_number("most", most)
    if not names:
        raise MSEError("by names no covariate. Name those that make the groups.")
    if isinstance(result, Result):
        result = _of_results(result.by(names), [result])
        names = list(result.columns[: len(set(names))])
    frame = checked(result, MEASURES, "Result.by", names)
    frame = without_small(checked(without_totals(frame, names).dropna(subset=names), (), ""), least)
    keys = [*names, "estimator"] if "estimator" in frame and frame["estimator"].nunique() > 1 else names
    one_row_each(frame, keys, group_columns(frame), "Pick the rows of one analysis, or name those columns in by.")
    number = frame.groupby(names, sort=False, observed=True).ngroup()
    seen = frame["observed"].fillna(0).groupby(number).first()
    kept = seen.index if len(seen) <= most else seen.sort_values(ascending=False, kind="stable").index[:most]
    frame = pd.concat([frame[number == one] for one in kept])
    ax = axes_for(ax, forest_height(len(frame)))
    _rows(
        ax,
        frame,
        [", ".join(map(str, row)) for row in frame[keys].itertuples(index=False)],
        interval_name(result),
        least,
    )
    if len(kept) < len(seen):
        ax.set_xlabel(f"People\nThe {len(kept):,} largest of {len(seen):,} groups", **look.TEXT)
    return ax


def forest_height(rows: int) -> float:
    """Return the height in inches that so many rows need."""
    return 1.0 + 0.36 * rows


def _of_results(frame: pd.DataFrame, results: Sequence[Result]) -> pd.DataFrame:
    chosen = any(result.selection and result.selection.n_models > 1 for result in results)
    return with_interval(frame, "95% interval", chosen)


def _rows(ax: "Axes", frame: pd.DataFrame, labels: list[str], interval: str, least: int) -> None:
    seen, estimate, lower, upper = (floats(frame[name]) for name in MEASURES[:4])
    rows, end, width = np.arange(len(frame)), reach(frame), inches(ax)
    look.dress(ax, "x", x="People")
    known = np.isfinite(seen)
    entries: list[tuple[Any, str]] = []
    if known.any():
        entries.append((ax.barh(rows[known], seen[known], 0.5, color=look.SEEN), "Seen"))
    dot = ax.plot(np.where(np.isfinite(estimate), estimate, np.nan), rows, "o", color=look.BLUE, markersize=6, zorder=4)
    entries.append((dot[0], "Estimate"))
    wide = ranges(frame)
    entries.append((_spans(ax, lower, upper, end, look.BLUE, 1.6), interval))
    if wide:
        entries.append((_spans(ax, *wide, end, look.PALE, 9), "Range over models"))
    for row, status in enumerate(frame["status"]):
        if words := f"hidden: fewer than {least:,} seen" if status == "hidden" else _WORDS.get(status):
            words = "nobody seen" if seen[row] == 0 else words
            after = finite([0], seen[row], upper[row]).max()
            start = after if after < 0.45 * end else 0
            place: dict[str, Any] = {"xytext": (7, 0), "textcoords": "offset points", "va": "center", "style": "italic"}
            ax.annotate(words, (start, row), **place, **look.SMALL_INK)
    ax.set_yticks(rows, [look.label(text, look.characters(0.3 * width)) for text in labels], **look.TEXT)
    ax.set(xlim=(0, end), ylim=(len(rows) - 0.4, -0.6))
    look.numbers(ax.xaxis, 6 if width > 5 else 4)
    look.legend(ax, entries, 0.92 * width)


def _spans(ax: "Axes", lower: np.ndarray, upper: np.ndarray, end: float, colour: str, thickness: float) -> Any:
    """Draw intervals. One that runs past the end of the axis ends in an arrow."""
    rows, order = np.flatnonzero(np.isfinite(lower) & ~np.isnan(upper)), 2 if thickness > 2 else 3
    style: dict[str, Any] = {"color": colour, "zorder": order}
    if len(beyond := rows[upper[rows] > end]):
        ax.plot(np.full(len(beyond), end), beyond, ">", markersize=4.5 + thickness, clip_on=False, **style)
    return ax.hlines(rows, lower[rows], np.minimum(upper[rows], end), linewidth=thickness, **style)
