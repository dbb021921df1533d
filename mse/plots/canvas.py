"""The axes or the figure that a plot is drawn on: the user's, or new ones."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from mse.errors import MSEError, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")

WIDTH = 6.8
MOST_PANELS = 36
# A figure with this label takes the height that its plot needs.
ANY_HEIGHT = "mse: any height"
# matplotlib's settings and caches belong to the whole process, so one thread draws at a time.
DRAWING = threading.RLock()


def thread_safe(plot: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Make a plot wait while another thread draws."""

    @wraps(plot)
    def locked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Drawn:
        with DRAWING:
            return plot(*arguments, **options)

    return locked


def figure_for(figure: "Figure | None", height: float, width: float = WIDTH) -> "Figure":
    """Return the user's empty figure, or a new one. pyplot, which can show it, serves the main thread only."""
    make = require("matplotlib.figure", "report", "Plotting").Figure
    if figure is None:
        if threading.current_thread() is threading.main_thread():
            make = require("matplotlib.pyplot", "report", "Plotting").figure
        made: Figure = make(figsize=(width, height), layout="constrained")
        return made
    if not isinstance(figure, make) or figure.axes:
        raise MSEError("This plot has several panels, so figure must be an empty matplotlib Figure. Or leave it out.")
    if figure.get_layout_engine() is None:
        figure.set_layout_engine("constrained")
    _give_height(figure, height)
    return figure


def axes_for(ax: "Axes | None", height: float = 3.2) -> "Axes":
    """Return the user's axes, or new ones."""
    if ax is None:
        return figure_for(None, height).add_subplot()
    if not isinstance(ax, require("matplotlib.axes", "report", "Plotting").Axes):
        raise MSEError(f"ax is a {type(ax).__name__}; give one matplotlib Axes, or leave it out.")
    _give_height(ax.figure, height)
    return ax


def _give_height(figure: Any, height: float) -> None:
    if figure.get_label() == ANY_HEIGHT:
        figure.set_figheight(height)


def width_of(ax: Any) -> float:
    """Return the width that a plot has, with its labels: its share of the figure's."""
    place = ax.get_subplotspec()
    share = len(place.colspan) / place.get_gridspec().ncols if place else ax.get_position().width
    return float(share * ax.figure.bbox.width / ax.figure.dpi)


def check_panels(count: int, names: object) -> None:
    """Refuse more panels than anyone can read."""
    if count > MOST_PANELS:
        raise MSEError(
            f"Panels by {names} would number {count:,}, and the limit is {MOST_PANELS}. Pick some rows of the frame."
        )
