"""The opening of the page: the finding in a sentence, the warnings that matter, and what stands beside it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mse import plots
from mse.analysis.parts import Part
from mse.analysis.records import misleading_interval, published_limits
from mse.analysis.refusals import fit_or_refuse
from mse.analysis.request import RECOMMENDED
from mse.analysis.series import FITTED_APART
from mse.analysis.verdicts import disagreement, trend
from mse.intervals.closed_forms import RESAMPLED, interval_title
from mse.methods.contract import Work
from mse.methods.registry import make_method
from mse.methods.result import Estimate
from mse.notes import Kind, Severity
from mse.plots.estimate_frames import estimator_title, with_legend
from mse.plots.pictures import Picture
from mse.reporting.elements import Element, Finding, Notes
from mse.reporting.estimate_section import missing_years, series_picture
from mse.reporting.outline import Outline, whole
from mse.wording import joined, limits, listing, people, percent, plural

# Nobody asked for the recommended estimate beside the author's choice, so it is made only where it is quick.
_MOST_CELLS_COMPARED = 20_000
_WITHHELD_WARNING = "Reading the file gave a warning that this page cannot show. mse estimate prints it."
_NO_FIGURE = {
    "infinite": "The lists give no finite estimate of the {population}: they overlap too little to show how many "
    "people they miss.",
    "undetermined": "The lists do not determine the size of the {population}, so no estimate can be given.",
    "zero": "The lists give no usable estimate of the {population}: the number missed comes out as zero, which does "
    "not show that nobody was missed.",
}


def opening(outline: Outline) -> Iterator[Element]:
    """Give the finding of each part that is treated in detail, and say what the reader must know of the others."""
    analysis = outline.analysis
    if len(outline.in_detail) < len(outline.latest):
        yield from _of_many(outline)
    for part in outline.in_detail:
        yield from _of_part(outline, part)
    if outline.period_of(outline.latest[0]) != outline.periods[-1]:
        seen = f"fewer than {outline.least:,} people were" if outline.least else "nobody was"
        yield f"The data run to {outline.periods[-1]}, but {seen} seen in each of the later periods."
    if outline.time and len(analysis.request.split) == 1 and not analysis.series:
        yield series_picture(outline, analysis.request.split)
    details = [part.values for part in outline.in_detail]
    warned = [outline.name_of(part) for part in outline.shown if part.values not in details and part.lead.warnings]
    if warned:
        yield f"Do not use the figures for {listing(warned, 12)} without their notes under “The estimates”."
    if analysis.table.notes:
        count = plural(len(analysis.table.notes), "note")
        yield f"Reading the file gave {count}, which may bear on these figures: see “The data”."


def _of_many(outline: Outline) -> Iterator[Element]:
    split = joined(name for name in outline.analysis.request.split if name != outline.time)
    totals = [part.lead.estimate for part in outline.latest if _has_figure(part, part.lead)]
    lead = f"The population was estimated for each {split} on its own."
    if len(totals) > 1:
        period = outline.period_of(outline.latest[0])
        which = "estimates" if period is None else f"estimates for {period}"
        lead += f" The {len(totals):,} {which} run from {people(min(totals))} to {people(max(totals))} people"
        others = sum(outline.period_of(part) == period for part in outline.analysis.parts) - len(totals)
        lead += f"; for {others:,} more, none can be given." if others else "."
    yield Finding(lead)
    yield "“The estimates” gives each with its interval. The page goes into detail for the one with most people seen."


def _of_part(outline: Outline, part: Part) -> Iterator[Element]:
    analysis, lead = outline.analysis, part.lead
    # The finding itself says what a choice of model does to the interval.
    notes = [note for note in whole(lead).notes if note.kind is not Kind.AFTER_SELECTION]
    grave = outline.notes_on(part, (note for note in notes if note.severity is Severity.WARNING))
    of_file = [note for note in analysis.table.notes if part.values or note in notes]
    for note in (note for note in of_file if note.severity is Severity.WARNING):
        grave.append(note.render(outline.audience) if outline.may_show(note) else _WITHHELD_WARNING)
    recommended = _recommended_beside(outline, part)
    if recommended and _has_figure(part, lead) and not _holds(recommended.interval(None, outline.level), lead.estimate):
        grave.append("This total lies outside the interval of the recommended method, which is given below.")
    yield _finding(outline, part, grave)
    yield from _trend(outline, part)
    yield _meaning(outline, part)
    remarks = [note for note in notes if note.severity is Severity.REMARK and note.kind is not Kind.SERIES]
    if outline.notes_on(part, remarks):
        yield Notes("Bear in mind", outline.notes_on(part, remarks))
    if recommended:
        interval = f"{percent(outline.level)} interval {limits(*recommended.interval(None, outline.level))}"
        alone = " from this period alone" if outline.time else ""
        yield (
            f"For comparison, the method that mse recommends gives {people(recommended.estimate)} ({interval}){alone}. "
            "That multilevel model is the package's own, and has not been peer reviewed."
        )
        doubts = outline.notes_on(part, (note for note in recommended.warnings if note not in notes))
        if doubts:
            yield Notes("Warnings on that figure", doubts)
    if len(part.leads) > 1:
        yield from _other_methods(outline, part)


def _has_figure(part: Part, result: Estimate) -> bool:
    """Say whether a result has a figure to publish. That of a chosen model needs its range."""
    lacks_range = result.chosen and np.isnan(published_limits(part.total_of(result))[0])
    return result.status == "ok" and not whole(result).obstacle and not lacks_range


def _holds(interval: tuple[float, float], value: float) -> bool:
    return interval[0] <= value <= interval[1]


def _finding(outline: Outline, part: Part, warnings: list[str]) -> Finding:
    total, name = part.total_of(part.lead), outline.name_of(part)
    population = "population"
    if name:
        population += f" ({name})" if "=" in name else f" in {name}"
    seen = people(total["observed"]) if part.table.upper is None else f"at least {people(total['observed'])}"
    were_seen = f"{seen} {'was' if total['observed'] == 1 else 'were'} seen on at least one list"
    if not _has_figure(part, part.lead):
        lead = _NO_FIGURE.get(
            total["status"], "The analysis gives no figure that can be published for the {population}."
        )
        return Finding(f"{lead.format(population=population)} All that is known is that {were_seen}.", warnings)
    estimate, unseen = people(total["estimate"]), people(total["unobserved"])
    # A suppressed count adds people who were seen, and whom the lower limits leave out.
    others = "on none" if part.table.upper is None else "more"
    figures = [("Seen on a list", seen), ("Estimated unseen", unseen), ("Estimated total", estimate)]
    if part.lead.chosen:
        model_range = limits(*published_limits(total))
        lead = (
            f"The {population} is estimated at {model_range} people. Of them, {were_seen}; the chosen model puts an "
            f"estimated {unseen} {others}, for a total of {estimate}."
        )
        return Finding(lead, warnings, [*figures, ("Range over models", model_range)])
    interval = f"{percent(outline.level)} {interval_title(total['interval'])}"
    if misleading_interval(total) or np.isnan(total["lower"]):
        lead = f"The {population} is estimated at {estimate} people, with no usable {interval}: {were_seen}."
        return Finding(lead, [*warnings, "For an interval to publish, make the page with the log interval."], figures)
    own = limits(total["lower"], total["upper"])
    lead = (
        f"The {population} is estimated at {estimate} people ({interval} {own}): {were_seen}, "
        f"and an estimated {unseen} {others}."
    )
    return Finding(lead, warnings, [*figures, (interval, own)])


def _meaning(outline: Outline, part: Part) -> str:
    """Say which method gave the figure, and what its interval stands for."""
    lead, total, level = part.lead, part.total_of(part.lead), percent(outline.level)
    if lead.method.name == RECOMMENDED:
        return "This is the result of the recommended method, a multilevel model."
    words = f"This is the result of the {_method_name(lead)}."
    if not _has_figure(part, lead):
        return words
    if not lead.chosen:
        return f"{words} The interval holds only if its assumptions about the lists are right."
    words += f" The range spans the {level} intervals of the models that the data support well."
    if misleading_interval(total) or np.isnan(total["lower"]):
        return words
    interval, own = f"{level} {interval_title(total['interval'])}", limits(total["lower"], total["upper"])
    if total["interval"] in RESAMPLED:
        return f"{words} The {interval}, with the model chosen anew in each resample, is {own}."
    return f"{words} The chosen model's own {interval}, {own}, holds only if that model is the right one."


def _method_name(result: Estimate) -> str:
    if result.estimator == result.method.name:
        return f"method “{result.method.title}”"
    return f"{result.method.title.lower()} by {estimator_title(result.estimator)}"


def _trend(outline: Outline, part: Part) -> Iterator[Element]:
    """Say whether the population rose, and show it."""
    own = (part.values[:-1], part.lead.method.name)
    series = next((one for one in outline.analysis.series if (one.values, one.result.method.name) == own), None)
    if series is None:
        return
    sentences = []
    if not outline.hides_a_period(part) and not series.result.obstacle:
        sentences = list(trend(series, outline.level))
        yield Finding(sentences.pop(0))
    notes = series.result.caveats() if series.joint else [FITTED_APART]
    sentences += outline.rendered(note for note in notes if note.kind is Kind.SERIES)
    yield " ".join(sentences)
    options: dict[str, Any] = {"confidence_level": outline.level, "hide_below": outline.least or None}
    yield Picture(
        lambda figure: plots.trend(series.result, figure=figure, **options),
        f"Line chart of the estimate by {outline.time}, and chart of its changes. “The estimates” holds the figures.",
        f"A rise or a fall is clear where its line in the lower chart does not cross zero.{missing_years(outline)}",
    )


def _other_methods(outline: Outline, part: Part) -> Iterator[Element]:
    """Set the other methods beside the leading one."""
    analysis, selected = outline.analysis, part.leads[-1]
    place = f" for {outline.name_of(part)}" if part.values else ""
    if analysis.request.choice.recommended and selected is not part.lead:
        gives = f"The published method, the {_method_name(selected)}, gives"
        if _has_figure(part, selected):
            name = "range over models" if selected.chosen else f"{percent(outline.level)} interval"
            interval = f"{name} {limits(*published_limits(part.total_of(selected)))}"
            yield f"{gives} {people(selected.estimate)} ({interval}){place}. {disagreement(analysis)}".strip()
        else:
            yield f"{gives} no figure that can be published{place}. Its section says why."
    frame = part.methods_frame().assign(observed=part.table.observed)
    frame["reason"] = [result.obstacle.render(outline.audience) if result.obstacle else "" for result in part.leads]
    frame = with_legend(frame, f"{percent(outline.level)} interval", False, part.table)
    yield Picture(
        lambda figure: plots.methods(frame, ax=figure.add_subplot()),
        f"Chart of each method's total{place}, with its interval. “The estimates” holds the figures.",
        f"The methods side by side{place}.",
    )
    # The chart has room for the start of a reason only.
    others = [result for result in part.leads if result is not part.lead]
    reasons = outline.rendered(result.obstacle.about(result.method.title) for result in others if result.obstacle)
    if reasons:
        yield Notes("Why a method has no figure", reasons)


def _recommended_beside(outline: Outline, part: Part) -> Estimate | None:
    """Return the recommended estimate, if the author's choice of model or method left it out."""
    methods = outline.analysis.request.choice.methods
    if any(method.name == RECOMMENDED for method in methods) or part.table.counts.size > _MOST_CELLS_COMPARED:
        return None
    (result,) = fit_or_refuse(make_method(RECOMMENDED, {}), part.table, Work(progress=False), optional=True)
    return result if result.status == "ok" else None
