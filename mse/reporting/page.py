"""The sections in their order, and the page that the template makes of them."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from mse.analysis.parts import Analysis
from mse.errors import MSEError, MSEWarning, require
from mse.intervals.closed_forms import RESAMPLED
from mse.plots.hiding import threshold
from mse.reporting import choices, evidence, parts
from mse.reporting.blocks import Block, Heading, Notes
from mse.reporting.disclosure import reading_notes
from mse.reporting.finding import opening
from mse.reporting.methods import methods
from mse.reporting.outline import Focus, Outline
from mse.reporting.provenance import Origin, code, versions
from mse.reporting.words import abbreviations
from mse.saving import check_destination
from mse.wording import joined, plural

_OTHER_FORMATS = (".pdf", ".docx", ".doc", ".odt", ".xlsx", ".xls", ".ods", ".csv", ".tsv", ".json", ".txt", ".md")


def check_ready(output: str | os.PathLike[str], inputs: Iterable[str], hide_below: int | None) -> None:
    """Refuse now what would otherwise fail after the long work."""
    threshold(hide_below)
    for module in ("jinja2", "matplotlib"):
        require(module, "report", "A report")
    check_destination(output, [os.path.expanduser(path) for path in inputs])
    if Path(output).suffix.lower() in _OTHER_FORMATS:
        raise MSEError(
            f"Cannot write a web page to {output}: its ending promises another format. End the name in .html; "
            "a browser prints the page to PDF."
        )


def render(analysis: Analysis, origin: Origin, title: str | None, hide_below: int | None) -> bytes:
    """Return the page."""
    jinja2, outline = require("jinja2", "report", "A report"), Outline(analysis, threshold(hide_below))
    request = analysis.request
    with warnings.catch_warnings():
        # Those of the fits that the page adds come back as its notes.
        warnings.simplefilter("ignore", MSEWarning)
        first = list(opening(outline))
        sections = {heading: list(blocks) for heading, blocks in _sections(outline, origin)}
    paragraph, references = methods(outline)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mse.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["abbreviations"] = abbreviations
    page = environment.get_template("page.html").render(
        title=str(title) if title else "An estimate of the population",
        lists=joined(analysis.table.lists),
        n_lists=len(analysis.table.lists),
        opening=first,
        sections=sections,
        least=outline.least,
        methods=paragraph,
        references=references,
        origin=origin,
        seed=code(request.rng) if request.interval in RESAMPLED else None,
        versions=versions(),
    )
    return str(page).encode(errors="backslashreplace")


def _sections(outline: Outline, origin: Origin) -> Iterator[tuple[str, Iterable[Block]]]:
    request = outline.analysis.request
    yield "The data", [*_each(outline, evidence.data), *_reading(outline, origin)]
    yield "The choice of model", _each(outline, choices.model)
    yield "The estimators", _each(outline, choices.estimators)
    if request.split:
        yield parts.parts_title(outline), parts.parts(outline)
    if request.by:
        yield f"Groups by {joined(request.by)}", parts.groups(outline)
    testable = len(outline.shown) > len(outline.foci) and any(part.results[0].df for part in outline.shown)
    fits = [evidence.fit_of_parts(outline)] if testable else []
    yield "Diagnostics", [*_each(outline, evidence.diagnostics), *fits]


def _each(outline: Outline, section: Callable[[Outline, Focus], Iterable[Block]]) -> Iterator[Block]:
    for focus in outline.foci:
        if focus.name:
            yield Heading(focus.name)
        yield from section(outline, focus)


def _reading(outline: Outline, origin: Origin) -> Iterator[Block]:
    table = outline.analysis.table
    notes = reading_notes(table, outline.least, origin.short_names)
    if outline.least and table.notes:
        notes.append(
            f"Withheld, since they can give small counts away: {plural(len(table.notes), 'note')} on the rows and "
            "lists of the file. mse estimate prints all notes."
        )
    if notes:
        yield Notes("How the file was read", notes)
