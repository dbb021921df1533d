"""Residuals, the profile likelihood and the bootstrap distribution."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mse import status as statuses
from mse.analysis.records import misleading_interval
from mse.errors import MSEError
from mse.intervals.closed_forms import normal_quantile
from mse.intervals.profile import profile_likelihood
from mse.methods.bootstrap import Draws
from mse.methods.loglinear.model_limits import stratum_design
from mse.methods.loglinear.model_result import Result
from mse.methods.result import Estimate
from mse.plots import style
from mse.plots.canvas import axes_for, thread_safe, width_of
from mse.plots.frames import finite
from mse.table.gaps import require_complete
from mse.table.groups import one_group
from mse.table.patterns import patterns
from mse.wording import limits, people, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LARGE_RESIDUAL = 2
_MOST_NAMED = 4


@thread_safe
def residuals(result: Estimate, *, ax: "Axes | None" = None) -> "Axes":
    """Draw each cell's Pearson residual against its fitted count, and name the patterns of the largest beyond ±2.

    Parameters
    ----------
    result : mse.Estimate
        Of a log-linear model, whose fit is that of the unmodified counts, or of the multilevel model. A cell whose
        fitted count is 0 is left out. The plot gives small counts away, so it has no ``hide_below``.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import mse
    >>> ax = mse.plots.residuals(mse.fit(mse.datasets.load("hepatitis_a_taiwan"), "IND"))
    >>> [text.get_text() for text in ax.texts]
    ['111', '101']
    """
    table = _checked(result).table
    if result.fitted_counts is None:
        raise _not_drawn(result, "has no fitted counts")
    fitted = result.fitted_counts.ravel()
    cells, ax = np.flatnonzero(fitted > 0), axes_for(ax)
    style.prepare(ax, x="Fitted count", y="Pearson residual")
    if isinstance(result, Result) and result.df == 0:
        style.explain_empty(ax, "The model has as many parameters as cells")
        return ax
    fitted = fitted[cells]
    values = (table.counts.ravel()[cells] - fitted) / np.sqrt(fitted)
    ax.axhspan(-_LARGE_RESIDUAL, _LARGE_RESIDUAL, color=style.PALE, alpha=0.45, linewidth=0, zorder=0)
    ax.axhline(0, color=style.MUTED, linewidth=0.8)
    large = np.abs(values) > _LARGE_RESIDUAL
    for at, colour, marker in ((~large, style.BLUE, "o"), (large, style.ORANGE, "D")):
        marks: dict[str, Any] = {
            "markersize": 5 if len(cells) < 100 else 3,
            "rasterized": at.sum() > style.MOST_VECTORS,
        }
        ax.plot(fitted[at], values[at], marker, color=colour, alpha=0.85, markeredgewidth=0, **marks)
    extent = 1.25 * max(np.abs(values).max(), 2.5)
    ax.set_ylim(-extent, extent)
    style.numbers(ax.yaxis, 6)
    _fitted_axis(ax, fitted)
    largest = np.argsort(-np.abs(values), kind="stable")[: min(large.sum(), _MOST_NAMED)]
    digits = patterns(len(table.lists))
    names = ["".join(map(str, digits[cell % len(digits)])) for cell in cells[largest]]
    _name_points(ax, np.column_stack([fitted, values])[largest], names)
    return ax


def _fitted_axis(ax: "Axes", fitted: np.ndarray) -> None:
    if fitted.min() >= 0.1:
        ax.set(xscale="log", xlim=(fitted.min() / 1.4, fitted.max() * 1.4))
        style.numbers(ax.xaxis, 6 if width_of(ax) > 5 else 4)
        return
    # With many lists most fitted counts are near 0, and a log scale would be all theirs.
    ax.set_xscale("symlog", linthresh=1)
    ticks = [0, *(10**power for power in range(int(np.log10(max(1.4 * fitted.max(), 1))) + 1))]
    ax.set_xticks(ticks, [f"{tick:,}" for tick in ticks], **style.TEXT)
    ax.set_xticks([], minor=True)
    ax.set_xlim(-0.15, max(1.4 * fitted.max(), 1))


def _name_points(ax: "Axes", points: np.ndarray, names: list[str]) -> None:
    """Name points on their outer side, but none whose name would run into an earlier one."""
    taken: list[np.ndarray] = []
    for point, name in zip(points, names, strict=True):
        place, side = (ax.transScale + ax.transLimits).transform(point), np.sign(point[1])
        if all((np.abs(place - other) > (0.1 * len(name) / width_of(ax), 0.07)).any() for other in taken):
            taken.append(place)
            align = "left" if place[0] < 0.15 else "right" if place[0] > 0.85 else "center"
            offset: dict[str, Any] = {"xytext": (0, 9 * side), "textcoords": "offset points"}
            ax.annotate(name, tuple(point), ha=align, va="center", **offset, **style.SMALL)


@thread_safe
def profile(result: Estimate, *, confidence_level: float = 0.95, ax: "Axes | None" = None) -> "Axes":
    """Draw the profile log-likelihood of the total, and the interval that it gives.

    Parameters
    ----------
    result : mse.Estimate
        Of a log-linear model in one stratum. The curve is that of the unmodified counts, whatever the estimator.
    confidence_level : float
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import mse
    >>> ax = mse.plots.profile(mse.fit(mse.datasets.load("hepatitis_a_taiwan"), "IND"))
    >>> ax.get_legend().get_texts()[0].get_text()
    '95%: 350 to 436'
    """
    _checked(result)
    if not isinstance(result, Result):
        raise _not_drawn(result, "has no profile likelihood")
    if len(result.table.strata) > 1:
        raise MSEError(
            "The profile likelihood is of one stratum, and this table has several. Fit one part of table.split(...), "
            "or table.sum_over(...)."
        )
    lower, upper = result.interval("profile", confidence_level)
    seen, drop, ax = result.observed, normal_quantile(confidence_level) ** 2 / 2, axes_for(ax)
    style.prepare(ax, x="Total", y="Log-likelihood below the peak")
    # With an empty list the multinomial profile still has a peak, but that says nothing about the unseen.
    if np.isnan(lower) or undetermined(result):
        style.explain_empty(ax, "These counts do not determine the total")
        return ax
    near, far = lower - seen, 300 * lower if np.isinf(upper) else upper - seen
    stretch = min(((far + 1) / (near + 1)) ** 0.45, 4)
    unseen = np.expm1(np.linspace(np.log1p(near / stretch), np.log1p(far * stretch), 150))
    curve = profile_likelihood(*stratum_design(result.fit), result.table.counts[0].astype(float))
    heights = curve(unseen)
    # A limit inside the possible totals lies exactly `drop` below the peak, which may itself be at infinity.
    inner = finite([near if near > 0 else np.nan, upper - seen])
    heights -= curve(inner[:1])[0] + drop if len(inner) else heights.max()
    totals = seen + unseen
    ax.axhline(-drop, color=style.MUTED, linewidth=0.8, linestyle="--")
    ax.plot(totals, heights, **style.line_style(0))
    ax.set(xscale="log" if totals[-1] > 8 * totals[0] else "linear")
    ax.set(xlim=(totals[0], totals[-1]), ylim=(-2.5 * drop, 0.2 * drop))
    style.numbers(ax.xaxis, 6 if width_of(ax) > 5 else 4)
    style.numbers(ax.yaxis, whole=False)
    if result.too_narrow(one_group(result), "profile", confidence_level).any():
        ax.set_xlabel("Total\nThe peak at the number seen gives no usable interval", **style.TEXT)
        return ax
    band = ax.axvspan(lower, min(upper, totals[-1]), color=style.PALE, alpha=0.6, linewidth=0, zorder=0)
    style.legend(ax, [(band, f"{percent(confidence_level)}: {limits(lower, upper)}")], width_of(ax))
    return ax


def undetermined(result: Result) -> bool:
    """Say whether the unmodified counts leave the total open, whatever the estimator makes of them."""
    return bool(result.fit.scores.status[0] == statuses.UNDETERMINED)


@thread_safe
def bootstrap(
    draws: Draws, *, interval: str = "percentile", confidence_level: float = 0.95, ax: "Axes | None" = None
) -> "Axes":
    """Draw the totals of the bootstrap's resamples, with the estimate and the interval.

    Parameters
    ----------
    draws : Draws
        Resamples that are infinite, undetermined or far out are counted under the plot.
    interval : {"percentile", "bca"}
    confidence_level : float
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import mse
    >>> draws = mse.bootstrap(mse.datasets.load("spina_bifida_ny"), "IND", n_resamples=200, rng=1)
    >>> mse.plots.bootstrap(draws).get_ylabel()
    'Resamples'
    """
    if not isinstance(draws, Draws):
        raise MSEError(f"Expected the draws of mse.bootstrap, not {type(draws).__name__}. Call that first.")
    totals, estimate = draws.estimates, draws.result.estimate
    lower, upper = draws.interval(interval, confidence_level)
    values, ax = finite(totals, [estimate]), axes_for(ax)
    start = finite(values, [lower]).min()
    end = finite(np.quantile(values, [0.975]), [estimate, upper]).max()
    end = max(min(end + 0.3 * (end - start), finite(values, [upper]).max()), start + 1)
    missing = {"infinite": np.isinf(totals), "undetermined": np.isnan(totals), "larger": finite(totals) > end}
    left_out = ", ".join(f"{which.sum():,} {name}" for name, which in missing.items() if which.any())
    style.prepare(ax, x=f"Total\nNot drawn: {left_out}" if left_out else "Total", y="Resamples")
    heights, edges = np.histogram(finite(totals), min(max(len(totals) // 10, 5), 40), (start, end))
    ax.stairs(heights, edges, fill=True, color=style.SEEN, linewidth=0)
    margin = 0.02 * (end - start)
    ax.set_xlim(start - margin, end + margin)
    entries: list[tuple[Any, str]] = [(ax.axvline(estimate, **style.line_style(0)), f"Estimate: {people(estimate)}")]
    total = {"interval": "bootstrap", "status": draws.result.status, "lower": lower, "upper": upper}
    if misleading_interval(total):
        ax.set_xlabel(f"{ax.get_xlabel()}\nThe resamples give no usable interval", **style.TEXT)
    elif np.isfinite(lower):
        band = ax.axvspan(lower, min(upper, end + margin), color=style.PALE, alpha=0.6, linewidth=0, zorder=0)
        entries.append((band, f"{percent(confidence_level)}: {limits(lower, upper)}"))
    style.numbers(ax.xaxis, 6 if width_of(ax) > 5 else 4)
    style.numbers(ax.yaxis)
    style.legend(ax, entries, 0.92 * width_of(ax))
    return ax


def _checked(result: object) -> Estimate:
    if not isinstance(result, Estimate):
        raise MSEError(f"Expected a result, not {type(result).__name__}. Make one with mse.estimate or mse.fit.")
    require_complete(result.table, "This plot")
    return result


def _not_drawn(result: Estimate, cause: str) -> MSEError:
    return MSEError(
        f"This result of the method {result.method.name} {cause}. "
        "Draw its own charts with mse.plots.charts(result), or give a result of mse.fit or mse.select."
    )
