"""A figure as SVG whose text stays text. matplotlib's own switch for that is a setting of the whole process."""

import io
import re
from typing import Any
from xml.etree import ElementTree

from matplotlib import font_manager
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

_POINTS_PER_INCH = 72
_RASTER_DPI = 200
# For each alignment, the anchor of a line and the share of its width that lies before the anchor.
_ANCHORS = {"left": ("start", 0), "center": ("middle", 0.5), "right": ("end", 1)}
_REFERENCE = re.compile(r"(?:url\()?#([\w-]+)\)?")


class _TextRenderer(RendererSVG):
    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, ismath: Any = False, mtext: Any = None
    ) -> None:
        anchor, share = _ANCHORS[mtext.get_horizontalalignment() if mtext and not angle else "left"]
        x += share * self.get_text_width_height_descent(s, prop, False)[0]
        place = {"transform": f"translate({x:.2f} {y:.2f}) rotate({-angle:zg})", "text-anchor": anchor}
        font = {"font-size": f"{prop.get_size_in_points():g}", "font-style": prop.get_style()}
        self.writer.element("text", s, attrib=place | font | {"fill": to_hex(gc.get_rgb())})  # type: ignore[attr-defined]

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[float, float, float]:
        # The browser finds the characters that matplotlib's font lacks. Here they only need room.
        font = font_manager.get_font(font_manager.findfont(prop))
        known = "".join(character if font.get_char_index(ord(character)) else "W" for character in s)
        return super().get_text_width_height_descent(known, prop, ismath)


class _Canvas(FigureCanvasBase):
    """Lets the layout measure text with the renderer that will draw it."""

    def __init__(self, figure: Figure, renderer: RendererSVG) -> None:
        super().__init__(figure)
        self.renderer = renderer

    def get_renderer(self) -> RendererSVG:
        return self.renderer


def svg_element(figure: Figure, prefix: str) -> ElementTree.Element:
    """Draw a figure, with ids that begin with ``prefix``. The same figure always gives the same element."""
    buffer, (width, height) = io.StringIO(), figure.get_size_inches()
    renderer = _TextRenderer(width * _POINTS_PER_INCH, height * _POINTS_PER_INCH, buffer, image_dpi=_RASTER_DPI)
    _Canvas(figure, renderer)
    figure.set_dpi(_POINTS_PER_INCH)
    figure.draw(MixedModeRenderer(figure, width, height, _RASTER_DPI, renderer))  # type: ignore[arg-type]
    renderer.finalize()
    root = ElementTree.fromstring(buffer.getvalue())
    _simplify(root)
    _renumber(root, prefix)
    # The layout was made in DejaVu Sans, and Verdana has nearly its widths.
    fonts = "DejaVu Sans, Verdana, sans-serif"
    root.attrib = {"viewBox": root.attrib["viewBox"], "font-family": fonts, "stroke-linejoin": "round"}
    return root


def _simplify(root: ElementTree.Element) -> None:
    """Drop the date, the style sheet, the namespaces and needless digits."""
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
        element.tail = None
        element.text = element.text if element.tag == "text" else None
        if element.tag == "path":
            element.set("d", " ".join(re.sub(r"(\.\d\d)\d+", r"\1", element.get("d", "")).split()))
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]


def _renumber(root: ElementTree.Element, prefix: str) -> None:
    """Number the ids that are used, in place of matplotlib's random ones, and drop the others."""
    ids: dict[str, str] = {}
    for element in root.iter():
        for name in ("href", "clip-path"):
            found = _REFERENCE.fullmatch(element.get(name, ""))
            if found:
                element.set(name, found[0].replace(found[1], ids.setdefault(found[1], f"{prefix}{len(ids)}")))
    for element in root.iter():
        old = element.attrib.pop("id", "")
        if old in ids:
            element.set("id", ids[old])
