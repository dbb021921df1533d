"""A plot with its words, to be drawn at any width for a page or for a file."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from mse.errors import require
from mse.plots.canvas import ANY_HEIGHT, DRAWING, WIDTH
from mse.progress import stop_if_cancelled
from mse.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    """A plot that is not yet drawn. Widths are in inches. Any thread may draw it, and pyplot is never involved.

    Attributes
    ----------
    draw : callable
        Draws on an empty figure.
    description : str
        The alternative text, for readers who cannot see the plot.
    caption : str
    """

    draw: Callable[["Figure"], object]
    description: str
    caption: str = ""

    def markup(self, prefix: str, width: float = WIDTH) -> str:
        """Return an ``svg`` element for a page. Give each element of one page its own ``prefix`` for ids."""
        return ElementTree.tostring(self._element(prefix, width), encoding="unicode")

    def svg(self, width: float = WIDTH) -> bytes:
        """Return an SVG file."""
        root = self._element("s", width)
        root.attrib |= {"xmlns": "http://www.w3.org/2000/svg", "role": "img", "aria-label": printable(self.description)}
        return bytes(ElementTree.tostring(root, encoding="utf-8"))

    def png(self, width: float = WIDTH, dpi: int = 200) -> bytes:
        """Return a PNG file."""
        buffer = io.BytesIO()
        with self._figure(width) as figure:
            figure.savefig(buffer, format="png", dpi=dpi, metadata={"Description": printable(self.description)})
        return buffer.getvalue()

    def _element(self, prefix: str, width: float) -> ElementTree.Element:
        with self._figure(width) as figure:
            from mse.plots.svg import svg_element

            return svg_element(figure, prefix)

    @contextmanager
    def _figure(self, width: float) -> Iterator["Figure"]:
        styles, figures = (require(f"matplotlib.{name}", "report", "Plotting") for name in ("style", "figure"))
        stop_if_cancelled()
        # A picture must not depend on the user's settings. Those that differ from the defaults are set aside meanwhile.
        with DRAWING, styles.context("default"):
            figure = figures.Figure((width, 3), layout="constrained", label=ANY_HEIGHT)
            self.draw(figure)
            yield figure
