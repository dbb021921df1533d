"""Plots as SVG elements that can stand side by side in one page."""

import io
import re
import warnings
from collections.abc import Callable
from itertools import count
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from mse.errors import require
from mse.plots.canvas import WIDTH
from mse.reporting.blocks import Picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Scaled down to a phone, the labels of a wide plot would be 6 pixels high. So it is drawn again at this width.
NARROW = 3.7
_SETTINGS = {"svg.fonttype": "none", "font.family": "DejaVu Sans"}
_REFERENCE = re.compile(r"(?:url\()?#([\w-]+)\)?")


class Easel:
    """Draws the pictures of one page, and keeps their ids apart."""

    def __init__(self) -> None:
        self._ids = count()

    def picture(
        self,
        draw: Callable[["Figure"], Any],
        height: float | Callable[[float], float],
        description: str,
        caption: str,
        small: bool = False,
    ) -> Picture:
        """Draw on a narrow figure and on a wide one. ``height`` is in inches, or gives them for a width."""
        narrow, *wide = (
            self._markup(draw, width, height(width) if callable(height) else height)
            for width in ([NARROW] if small else [NARROW, WIDTH])
        )
        return Picture(narrow, "".join(wide), description, caption)

    def _markup(self, draw: Callable[["Figure"], Any], width: float, height: float) -> str:
        style, figures = (require(f"matplotlib.{name}", "report", "A report") for name in ("style", "figure"))
        buffer = io.BytesIO()
        # The page must not depend on the user's settings, which come back afterwards. pyplot is never involved.
        with style.context(["default", _SETTINGS]), warnings.catch_warnings():
            # Text stays text, so it is the browser that needs the glyphs.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            figure = figures.Figure((width, height), layout="constrained")
            draw(figure)
            figure.savefig(buffer, format="svg", dpi=200)
        return self._embeddable(ElementTree.fromstring(buffer.getvalue()))

    def _embeddable(self, root: ElementTree.Element) -> str:
        """Drop the date, the style sheet and the namespaces, and number the ids that are used."""
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
            element.attrib = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
            element.tail, element.text = None, element.text if element.tag in ("text", "tspan") else None
        for parent in list(root.iter()):
            parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
        ids: dict[str, str] = {}
        for element in root.iter():
            for name in ("href", "clip-path"):
                if found := _REFERENCE.fullmatch(element.get(name, "")):
                    if found[1] not in ids:
                        ids[found[1]] = f"s{next(self._ids)}"
                    element.set(name, found[0].replace(found[1], ids[found[1]]))
            if element.tag == "path":
                element.set("d", " ".join(re.sub(r"(\.\d\d)\d+", r"\1", element.get("d", "")).split()))
        for element in root.iter():
            if (old := element.attrib.pop("id", "")) in ids:
                element.set("id", ids[old])
        root.attrib = {"viewBox": root.attrib["viewBox"]}
        return ElementTree.tostring(root, encoding="unicode")
