"""A series over the years."""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.analysis.calls import estimate
from mse.arguments import several
from mse.errors import MSEError
from mse.methods.result import Estimate
from mse.plots import style
from mse.plots.canvas import WIDTH, check_panels, figure_for, thread_safe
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
    without_totals,
)
from mse.plots.frames import checked, finite, floats, one_row_each
from mse.table.core import Table
from mse.table.periods import periods_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@thread_safe
def series(
    frame: pd.DataFrame | Estimate | Table,
    x: str,
    *,
    panels: str | Sequence[str] | None = None,
    hide_below: int | None = None,
    figure: "Figure | None" = None,
) -> "Figure":
    """Draw estimates over the years, with their bands and the number seen.

    Parameters
    ----------
    frame : DataFrame, mse.Estimate or Table
        In a frame of `mse.fit_each`, each estimator gets a line, and the bands are those of gc or else of the first.
        A table gets the recommended estimate, with all periods fitted together.
    x : str
        The column of years. The line breaks wherever two years lie further apart than the nearest two, and at a year
        whose status is not ``ok``, which gets a mark of its own.
    panels : str or sequence of str, optional
        Columns whose groups each get a panel with its own scale, after one for the total if the frame has it.
    hide_below : int, optional
        A year in which fewer people were seen is left out, and a line under the plot says so.
    figure : matplotlib.figure.Figure, optional
        An empty one to draw on.

    Examples
    --------
    >>> import mse
    >>> years = mse.fit_each(mse.datasets.load("synthetic_homeless_register").sum_over(["age", "place", "origin"]),
    ...                      "year", "2PD", by="sex")
    >>> [ax.get_title("left") for ax in mse.plots.series(years, "year", panels="sex").axes]
    ['All', 'female', 'male']
    """
    names, least = several(panels), threshold(hide_below)
    if isinstance(frame, Table):
        frame = estimate(frame, series=x)
    if isinstance(frame, Estimate):
        frame = _periods(frame, [x, *names])
        x, *names = frame.columns[: 1 + len(names)]
    frame = checked(frame, MEASURES, "mse.fit_each", [x, *names])
    frame = frame.assign(estimator=frame.get("estimator", ""))
    legend = legend_names(frame)
    frame = offered(without_small(checked(without_totals(frame, [x, *names]).dropna(subset=[x]), (), ""), least))
    remedy = "Pick the rows of one series, or name those columns in panels."
    one_row_each(frame, [x, *names, "estimator"], group_columns(frame), remedy)
    parts = [part for _, part in frame.groupby(names, sort=False, dropna=False, observed=True)] if names else [frame]
    parts.sort(key=lambda part: bool(part[names].notna().all(axis=None)))
    check_panels(len(parts), " and ".join(names))
    width = getattr(figure, "get_figwidth", lambda: WIDTH)()
    columns = 3 if len(parts) == 3 or len(parts) > 8 else 2
    if width < 5 or len(parts) == 1:
        columns = 1
    n_rows = math.ceil(len(parts) / columns)
    figure = figure_for(figure, 3.3 if len(parts) == 1 else 0.6 + 1.9 * n_rows)
    grid = figure.subplots(n_rows, columns, squeeze=False).ravel()
    entries: dict[str, Any] = {}
    for at, (ax, part) in enumerate(zip(grid, parts, strict=False)):
        style.prepare(ax, y="" if at % columns else "People")
        if names:
            values = [str(value) for value in part[names].astype(object).iloc[0].dropna()]
            title = ", ".join(values if len(values) == len(names) else [*values, "All"])
            ax.set_title(style.label(title, style.characters(width / columns - 0.8)), loc="left", **style.TEXT)
        entries |= _sizes(ax, part, frame, x, legend, width / columns)
        style.numbers(ax.yaxis, 6 if len(parts) == 1 else 4)
        if part["observed"].isna().all():
            style.explain_empty(ax, f"Hidden: fewer than {least:,} seen")
    for ax in grid[len(parts) :]:
        ax.remove()
    return _finished(figure, frame, entries, least)


