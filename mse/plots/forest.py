"""Estimates in rows, each with its interval and the number seen."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.analysis.calls import compare_methods, estimate
from mse.analysis.request import RECOMMENDED
from mse.arguments import several, whole_number
from mse.errors import MSEError
from mse.methods.result import Estimate
from mse.plots import style
from mse.plots.canvas import axes_for, thread_safe, width_of
from mse.plots.disclosure import threshold, without_small
from mse.plots.estimate_frames import (
    MEASURES,
    NOT_CONVERGED,
    axis_end,
    estimator_title,
    group_columns,
    legend_names,
    offered,
    ranges,
    rows_of,
    with_convergence,
    without_totals,
)
from mse.plots.frames import checked, finite, floats, one_row_each
from mse.table.core import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WORDS = {"ok": "", "infinite": "no finite estimate", "zero": "unseen put at zero"}


@thread_safe
def estimators(results: Sequence[Estimate] | pd.DataFrame, *, ax: "Axes | None" = None) -> "Axes":
    """Draw several estimators' totals side by side, with their intervals and the number seen.

    Parameters
    ----------
    results : sequence of mse.Estimate, or DataFrame
        Results get their own 95% interval. For another, give their `Estimate.tidy` rows, one for each estimator.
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
        if not listed or not all(isinstance(result, Estimate) for result in listed):
            raise MSEError("Expected a list of results, as of mse.estimate or mse.fit, or a DataFrame of their tidy().")
        if any(result.series is not None for result in listed):
            raise MSEError("A series has a total in each period. Draw it with mse.plots.trend.")
        rows = [rows_of(result) for result in listed]
        results = pd.concat(rows)
        results.attrs = rows[0].attrs
    frame = checked(results, ["estimator", *MEASURES], "Estimate.tidy")
    one_row_each(frame, ["estimator"], group_columns(frame), "Give one row for each estimator.")
    return _forest(ax, offered(frame), [estimator_title(name) for name in frame["estimator"]], legend_names(results))


@thread_safe
def methods(source: Table | pd.DataFrame, *, ax: "Axes | None" = None) -> "Axes":
    """Draw several methods' totals side by side. A method without a figure keeps its row, with the reason.

    Parameters
    ----------
    source : Table or DataFrame
        The frame of `mse.compare_methods`. A table gets the recommended estimate, with the selected model beside it.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import mse
    >>> ax = mse.plots.methods(mse.datasets.load("hepatitis_a_taiwan"))
    >>> [text.get_text() for text in ax.get_yticklabels()]
    ['Multilevel model\\n(recommended)', 'Selected model\\n(range over models)']
    """
    if isinstance(source, Table):
        source = compare_methods(source, [RECOMMENDED, "search"]).assign(observed=source.observed)
    frame = checked(source, ["method", *MEASURES[1:]], "mse.compare_methods")
    one_row_each(frame, ["method"], frame.columns[:1], "Give one row for each method.")
    frame = with_convergence(frame.reindex(columns=["method", *MEASURES, "reason"]))
    remarks = {RECOMMENDED: "\n(recommended)", "search": "\n(range over models)"}
    labels = [style.label(estimator_title(name), 18) + remarks.get(name, "") for name in frame["method"]]
    ax = _forest(ax, offered(frame), labels, legend_names(source), row_height=0.5)
    # These are our own words, so none of them is cut on a narrow plot.
    ax.set_yticklabels(labels, **style.TEXT)
    return ax


