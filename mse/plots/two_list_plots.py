"""The reliability map and the sensitivity curves of two lists."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.errors import MSEError
from mse.plots import style
from mse.plots.canvas import axes_for, thread_safe, width_of
from mse.plots.estimate_frames import axis_end
from mse.plots.frames import checked, floats, one_row_each

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BOUNDS = (0.05, 0.1, 0.25, 0.5)
# Darker is worse, in grey print too. The last is for an error that is not finite.
_SHADES = ("#f1f6fa", "#cfe3f1", "#8fbfdf", "#2b7fb5", "#0a3f63", "#1f2933")


@thread_safe
def reliability_map(frame: pd.DataFrame, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the relative root mean squared error over population sizes and inclusion probabilities.

    Parameters
    ----------
    frame : DataFrame
        From `mse.two_lists.reliability_map`, for one estimator. Each point of its grid gets a tile of equal size.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import mse
    >>> ax = mse.plots.reliability_map(mse.two_lists.reliability_map([100, 10_000], [0.1, 0.5]))
    >>> [text.get_text() for text in ax.texts]
    ['47%', '10%', '9%', '1%']
    """
    frame = checked(frame, ["population", "first", "second", "relative_rmse"], "mse.two_lists.reliability_map")
    one_row_each(
        frame, ["population", "second"], ["estimator", "first"], "Pick the rows of one estimator and one design."
    )
    grid, ax = frame.pivot(index="population", columns="second", values="relative_rmse"), axes_for(ax, 3.8)
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    errors, width = grid.to_numpy(dtype=float), width_of(ax)
    classes = np.where(np.isinf(errors), len(_BOUNDS) + 1, np.searchsorted(_BOUNDS, errors, side="right"))
    roomy = errors.shape[1] * 6 <= style.characters(width - 1) and errors.shape[0] <= 14
    ax.pcolormesh(
        np.ma.masked_array(classes, np.isnan(errors)),
        cmap=ListedColormap(list(_SHADES)),
        vmin=-0.5,
        vmax=len(_SHADES) - 0.5,
        edgecolors="white" if roomy else "face",
        linewidth=0.6,
    )
    for row, column in np.argwhere(~np.isnan(errors)) if roomy else ():
        error, colour = errors[row, column], "white" if classes[row, column] > 2 else style.INK
        text = "∞" if np.isinf(error) else "<1%" if error < 0.005 else f"{error:.0%}"
        ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", **style.SMALL).set_color(colour)
    same = np.array_equal(frame["first"], frame["second"])
    style.prepare(ax, None, x=f"Inclusion probability of {'each' if same else 'the second'} list", y="Population")
    across = range(0, errors.shape[1], -(-errors.shape[1] * 6 // style.characters(width - 1)))
    up = range(0, errors.shape[0], -(-errors.shape[0] // 14))
    ax.set_xticks([at + 0.5 for at in across], [f"{grid.columns[at]:.3g}" for at in across], **style.TEXT)
    ax.set_yticks([at + 0.5 for at in up], [f"{grid.index[at]:,.0f}" for at in up], **style.TEXT)
    middle = [f"{100 * low:g}–{high:.0%}" for low, high in pairwise(_BOUNDS)]
    names = [f"RMSE < {_BOUNDS[0]:.0%}", *middle, f"≥ {_BOUNDS[-1]:.0%}"]
    if np.isinf(errors).any():
        names.append("Infinite")
    style.legend(ax, [(Patch(color=shade), name) for shade, name in zip(_SHADES, names, strict=False)], width)
    return ax


@thread_safe
def sensitivity(frame: pd.DataFrame, *, ax: "Axes | None" = None) -> "Axes":
    """Draw how a two-list estimate moves with the overlap, or with the odds ratio assumed between the lists.

    Parameters
    ----------
    frame : DataFrame
        From `mse.two_lists.overlap_sensitivity` or `mse.two_lists.dependence_sensitivity`.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import mse
    >>> found = mse.two_lists.estimate(54, 30, 10)
    >>> mse.plots.sensitivity(mse.two_lists.dependence_sensitivity(found)).get_xlabel()
    'Odds ratio between the lists'
    """
    origin = "overlap_sensitivity or dependence_sensitivity of mse.two_lists"
    frame = checked(frame, ["observed", "estimate", "lower", "upper"], origin)
    by_ratio = "odds_ratio" in frame
    if not by_ratio and not {"change", "both"} <= set(frame):
        raise MSEError(f"The frame has neither odds_ratio nor change and both. Give what {origin} returns.")
    column = "odds_ratio" if by_ratio else "both"
    one_row_each(frame, [column], ["estimator"], "Give the rows of one estimate.")
    frame, ax = frame.sort_values(column), axes_for(ax)
    x, estimate, top = floats(frame[column]), floats(frame["estimate"]), axis_end(frame)
    style.prepare(ax, x="Odds ratio between the lists" if by_ratio else "People on both lists", y="Estimated total")
    endless, own = ~np.isfinite(estimate), x == 1 if by_ratio else floats(frame["change"]) == 0
    estimate[endless] = np.nan
    band = ax.fill_between(
        x, floats(frame["lower"]), np.minimum(floats(frame["upper"]), 20 * top), color=style.PALE, linewidth=0, zorder=0
    )
    line = ax.plot(x, estimate, marker="o" if len(x) <= 25 else None, markersize=3.5, **style.line_style(0))
    seen = ax.plot(x, floats(frame["observed"]), color=style.MUTED, linewidth=1)
    entries: list[tuple[Any, str]] = [(line[0], "Estimate"), (band, "Interval"), (seen[0], "Seen")]
    if (own & ~endless).any():
        mark = ax.plot(x[own], estimate[own], "D", color=style.ORANGE, markersize=6)
        entries.append((mark[0], "Independent" if by_ratio else "As counted"))
    if endless.any():
        crosses = ax.plot(x[endless], np.full(endless.sum(), top), "x", color=style.BLUE, markersize=6, clip_on=False)
        entries.append((crosses[0], "No finite estimate"))
    ax.set(xscale="log" if by_ratio else "linear", ylim=(0, top))
    style.numbers(ax.xaxis, 7)
    if by_ratio and 4 <= x.max() / x.min() <= 256:
        # Halving and doubling are equally far from independence.
        ax.set_xticks(2.0 ** np.arange(np.ceil(np.log2(x.min())), np.floor(np.log2(x.max())) + 1))
    style.numbers(ax.yaxis)
    style.legend(ax, entries, 0.92 * width_of(ax))
    return ax