@thread_safe
def trend(
    result: Estimate, *, confidence_level: float = 0.95, hide_below: int | None = None, figure: "Figure | None" = None
) -> "Figure":
    """Draw the size of each period, and under it the change from the period before.

    A rise or a fall is clear where the interval of the change leaves out zero. The bands of the sizes cannot show
    that: doubt that two periods share widens both bands, and cancels in the change.

    Parameters
    ----------
    result : mse.Estimate
        From `mse.estimate` with ``series``.
    confidence_level : float
    hide_below : int, optional
        A period in which fewer people were seen is left out, with the changes to it and from it.
    figure : matplotlib.figure.Figure, optional
        An empty one to draw on.

    Examples
    --------
    >>> import mse
    >>> table = mse.Table(("A", "B"), [[100, 300, 400], [150, 450, 600]], ("year",), ((2020,), (2021,)))
    >>> [ax.get_ylabel() for ax in mse.plots.trend(mse.estimate(table, series="year")).axes]
    ['People', 'Change']
    """
    if not isinstance(result, Estimate) or result.series is None:
        raise MSEError("Expected the result of a series. Make one as in mse.estimate(table, series='year').")
    least, frame = threshold(hide_below), _periods(result, [result.series], confidence_level)
    x, legend = frame.columns[0], legend_names(frame)
    frame = offered(without_small(frame.assign(estimator=""), least))
    figure = figure_for(figure, 4.7)
    above, below = figure.subplots(2, 1, height_ratios=[3, 2], gridspec_kw={"hspace": 0.08})
    style.prepare(above, y="People")
    entries = _sizes(above, frame, frame, x, legend, figure.get_figwidth())
    style.numbers(above.yaxis, 6)
    sound = (frame["status"] == "ok").to_numpy()
    changes = result.change(confidence_level=confidence_level)[sound[1:] & sound[:-1]]
    places, step = _places(frame[x].tolist())
    entries |= _changes(below, np.array([places[period] for period in changes.iloc[:, 0]]), changes)
    _mark_years(below, places, step, figure.get_figwidth())
    return _finished(figure, frame, entries, least)


def _periods(result: Estimate, names: list[str], level: float = 0.95) -> pd.DataFrame:
    """Return a result's groups in the order of their periods, which the first name holds."""
    frame = rows_of(result, names, level)
    ranks = {period: rank for rank, period in enumerate(periods_of(result.table, names[0]))}
    return frame.sort_values(frame.columns[0], key=lambda periods: periods.map(ranks), kind="stable")


def _sizes(
    ax: "Axes", part: pd.DataFrame, frame: pd.DataFrame, x: str, legend: tuple[str, str], width: float
) -> dict[str, Any]:
    """Draw the panel of one part of a frame, and return the entries of its legend."""
    places, step = _places(frame[x].unique().tolist())
    estimators = sorted(frame["estimator"].unique(), key=lambda name: name != "gc")
    lines: dict[str, Any] = {}
    others: dict[str, Any] = {}
    ax.set_ylim(0, axis_end(part))
    for number, name in enumerate(estimators):
        rows = _with_gaps(part[part["estimator"] == name], x, places, step)
        title = estimator_title(name) if len(estimators) > 1 else "Estimate"
        lines[style.label(title)] = _line(ax, rows, style.line_style(number), others)
        if number == 0:
            whose = f" ({style.label(name)})" if len(estimators) > 1 else ""
            others |= _bands(ax, rows, ranges(frame) is not None, legend[0], whose)
            seen = floats(rows["observed"])
            others[legend[1]] = ax.plot(rows.index, seen, "s-", color=style.MUTED, linewidth=1, markersize=2.5)[0]
    _mark_years(ax, places, step, width)
    return lines | others


def _changes(ax: "Axes", places: np.ndarray, changes: pd.DataFrame) -> dict[str, Any]:
    ratio, lower, upper = (100 * (floats(changes[name]) - 1) for name in ("ratio", "lower", "upper"))
    style.prepare(ax, y="Change")
    ax.set_title("Against the period before", loc="left", **style.TEXT)
    ax.axhline(0, color=style.INK, linewidth=0.8)
    kinds = {
        "Clear rise": (lower > 0, "^", style.ORANGE),
        "Clear fall": (upper < 0, "v", style.COLOURS[2]),
        "No clear change": ((lower <= 0) & (upper >= 0), "o", style.MUTED),
    }
    entries = {}
    for name, (own, marker, colour) in kinds.items():
        if own.any():
            ax.vlines(places[own], lower[own], upper[own], color=colour, linewidth=1.4)
            entries[name] = ax.plot(places[own], ratio[own], marker, color=colour, markersize=6)[0]
    low, high = finite([-1], lower).min(), min(finite([1], upper).max(), finite([300], 2 * ratio).max())
    ax.set_ylim(low - 0.08 * (high - low), high + 0.08 * (high - low))
    style.numbers(ax.yaxis, 5)
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:+,.0f}%".replace("-", "−") if value else "0")
    return entries


def _finished(figure: "Figure", frame: pd.DataFrame, entries: dict[str, Any], least: int) -> "Figure":
    if (frame["status"] == "hidden").any():
        figure.supxlabel(f"Not drawn where fewer than {least:,} were seen", **style.SMALL)
    style.legend(figure, [(handle, name) for name, handle in entries.items()], figure.get_figwidth())
    return figure


