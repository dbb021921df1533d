"""The sections in their order, and the page that the template makes of them."""

import os
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path

from mse.analysis.parts import Analysis
from mse.errors import MSEError, require
from mse.methods.contract import Work
from mse.notes import Audience
from mse.plots.disclosure import threshold
from mse.plots.pictures import Picture
from mse.progress import stage
from mse.reporting.check_section import holdout
from mse.reporting.data_section import data
from mse.reporting.elements import Element
from mse.reporting.estimate_section import estimates
from mse.reporting.finding import opening
from mse.reporting.methods_section import methods_paragraph
from mse.reporting.outline import Outline
from mse.reporting.provenance import Origin, code, versions
from mse.reporting.result_section import method_section
from mse.saving import check_destination
from mse.wording import joined, printable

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


def render(
    analysis: Analysis,
    origin: Origin,
    title: str | None = None,
    hide_below: int | None = None,
    work: Work | None = None,
) -> bytes:
    """Return the page of an analysis. ``work`` says how to run the hold-out check, and whether progress shows."""
    work = work or Work()
    outline = Outline(analysis, Audience(True, threshold(hide_below), origin.short_names))
    with stage("Writing the findings", progress=work.progress):
        first, sections = list(opening(outline)), list(_sections(outline))
    sections.append(("A check on lists of known size", list(holdout(outline, work))))
    with stage("Drawing the plots", progress=work.progress):
        return _filled(outline, origin, title, first, [(heading, own) for heading, own in sections if own])


def pictures(analysis: Analysis, hide_below: int | None = None) -> list[Picture]:
    """Return the page's plots in their order, not yet drawn. The hold-out check is left out, since it takes fits."""
    outline = Outline(analysis, Audience(True, threshold(hide_below)))
    elements = [*opening(outline), *(element for _, section in _sections(outline) for element in section)]
    return [element for element in elements if isinstance(element, Picture)]


def _filled(
    outline: Outline, origin: Origin, title: str | None, first: list[Element], sections: list[tuple[str, list[Element]]]
) -> bytes:
    jinja2, analysis = require("jinja2", "report", "A report"), outline.analysis
    paragraph, references = methods_paragraph(outline)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mse.reporting"),
        autoescape=True,
        # Control characters are escaped as in the text. Markup, such as a macro gives, stays as it is.
        finalize=lambda value: value if hasattr(value, "__html__") else printable(value),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    numbers = count()
    environment.filters["kind"] = lambda element: type(element).__name__
    environment.filters["drawn"] = lambda picture, width: picture.markup(f"p{next(numbers)}-", width)
    page = environment.get_template("page.html").render(
        title=str(title) if title else "An estimate of the population",
        lists=joined(analysis.table.lists),
        n_lists=len(analysis.table.lists),
        opening=first,
        sections=sections,
        least=outline.least,
        methods=paragraph,
        references=references,
        has_estimators=any(result.estimator != result.method.name for result in outline.shown[0].results),
        origin=origin,
        seed=code(analysis.request.rng) if analysis.request.random else None,
        versions=versions(),
    )
    return str(page).encode()


def _sections(outline: Outline) -> Iterator[tuple[str, list[Element]]]:
    yield "The estimates", list(estimates(outline))
    yield "The data", list(data(outline))
    for method in outline.analysis.request.choice.methods:
        yield method.title, list(method_section(outline, method.name))