@thread_safe
def groups(
    result: Estimate | Table | pd.DataFrame,
    by: str | Sequence[str],
    *,
    most: int = 30,
    hide_below: int | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the estimate of each group, with its interval and the number seen.

    Parameters
    ----------
    result : mse.Estimate, Table or DataFrame
        A result gets its own 95% interval, and a table the recommended estimate. A frame is that of `Estimate.by`,
        `Draws.by` or `mse.fit_each`; its totals are left out, and each of its estimators gets a row in each group.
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
    if isinstance(result, Table):
        result = estimate(result)
    x_label = "People"
    if isinstance(result, Estimate):
        if result.series not in (None, *names):
            x_label += f", summed over every {style.label(result.series)}"
        result = rows_of(result, names)
        names = list(result.columns[: len(set(names))])
    frame = checked(result, MEASURES, "Estimate.by", names)
    frame = without_small(checked(without_totals(frame, names).dropna(subset=names), (), ""), least)
    keys = [*names, "estimator"] if "estimator" in frame and frame["estimator"].nunique() > 1 else names
    one_row_each(frame, keys, group_columns(frame), "Pick the rows of one analysis, or name those columns in by.")
    number = frame.groupby(names, sort=False, observed=True).ngroup()
    seen = frame["observed"].fillna(0).groupby(number).first()
    kept = seen.index if len(seen) <= most else seen.sort_values(ascending=False, kind="stable").index[:most]
    frame = pd.concat([frame[number == one] for one in kept])
    labels = [", ".join(map(str, row)) for row in frame[keys].itertuples(index=False)]
    ax = _forest(ax, offered(frame), labels, legend_names(result), least)
    if len(kept) < len(seen):
        x_label += f"\nThe {len(kept):,} largest of {len(seen):,} groups"
    ax.set_xlabel(x_label, **style.TEXT)
    return ax


def _forest(
    ax: "Axes | None",
    frame: pd.DataFrame,
    labels: list[str],
    names: tuple[str, str],
    least: int = 0,
    row_height: float = 0.36,
) -> "Axes":
    ax, (interval_name, seen_name) = axes_for(ax, 1.1 + row_height * len(frame)), names
    seen, totals, lower, upper = (floats(frame[name]) for name in MEASURES[:4])
    rows, end, width = np.arange(len(frame)), axis_end(frame), width_of(ax)
    style.prepare(ax, "x", x="People")
    remarks = [_remark(row, least) for row in frame.to_dict("records")]
    # A reason takes its whole row.
    known = np.isfinite(seen) & (frame.get("reason", "") == "")
    entries: list[tuple[Any, str]] = []
    if known.any():
        entries.append((ax.barh(rows[known], seen[known], 0.18 / row_height, color=style.SEEN), seen_name))
    dots = ax.plot(np.where(np.isfinite(totals), totals, np.nan), rows, "o", color=style.BLUE, markersize=6, zorder=4)
    entries += [(dots[0], "Estimate"), (draw_intervals(ax, lower, upper, end), interval_name)]
    model_range = ranges(frame)
    if model_range:
        entries.append((draw_intervals(ax, *model_range, end, style.PALE, 9), "Range over models"))
    for row, words in enumerate(remarks):
        if words:
            after = finite([0], seen[row] if known[row] else 0, totals[row], upper[row]).max()
            words = style.label(words, style.characters(0.62 * width), 3)
            style.write_beside(ax, words, after if after < 0.45 * end else 0, row)
    ax.set_yticks(rows, [style.label(text, style.characters(0.3 * width), 2) for text in labels], **style.TEXT)
    ax.set(xlim=(0, end), ylim=(len(rows) - 0.4, -0.6))
    style.numbers(ax.xaxis, 6 if width > 5 else 4)
    style.legend(ax, entries, 0.92 * width)
    return ax


def _remark(row: dict[Any, Any], least: int) -> str:
    """Say why a row lacks its estimate or its interval. If it lacks neither, say nothing."""
    if row["status"] == "hidden":
        return f"hidden: fewer than {least:,} seen"
    if row["observed"] == 0 and row["status"] != "ok":
        return "nobody seen"
    if row["mse_unusable"]:
        return "no usable interval"
    if row.get("reason") and row["status"] != NOT_CONVERGED:
        return str(row["reason"])
    return _WORDS.get(row["status"], str(row["status"]))


def draw_intervals(
    ax: "Axes", lower: np.ndarray, upper: np.ndarray, end: float, colour: str = style.BLUE, thickness: float = 1.6
) -> Any:
    """Draw an interval in each row. One that runs past the end of the axis ends in an arrow."""
    rows = np.flatnonzero(np.isfinite(lower) & ~np.isnan(upper))
    marks: dict[str, Any] = {"color": colour, "zorder": 2 if thickness > 2 else 3}
    beyond = rows[upper[rows] > end]
    if len(beyond):
        ax.plot(np.full(len(beyond), end), beyond, ">", markersize=4.5 + thickness, clip_on=False, **marks)
    return ax.hlines(rows, lower[rows], np.minimum(upper[rows], end), linewidth=thickness, **marks)
