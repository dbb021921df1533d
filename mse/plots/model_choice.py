"""Every model's estimate against its criterion."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.arguments import choice
from mse.errors import MSEError, unknown
from mse.methods.contract import Work
from mse.methods.loglinear.model_result import Result
from mse.methods.result import Estimate
from mse.methods.search.ranking import SUPPORT, near_best
from mse.methods.search.selecting import ModelSearch
from mse.plots import style
from mse.plots.canvas import axes_for, thread_safe, width_of
from mse.plots.frames import checked, finite, floats, one_row_each

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_INTERVALS = 60


@thread_safe
def models(
    result: Estimate | pd.DataFrame,
    *,
    criterion: str | None = None,
    chosen: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw each model's estimate against its distance from the best AIC or BIC, and mark the chosen one.

    The well-supported models, within 4 of the best AIC, are in colour and have their intervals.

    Parameters
    ----------
    result : mse.Estimate or DataFrame
        A result of `mse.select`, or the frame of `mse.compare` for one estimator. Models that have no estimate without
        a correction are left out, and counted under the plot. Another method's estimate is drawn across the
        models of the default search.
    criterion : {"aic", "bic"}, optional
        By default the selection's, or AIC for a frame.
    chosen : str, optional
        The ``model`` or the ``label`` of the row to mark. By default the selected model, or the best of a frame.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import mse
    >>> ax = mse.plots.models(mse.select(mse.datasets.load("kosovo"), criterion="bic"))
    >>> ax.get_xlabel()
    'BIC above the best (lower is better)'
    """
    other = None
    if isinstance(result, Estimate) and not isinstance(result, Result):
        if result.series is not None:
            raise MSEError("This result is a series, and each period has its own models. Give mse.select of one.")
        other, result = result, ModelSearch(missing="category").fit(result.table, Work())
    ranked = result
    if isinstance(result, Result):
        if result.selection is None:
            raise MSEError("This result is of one fixed model. Give that of mse.select, or the frame of mse.compare.")
        criterion, chosen = criterion or result.selection.criterion, chosen or result.model
        ranked = result.selection.models
    criterion = choice("criterion", criterion or "aic", ("aic", "bic"))
    whole = checked(ranked, ["model", "estimate", "lower", "upper", "aic", "bic", "label", "reason"], "mse.compare")
    one_row_each(whole, ["model"], ["estimator"], "Pick the rows of one estimator.")
    if chosen is not None and not (whole[["model", "label"]] == chosen).any(axis=None):
        raise unknown("model", chosen, [name for name in whole["label"] if name] + whole["model"].head(10).tolist())
    frame, ax = whole[(whole["reason"].fillna("") == "") & np.isfinite(floats(whole["estimate"]))], axes_for(ax)
    left_out = f"\nNot drawn: {len(whole) - len(frame):,} without an estimate" if len(frame) < len(whole) else ""
    style.prepare(ax, x=f"{criterion.upper()} above the best (lower is better){left_out}", y="Estimated total")
    if frame.empty:
        style.explain_empty(ax, "No model has an estimate without a correction")
        return ax
    distance = floats(frame[criterion]) - frame[criterion].min()
    marked = distance.argmin(keepdims=True)
    if chosen is not None:
        marked = np.flatnonzero((frame[["model", "label"]] == chosen).any(axis=1))
    entries = _points(ax, frame, distance, marked)
    if other is not None and other.status == "ok" and not other.obstacle:
        low, high = ax.get_ylim()
        ax.set_ylim(min(low, other.estimate / 1.05), max(high, other.estimate * 1.05))
        ax.axhspan(*other.interval(), color=style.PALE, alpha=0.6, linewidth=0, zorder=0)
        entries.insert(0, (ax.axhline(other.estimate, color=style.INK, linewidth=1), other.title))
    style.legend(ax, entries, 0.92 * width_of(ax))
    _distance_axis(ax, float(distance.max()))
    return ax


def _points(ax: "Axes", frame: pd.DataFrame, distance: np.ndarray, marked: np.ndarray) -> list[tuple[Any, str]]:
    estimate, lower, upper = (floats(frame[name]) for name in ("estimate", "lower", "upper"))
    supported = near_best(frame["aic"], True)
    ends = finite(estimate, lower[supported], upper[supported], lower[marked], upper[marked])
    low, high = max(ends.min(), 1), min(ends.max(), 10 * estimate.max())
    if high > 8 * low:
        ax.set_yscale("log")
        ax.set_ylim(low / 1.1, high * 1.1)
    else:
        margin = 0.06 * (high - low) or 1
        ax.set_ylim(low - margin, high + margin)
    style.numbers(ax.yaxis, 6)
    others = np.setdiff1d(np.flatnonzero(~supported), marked)
    kinds = [
        ("Chosen", marked, style.ORANGE, "D", 6.5),
        ("Well supported", np.setdiff1d(np.flatnonzero(supported), marked), style.BLUE, "o", 4.5),
        ("Others", others, style.SEEN, "o", 4.5 if len(frame) <= _MOST_INTERVALS else 3.5),
    ]
    entries = []
    for depth, (name, at, colour, marker, size) in enumerate(kinds):
        marks: dict[str, Any] = {"color": colour, "zorder": 5 - depth, "rasterized": len(at) > style.MOST_VECTORS}
        if len(at) and name != "Others":
            alpha = 0.55 if len(at) <= _MOST_INTERVALS else 0.15
            ax.vlines(distance[at], lower[at], np.minimum(upper[at], 2 * high), linewidth=1.2, alpha=alpha, **marks)
        if len(at):
            drawn = ax.plot(distance[at], estimate[at], marker, markersize=size, markeredgewidth=0, **marks)
            entries.append((drawn[0], name))
    return entries


def _distance_axis(ax: "Axes", farthest: float) -> None:
    """Give the few good models room, though the worst can lie thousands behind."""
    if farthest <= 12:
        ax.set_xlim(-0.3, max(farthest, SUPPORT) + 0.3)
        style.numbers(ax.xaxis, 6)
        return
    ax.set_xscale("symlog", linthresh=SUPPORT, linscale=0.7)
    steps = (1, 3) if farthest < (3000 if width_of(ax) > 5 else 300) else (1,)
    ticks = [0, 2, SUPPORT, *(step * 10**power for power in range(1, 16) for step in steps)]
    ticks = [tick for tick in ticks if tick <= 1.2 * farthest]
    ax.set_xticks(ticks, [f"{tick:,}" if tick < 10**4 else f"{tick // 1000:,}k" for tick in ticks], **style.TEXT)
    ax.set_xticks([], minor=True)
    ax.set_xlim(-0.4, 1.2 * farthest)
