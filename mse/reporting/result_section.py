"""The section of each method: what it fitted, and what its result has to show."""

from collections.abc import Iterator

from mse import plots
from mse.analysis.parts import Part, variants_of
from mse.methods.result import Estimate
from mse.notes import Kind, as_note
from mse.plots.exhibit_charts import exhibits_of
from mse.plots.pictures import Picture
from mse.plots.result_pictures import model_pictures
from mse.reporting.elements import Element, Heading, Notes, exhibit_elements
from mse.reporting.outline import Outline, whole
from mse.wording import plural


def method_section(outline: Outline, name: str) -> Iterator[Element]:
    """Describe one method's result in each part that is treated in detail."""
    for part in outline.in_detail:
        result = next(result for result in part.leads if result.method.name == name)
        if not result.applies:
            continue
        if part.values and (whole(result) is result or len(outline.in_detail) > 1):
            yield Heading(outline.name_of(part))
        yield from outline.rendered(map(as_note, result.describe(outline.level)))
        said = whole(part.lead).notes
        if whole(result).obstacle:
            said += whole(result).warnings
            yield Notes(
                "What follows is for finding the fault. Use none of its figures",
                outline.rendered(whole(result).warnings),
            )
        yield from _evidence(outline, part, result)
        notes = [note for variant in variants_of(result, part.results) for note in whole(variant).notes]
        own = outline.notes_on(part, (n for n in notes if n not in said and n.kind is not Kind.AFTER_SELECTION))
        if own:
            yield Notes("Notes on this method's figures", own)


def _evidence(outline: Outline, part: Part, result: Estimate) -> Iterator[Element]:
    """Give a result's exhibits and plots, but for those that would give hidden counts away."""
    hidden_cells = bool((whole(result).table.counts < outline.least).any())
    hidden_period = whole(result) is not result and outline.hides_a_period(part)
    withheld = []
    for exhibit in exhibits_of(whole(result), outline.level):
        if not (hidden_period or (hidden_cells and exhibit.reveals_cells)):
            yield from exhibit_elements(exhibit)
        elif exhibit.columns or exhibit.chart:
            withheld.append(exhibit.title)
    if withheld:
        yield f"Left out, since hidden counts could be read from them: {'; '.join(withheld)}."
    yield from model_pictures(result, outline.level, hidden_cells)
    draws = part.draws.get(result)
    if draws is not None:
        interval = "bca" if outline.analysis.request.interval == "bca" else "percentile"
        level = outline.level
        yield Picture(
            lambda figure: plots.bootstrap(draws, interval=interval, confidence_level=level, ax=figure.add_subplot()),
            "Histogram of the totals of the bootstrap resamples.",
            f"Bootstrap: the total in each of {plural(len(draws.estimates), 'resample')} of the estimated population.",
        )
