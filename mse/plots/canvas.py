"""The axes or the figure that a plot is drawn on: the user's, or new ones."""

from typing import TYPE_CHECKING, Any

from mse.errors import MSEError, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH = 6.8
MOST_PANELS = 36


def figure_for(figure: "Figure | None", height: float, width: float = WIDTH) -> "Figure":
    """Return the user's empty figure, or a new one that pyplot can show."""
    if figure is None:
        made: Figure = require("matplotlib.pyplot", "report", "Plotting").figure(
            figsize=(width, height), layout="constrained"
        )
        return made
    if not isinstance(figure, require("matplotlib.figure", "report", "Plotting").Figure) or figure.axes:
        raise MSEError("This plot has several panels, so figure must be an empty matplotlib Figure. Or leave it out.")
    if figure.get_layout_engine() is None:
        figure.set_layout_engine("constrained")
    return figure


def axes_for(ax: "Axes | None", height: float = 3.4) -> "Axes":
    """Return the user's axes, or new ones."""
    if ax is None:
        return figure_for(None, height).add_subplot()
    if not isinstance(ax, require("matplotlib.axes", "report", "Plotting").Axes):
        raise MSEError(f"ax is a {type(ax).__name__}; give one matplotlib Axes, or leave it out.")
    return ax


def inches(ax: Any) -> float:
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
