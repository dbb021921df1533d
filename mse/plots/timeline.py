"""A series over the years."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.arguments import several
from mse.plots import look
from mse.plots.canvas import WIDTH, check_panels, figure_for
from mse.plots.estimates import MEASURES, estimator_title, group_columns, interval_name, ranges, reach, without_totals
from mse.plots.frames import checked, floats, one_row_each
from mse.plots.hiding import threshold, without_small

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def series(
    frame: pd.DataFrame,
    x: str,
    *,
    panels: str | Sequence[str] | None = None,
    hide_below: int | None = None,
    figure: "Figure | None" = None,
) -> "Figure":
    """Draw estimates over the years, with their bands and the number seen.

    Parameters
    ----------
    frame : DataFrame
        From `mse.fit_each`. Each estimator gets a line. The bands are those of gc, or else of the first estimator.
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
    frame = checked(frame, ["estimator", *MEASURES], "mse.fit_each", [x, *names])
    interval = interval_name(frame)
    frame = without_small(checked(without_totals(frame, [x, *names]).dropna(subset=[x]), (), ""), least)
    remedy = "Pick the rows of one series, or name those columns in panels."
    one_row_each(frame, [x, *names, "estimator"], group_columns(frame), remedy)
    places, step = _places(frame[x].unique().tolist())
    parts = [part for _, part in frame.groupby(names, sort=False, dropna=False, observed=True)] if names else [frame]
    parts.sort(key=lambda part: bool(part[names].notna().all(axis=None)))
    check_panels(len(parts), " and ".join(names))
    width = WIDTH if figure is None else getattr(figure, "get_figwidth", lambda: WIDTH)()
    columns, height = series_layout(len(parts), width)
    figure = figure_for(figure, height)
    grid = figure.subplots(-(-len(parts) // columns), columns, squeeze=False).ravel()
    estimators, lines = sorted(frame["estimator"].unique(), key=lambda name: name != "gc"), {}
    entries: dict[str, Any] = {}
    wide = ranges(frame) is not None
    for at, (ax, part) in enumerate(zip(grid, parts, strict=False)):
        look.dress(ax, y="People" * (at % columns == 0))
        if names:
            values = part[names].astype(object).iloc[0].dropna()
            title = ", ".join([*map(str, values), *["All"] * (len(values) < len(names))])
            ax.set_title(look.label(title, look.characters(width / columns - 0.8)), loc="left", **look.TEXT)
        ax.set_ylim(0, reach(part))
        for number, name in enumerate(estimators):
            rows = _with_gaps(part[part["estimator"] == name], x, places, step)
            title = estimator_title(name) if len(estimators) > 1 else "Estimate"
            lines[look.label(title)] = _line(ax, rows, look.line_style(number), entries)
            if number == 0:
                entries |= _backdrop(ax, rows, wide, interval, f" ({look.label(name)})" * (len(estimators) > 1))
        _mark_years(ax, places, step, width / columns)
        look.numbers(ax.yaxis, 6 if len(parts) == 1 else 4)
        if part["observed"].isna().all():
            ax.set_yticks([])
            look.say(ax, f"Hidden: fewer than {least:,} seen")
    for ax in grid[len(parts) :]:
        ax.remove()
    if (frame["status"] == "hidden").any():
        figure.supxlabel(f"Not drawn where fewer than {least:,} were seen", **look.SMALL)
    look.legend(figure, [(handle, name) for name, handle in (lines | entries).items()], width)
    return figure


def series_layout(panels: int, width: float) -> tuple[int, float]:
    """Return the number of columns for so many panels, and the height in inches that they need."""
    columns = 1 if width < 5 or panels == 1 else 3 if panels == 3 or panels > 8 else 2
    return columns, (3.4 if width >= 5 else 3.0) if panels == 1 else 0.6 + 1.9 * -(-panels // columns)


def moment(value: Any) -> float | None:
    """Return the number that a value stands for along the axis, if there is one.

    >>> moment(2019), moment("2019"), moment("2019/20"), moment("spring")
    (2019.0, 2019.0, 2019.0, None)
    """
    found = re.fullmatch(r"(-?\d+(?:\.\d+)?)|(\d{4})\D.*", str(value))
    return float(found[1] or found[2]) if found else None


def _places(values: list[Any]) -> tuple[dict[Any, float], float]:
    """Place the values along the axis, and return the distance between neighbours."""
    places = {value: at for value in values if (at := moment(value)) is not None}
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


def _line(ax: "Axes", rows: pd.DataFrame, style: dict[str, Any], entries: dict[str, Any]) -> Any:
    estimate, top = floats(rows["estimate"]), ax.get_ylim()[1]
    if len(failed := rows.index[rows["status"].isin(["infinite", "undetermined"]) & (rows["observed"] > 0)]):
        crosses = ax.plot(failed, np.full(len(failed), top), "x", color=style["color"], markersize=6, clip_on=False)
        entries.setdefault("No finite estimate", crosses[0])
    # On the line, such a year would read as a fall in the population.
    if (zero := (rows["status"] == "zero").to_numpy() & (floats(rows["observed"]) > 0)).any():
        rings = ax.plot(rows.index[zero], estimate[zero], "o", color=style["color"], fillstyle="none", markersize=8)
        entries.setdefault("Unseen put at zero", rings[0])
    sound = np.where(rows["status"] == "ok", estimate, np.nan)
    return ax.plot(rows.index, sound, marker="o", markersize=3.5, **style)[0]


def _backdrop(ax: "Axes", rows: pd.DataFrame, wide: bool, interval: str, whose: str) -> dict[str, Any]:
    bands = {interval + whose: ("", "#a3c9e4" if wide else look.PALE)}
    if wide:
        bands[f"Range over models{whose}"] = ("range_", "#e0edf6")
    at, top, entries = rows.index.to_numpy(), ax.get_ylim()[1], {}
    for depth, (name, (prefix, colour)) in enumerate(bands.items()):
        lower, upper = floats(rows[f"{prefix}lower"]), np.minimum(floats(rows[f"{prefix}upper"]), 20 * top)
        known = np.isfinite(lower) & np.isfinite(upper) & (rows["status"] != "zero").to_numpy()
        style: dict[str, Any] = {"color": colour, "zorder": 0.4 - 0.1 * depth}
        entries[name] = ax.fill_between(at, lower, upper, where=known, linewidth=0, **style)
        # A band has no width where a year stands alone.
        alone = known & ~np.append(known[1:], False) & ~np.append(False, known[:-1])
        ax.vlines(at[alone], lower[alone], upper[alone], linewidth=7, **style)
    seen = ax.plot(at, floats(rows["observed"]), color=look.MUTED, linewidth=1, marker="s", markersize=2.5)
    return entries | {"Seen": seen[0]}


def _mark_years(ax: "Axes", places: dict[Any, float], step: float, width: float) -> None:
    texts = {at: look.label(value, 12, 1) for value, at in places.items()}
    first, last = min(texts), max(texts)
    if step == 1 and last - first < 200 and all(text == f"{at:.0f}" for at, text in texts.items()):
        texts = {float(year): str(year) for year in range(int(first), int(last) + 1)}
    room = (last - first + step) * (max(map(len, texts.values())) + 2.5) / look.characters(width - 0.6)
    # From the right, so that the latest year is named.
    ticks: list[float] = []
    for at in sorted(texts, reverse=True):
        if not ticks or ticks[-1] - at >= room:
            ticks.append(at)
    ax.set_xticks(ticks, [texts[at] for at in ticks], **look.TEXT)
    ax.set_xlim(first - step / 2, last + step / 2)