def moment(value: Any) -> float | None:
    """Return the number that a value stands for along the axis, if there is one.

    >>> moment(2019), moment("2019"), moment("2019/20"), moment("spring")
    (2019.0, 2019.0, 2019.0, None)
    """
    found = re.fullmatch(r"(-?\d+(?:\.\d+)?)|(\d{4})\D.*", str(value))
    return float(found[1] or found[2]) if found else None


def _places(values: list[Any]) -> tuple[dict[Any, float], float]:
    """Place the values along the axis, and return the distance between neighbours."""
    numbers = {value: moment(value) for value in values}
    places = {value: at for value, at in numbers.items() if at is not None}
    if len(set(places.values())) < max(len(places), 2):
        return {value: float(at) for at, value in enumerate(values)}, 1.0
    step, last = float(np.diff(sorted(places.values())).min()), max(places.values())
    # A category such as a blank year follows the years, and is not joined to them.
    others = [value for value in values if value not in places]
    return places | {value: last + 2 * step * at for at, value in enumerate(others, 1)}, step


def _with_gaps(rows: pd.DataFrame, x: str, places: dict[Any, float], step: float) -> pd.DataFrame:
    """Index rows by their place, with an empty row after each that has no neighbour."""
    rows = rows.set_axis(pd.Index([places[value] for value in rows[x]], dtype=float)).sort_index()
    at = rows.index.to_numpy()
    return rows.reindex(np.sort(np.concatenate([at, at[:-1][np.diff(at) > 1.5 * step] + step])))


def _line(ax: "Axes", rows: pd.DataFrame, marks: dict[str, Any], entries: dict[str, Any]) -> Any:
    totals, seen = floats(rows["estimate"]), floats(rows["observed"]) > 0
    for name, statuses in (("No finite estimate", ["infinite", "undetermined"]), ("Not converged", [NOT_CONVERGED])):
        failed = rows.index[rows["status"].isin(statuses) & seen]
        if len(failed):
            tops = np.full(len(failed), ax.get_ylim()[1])
            entries[name] = ax.plot(failed, tops, "x", color=marks["color"], markersize=6, clip_on=False)[0]
    # On the line, such a year would read as a fall in the population.
    zero = (rows["status"] == "zero").to_numpy() & seen
    if zero.any():
        rings = ax.plot(rows.index[zero], totals[zero], "o", color=marks["color"], fillstyle="none", markersize=8)
        entries["Unseen put at zero"] = rings[0]
    return ax.plot(rows.index, np.where(rows["status"] == "ok", totals, np.nan), marker="o", markersize=3.5, **marks)[0]


def _bands(ax: "Axes", rows: pd.DataFrame, wide: bool, interval: str, whose: str) -> dict[str, Any]:
    bands = {interval + whose: ("", "#a3c9e4" if wide else style.PALE)}
    if wide:
        bands[f"Range over models{whose}"] = ("range_", "#e0edf6")
    at, top, entries = rows.index.to_numpy(), ax.get_ylim()[1], {}
    for depth, (name, (prefix, colour)) in enumerate(bands.items()):
        lower, upper = floats(rows[f"{prefix}lower"]), np.minimum(floats(rows[f"{prefix}upper"]), 20 * top)
        known = np.isfinite(lower) & np.isfinite(upper) & (rows["status"] != "zero").to_numpy()
        marks: dict[str, Any] = {"color": colour, "zorder": 0.4 - 0.1 * depth}
        entries[name] = ax.fill_between(at, lower, upper, where=known, linewidth=0, **marks)
        # A band has no width where a year stands alone.
        alone = known & ~np.append(known[1:], False) & ~np.append(False, known[:-1])
        ax.vlines(at[alone], lower[alone], upper[alone], linewidth=7, **marks)
    return entries


def _mark_years(ax: "Axes", places: dict[Any, float], step: float, width: float) -> None:
    texts = {at: style.label(value, 12, 1) for value, at in places.items()}
    first, last = min(texts), max(texts)
    if step == 1 and last - first < 200 and all(text == f"{at:.0f}" for at, text in texts.items()):
        texts = {float(year): str(year) for year in range(int(first), int(last) + 1)}
    room = (last - first + step) * (max(map(len, texts.values())) + 2.5) / style.characters(width - 0.6)
    # From the right, so that the latest year is named.
    ticks: list[float] = []
    for at in sorted(texts, reverse=True):
        if not ticks or ticks[-1] - at >= room:
            ticks.append(at)
    ax.set_xticks(ticks, [texts[at] for at in ticks], **style.TEXT)
    ax.set_xlim(first - step / 2, last + step / 2)
