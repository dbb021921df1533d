"""The style of every plot. It is set on each artist, so the user's matplotlib settings stay as they are."""

import textwrap
from collections.abc import Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, Any, Literal

from mse.wording import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import FigureBase

INK, MUTED, SEEN, RULE, PALE = "#1f2933", "#59636e", "#a9b1ba", "#e3e6ea", "#cfe3f1"
# Okabe and Ito's colours, without the yellow, which is faint on white. Dashes tell lines apart in grey print too.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1f2933")
BLUE, ORANGE = COLOURS[:2]
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)))
SIZE = 9
# More points than this are drawn as one image, or an SVG or PDF file would take megabytes.
MOST_VECTORS = 600

# Without the first two, matplotlib reads a label such as $x$ as mathematics, and fails on $^$.
TEXT: dict[str, Any] = {"parse_math": False, "usetex": False, "fontsize": SIZE, "color": INK}
SMALL: dict[str, Any] = TEXT | {"fontsize": SIZE - 1, "color": MUTED}
SMALL_INK: dict[str, Any] = SMALL | {"color": INK}


def line_style(number: int) -> dict[str, Any]:
    """Return the colour and the dashes of the line with this number."""
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": _DASHES[number % len(_DASHES)], "linewidth": 1.6}


def label(value: object, width: int = 30, lines: int = 2) -> str:
    """Fit a user's label into some lines. One that is too long loses its middle, since labels often differ at the end.

    >>> label("Emergency shelters of the northern district", 16, 2)
    'Emergency\\n… district'
    """
    text = printable(f"{value:.12g}" if isinstance(value, float) else value)
    longest = max(map(len, text.split()), default=0)
    # A word that nearly fits is better kept whole.
    if lines > 1 and width < longest <= width + 4:
        width = longest
    wrapped = textwrap.wrap(text, width)
    if len(wrapped) <= lines:
        return "\n".join(wrapped)
    if lines == 1:
        return f"{text[: width // 2]}…{text[-((width - 1) // 2) :]}"
    # Half a word can read as another word.
    end = text[1 - width :]
    return "\n".join([*wrapped[: lines - 1], f"…{end[max(end.find(' '), 0) :]}"])


def characters(inches: float) -> int:
    """Return about how many characters fit in a width."""
    return max(int(inches * 72 / (0.57 * SIZE)), 8)


def prepare(ax: "Axes", grid: Literal["x", "y"] | None = "y", x: str = "", y: str = "") -> None:
    """Give axes the style, and name them."""
    for side, spine in ax.spines.items():
        spine.set(visible=side == "bottom", color=SEEN)
    ax.tick_params(which="both", labelsize=SIZE, labelcolor=INK, color=SEEN)
    ax.tick_params(axis="y", which="both", length=0)
    ax.grid(False)
    if grid:
        ax.grid(True, axis=grid, color=RULE, linewidth=0.8)
    ax.set_axisbelow(True)
    ax.set_xlabel(x, **TEXT)
    ax.set_ylabel(y, **TEXT)


def numbers(axis: "Axis", most: int = 5, whole: bool = True) -> None:
    """Mark an axis with plain numbers, never with an offset or a power of ten in its corner."""
    from matplotlib import ticker

    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        if high / low > 4:
            steps = (1, 2, 5) if high / low < 10 ** (most / 3) else (1, 3) if high / low < 10 ** (most / 2) else (1,)
            axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=most + 1 if steps == (1,) else 99))
        else:
            axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(ticker.NullLocator())
    else:
        axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole))
    axis.set_major_formatter(ticker.FuncFormatter(_tick))


def _tick(value: float, _position: int) -> str:
    for size, letter in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if abs(value) >= size:
            return f"{value / size:,.10g}{letter}"
    return f"{round(value, 10):z,.10g}".replace("-", "−")


def legend(owner: "Axes | FigureBase", entries: Sequence[tuple[Any, str]], inches: float) -> None:
    """Put a legend above a plot, in as many columns as its width allows."""
    from matplotlib.axes import Axes

    names = [name for _, name in entries]
    lengths = sorted((max(map(len, name.split("\n"))) + 6 for name in names), reverse=True)
    columns = max(sum(needed <= 1.15 * characters(inches) for needed in accumulate(lengths)), 1)
    place: dict[str, Any] = {"loc": "outside upper center"}
    if isinstance(owner, Axes):
        place = {"loc": "lower right", "bbox_to_anchor": (1, 1.01), "borderaxespad": 0}
    spacing: dict[str, Any] = {"handlelength": 1.7, "handletextpad": 0.5, "columnspacing": 1.2, "fontsize": SIZE - 1}
    # The names go in afterwards, because some versions of matplotlib drop one that starts with an underscore.
    drawn = owner.legend(
        [handle for handle, _ in entries], ["-"] * len(names), ncols=columns, frameon=False, **spacing, **place
    )
    for text, name in zip(drawn.get_texts(), names, strict=True):
        text.set(text=name, **SMALL_INK)


def explain_empty(ax: "Axes", message: str) -> None:
    """Write in the middle of a plot why it is empty."""
    ax.set(xticks=[], yticks=[])
    ax.text(0.5, 0.5, label(message, 36, 5), transform=ax.transAxes, ha="center", va="center", **TEXT)


def write_beside(ax: "Axes", words: str, x: float, row: float) -> None:
    """Write a remark in a row, to the right of a point."""
    ax.annotate(words, (x, row), xytext=(7, 0), textcoords="offset points", va="center", style="italic", **SMALL_INK)
