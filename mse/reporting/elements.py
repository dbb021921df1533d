"""What a page is made of. A plain string is a paragraph. All of it is text, which the template escapes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from mse.methods.exhibits import Exhibit
from mse.plots.exhibit_charts import draw_chart
from mse.plots.pictures import Picture

MOST_ROWS = 600


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Finding:
    """The lead sentence, the warnings without which it must not be used, and its figures."""

    lead: str
    warnings: Sequence[str] = ()
    figures: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Notes:
    title: str
    items: Sequence[str]


@dataclass(frozen=True)
class Grid:
    """A table whose first column names the rows. In a row that is too short, the last cell fills the rest with words.

    The headers in ``of_words`` are those of columns that hold no figures. A table ``under_heading`` does not show
    its caption again.
    """

    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    footnote: str = ""
    of_words: Sequence[str] = ()
    under_heading: bool = False


Element: TypeAlias = str | Heading | Finding | Notes | Grid | Picture


def grid_of(exhibit: Exhibit, instead: Callable[[Mapping[Any, Any]], str] | None = None) -> Grid:
    """Lay out an exhibit. ``instead`` may give words that take the place of a row's figures."""
    columns, rows = exhibit.columns, []
    n_labels = next((at for at, column in enumerate(columns) if column.write is not str), len(columns))
    labels = [""] * n_labels
    for record in exhibit.frame.head(MOST_ROWS).to_dict("records"):
        cells = [column.cell(record) for column in columns]
        # The text leaves a repeated label blank. On a phone each row stands alone, and needs it.
        labels = [cell or above for cell, above in zip(cells, labels, strict=False)]
        words = instead(record) if instead else ""
        rows.append([*labels, words] if words else [*labels, *cells[n_labels:]])
    footnote = exhibit.explanation
    if len(exhibit.frame) > MOST_ROWS:
        footnote += (
            f" These are the first {MOST_ROWS:,} of {len(exhibit.frame):,} rows. The estimate as JSON or as a "
            "workbook has every row."
        )
    of_words = [column.heading for column in columns if column.write is str]
    return Grid(exhibit.title, [column.heading for column in columns], rows, footnote.strip(), of_words)


def exhibit_elements(exhibit: Exhibit) -> Iterator[Element]:
    """Give an exhibit's words, its chart and its table."""
    chart = exhibit.chart
    if chart is None:
        if exhibit.columns or exhibit.explanation:
            yield grid_of(exhibit) if exhibit.columns else exhibit.explanation
        return
    yield Heading(exhibit.title)
    if exhibit.explanation:
        yield exhibit.explanation
    description = f"{exhibit.title}. Chart of {chart.y_label} by {chart.x_label}."
    yield Picture(lambda figure: draw_chart(exhibit, figure.add_subplot()), description)
    if exhibit.columns:
        yield replace(grid_of(replace(exhibit, explanation="")), under_heading=True)
