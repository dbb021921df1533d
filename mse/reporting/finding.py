"""The opening of the page: the finding in a sentence, and the warnings that matter."""

from collections.abc import Iterator

from mse.analysis.parts import leading
from mse.plots.diagnostics import undetermined
from mse.reporting.blocks import Block, Finding, Notes
from mse.reporting.disclosure import part_notes, worded
from mse.reporting.outline import Focus, Outline
from mse.reporting.parts import overview, parts_title
from mse.reporting.words import span
from mse.wording import joined, people, percent, plural

_WITHOUT = {
    "infinite": "The lists give no finite estimate of the population{of}: they overlap too little to show how many "
    "people they miss.",
    "undetermined": "The lists do not determine the size of the population{of}, so no estimate can be given.",
    "zero": "The lists give no usable estimate of the population{of}: the number missed comes out as zero, which does "
    "not show that nobody was missed.",
}


def opening(outline: Outline) -> Iterator[Block]:
    """Give each focus its finding, and then the whole split at a glance."""
    if len(outline.foci) < len(outline.latest):
        yield _of_many(outline)
    for focus in outline.foci:
        grave = list(dict.fromkeys(worded(note, outline.least) for note in focus.result.warnings))
        doubts = list(_doubt_of_fixed_model(focus))
        if doubts and _outside_range(focus):
            grave, doubts = [*grave, *doubts], []
        yield _finding(outline, focus, grave)
        own = {worded(note, outline.least) for note in focus.result.notes}
        if draws := focus.part.draws.get(focus.result):
            own |= set(draws.notes)
        others = {worded(note, outline.least) for result in focus.part.results for note in result.notes} - own
        others |= {note for one in focus.part.draws.values() for note in one.notes} - own
        notes = [note for note in part_notes(focus.part, outline.least) if note not in {*grave, *others}]
        if notes := [*doubts, *notes]:
            yield Notes("Bear in mind", notes)
    last = max(map(outline.year_of, outline.analysis.parts))
    if last > outline.year_of(outline.latest[0]):
        seen = f"fewer than {outline.least:,} people were" if outline.least else "nobody was"
        yield f"The data run to {last:.0f}, but {seen} seen in each of the later years."
    yield from overview(outline)
    if count := len(outline.analysis.table.notes):
        yield f"Reading the file gave {plural(count, 'note')}, which may bear on these figures: see “The data”."


def _of_many(outline: Outline) -> Finding:
    split = joined(name for name in outline.analysis.request.split if name != outline.time)
    totals = [result.estimate for part in outline.latest if (result := leading(part.results)).status == "ok"]
    lead = f"The population was estimated for each {split} on its own."
    if len(totals) > 1:
        latest = " for the latest year" * bool(outline.time)
        lead += f" The {len(totals):,} estimates{latest} run from {people(min(totals))} to {people(max(totals))} people"
        year = outline.year_of(outline.latest[0])
        others = sum(outline.year_of(part) == year for part in outline.analysis.parts) - len(totals)
        lead += f"; for {others:,} more, none can be given." if others else "."
    return Finding(
        lead,
        explanation=f"“{parts_title(outline)}” gives each with its interval. The page goes into detail for the one in "
        "which most people were seen.",
    )


def _finding(outline: Outline, focus: Focus, grave: list[str]) -> Finding:
    total = focus.total
    of = "" if not focus.name else f" in {focus.name}" if outline.time and "=" not in focus.name else f" ({focus.name})"
    seen, own = people(total["observed"]), span(total["lower"], total["upper"])
    were = f"{seen} {'was' if total['observed'] == 1 else 'were'} seen on at least one list"
    if total["status"] != "ok":
        lead = f"{_WITHOUT[total['status']].format(of=of)} All that is known is that {were}."
        # With an estimate of zero, the profile stands in for the intervals that have a formula.
        name = outline.interval if focus.part.draws else f"{percent(outline.level)} profile interval"
        limited = own and not undetermined(focus.result)
        return Finding(lead, grave, explanation=f"If the model is right, the {name} is {own}." if limited else "")
    estimate, missed = people(total["estimate"]), people(total["unobserved"])
    figures = [("Seen on a list", seen), ("Estimated unseen", missed), ("Estimated total", estimate)]
    wide = span(total["range_lower"], total["range_upper"]) if focus.result.selection and focus.alternatives else ""
    if wide:
        lead = (
            f"The population{of} is estimated at {wide} people. Of them, {were}; the chosen model puts the number on "
            f"no list at {missed}, for a total of {estimate}."
        )
        return Finding(lead, grave, [*figures, ("Range over models", wide)], _of_range(outline, focus, wide, own))
    interval = f"{outline.interval} {own}" if own else f"no {outline.interval} could be found"
    lead = (
        f"The population{of} is estimated at {estimate} people ({interval}): {were}, and an estimated {missed} on none."
    )
    return Finding(lead, grave, [*figures, (outline.interval, own or "none")], _of_one_model(focus))


def _of_range(outline: Outline, focus: Focus, wide: str, own: str) -> str:
    assert focus.alternatives is not None
    assert focus.result.selection is not None
    count, level = len(focus.alternatives.supported), percent(outline.level)
    weighed = f"Of the {focus.result.selection.n_models:,} models weighed, the data support"
    if count == 1 and wide == own and outline.conditional:
        return f"{weighed} only one well. The range is its {level} interval, and holds only if it is the right one."
    words = [
        f"{weighed} {count:,} well, and the range spans their {level} intervals."
        if count > 1
        else f"{weighed} only one well, and the range is its {level} interval."
    ]
    if not focus.alternatives.own_supported:
        words.append("The chosen model was picked by another rule, and is not among the well-supported ones.")
    if own and outline.conditional:
        words.append(f"The chosen model's own {outline.interval}, {own}, holds only if that model is the right one.")
    elif own:
        words.append(f"The {outline.interval}, with the model chosen anew in each resample, is {own}.")
    return " ".join(words)


def _of_one_model(focus: Focus) -> str:
    selection = focus.result.selection
    if selection is None:
        words = "The interval holds only if the model, which the author specified, is the right one."
    elif selection.n_models > 1:
        return "The model was chosen from the data, and the interval holds only if that model is the right one."
    elif len(focus.result.table.lists) == 2:
        return "The interval holds only if the two lists are independent."
    else:
        return "There was one model to choose from, and the interval holds only if that model is the right one."
    if focus.alternatives and (wide := span(*focus.alternatives.range)):
        words += f" The range over the models that the data support well is {wide}."
    return words


def _outside_range(focus: Focus) -> bool:
    assert focus.alternatives is not None
    lower, upper = focus.alternatives.range
    return focus.result.status == "ok" and not lower <= focus.result.estimate <= upper


def _doubt_of_fixed_model(focus: Focus) -> Iterator[str]:
    others = focus.alternatives
    if focus.result.selection is None and others and len(others.supported) and not others.own_supported:
        # A model that is behind only for its extra terms is cautious, not wrong.
        if focus.result.deviance <= others.supported["deviance"].min():
            return
        totals = dict.fromkeys(people(total) for total in others.supported["estimate"].agg(["min", "max"]))
        yield (
            "The specified model is not among those that the data support well, which put the total at "
            f"{' to '.join(totals)}."
        )
