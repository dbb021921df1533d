"""The section on the data: the lists, their overlap, their gaps, and how the file was read."""

from collections.abc import Iterator

from mse import plots
from mse.analysis.parts import Part
from mse.plots.disclosure import count_text
from mse.plots.pictures import Picture
from mse.reporting.elements import Element, Grid, Heading, Notes
from mse.reporting.outline import Outline, whole
from mse.table.gaps import upper_limits
from mse.table.patterns import patterns
from mse.wording import joined, plural, share


def data(outline: Outline) -> Iterator[Element]:
    """Show the lists of each part that is treated in detail, and then what concerns the whole table."""
    table = outline.analysis.table
    for part in outline.in_detail:
        if part.values:
            yield Heading(outline.name_of(part))
        yield from _lists(outline, part)
    if table.gaps:
        yield from _gaps(outline)
    every_note = [*table.roles, *table.notes]
    notes = [note.render(outline.audience) for note in every_note if outline.may_show(note)]
    if len(notes) < len(every_note):
        notes.append(
            f"Withheld, since they could give away small counts or the contents of cells: "
            f"{plural(len(every_note) - len(notes), 'note')}. mse estimate prints them all."
        )
    if notes:
        yield Notes("How the file was read", notes)


def _lists(outline: Outline, part: Part) -> Iterator[Element]:
    table, least, marks = part.table, outline.least, patterns(len(part.table.lists))
    counts, uppers = table.counts.sum(axis=0), upper_limits(table).sum(axis=0)
    on_several = marks.sum(axis=1) > 1
    words = f"The {len(table.lists)} lists hold {count_text(table.observed, least, uppers.sum())} different people"
    if min(counts[on_several].sum(), counts[~on_several].sum()) >= least:
        words += f", with {count_text(counts[on_several].sum(), least, uppers[on_several].sum())} on more than one"
    yield f"{words}. The less the lists overlap, the more people they are likely to have missed."
    yield Picture(
        lambda figure: plots.overlap(
            table, most=15 if figure.get_figwidth() < 5 else 24, hide_below=least or None, figure=figure
        ),
        f"Bar chart of the people on each combination of the lists {joined(table.lists)}.",
        "Each bar counts the people who are on the lists with a black dot beneath it, and on no other.",
    )
    with_shares = part.lead.status == "ok" and not whole(part.lead).obstacle
    rows = []
    for (name, held), total, upper in zip(part.lead.completeness.items(), counts @ marks, uppers @ marks, strict=True):
        rows.append([str(name), count_text(total, least, upper)])
        if with_shares:
            rows[-1].append("Hidden" if total < least else f"at least {share(held)}" if upper > total else share(held))
    yield Grid("The lists", ["List", "People", "Share of the estimated total"][: len(rows[0])], rows)


def _gaps(outline: Outline) -> Iterator[Element]:
    table, least = outline.analysis.table, outline.least
    description = table.describe()
    yield Heading("Gaps in the data")
    yield Picture(
        lambda figure: plots.gaps(table, hide_below=least or None, figure=figure),
        "Grid of the gaps on each list: blank values, lists that do not operate, and suppressed counts.",
        "Where the data are incomplete, as a share for each list.",
    )
    rows = [
        [row["list"], row["covariate"], count_text(row["people"], least), count_text(row["blank"], least)]
        for row in description.blanks.to_dict("records")
    ]
    if rows:
        footnote = "" if table.upper is None else "Suppressed counts are taken at their lower limits."
        yield Grid("Blank values", ["List", "Column", "People", "Blank"], rows, footnote, ["Column"])
    for row in description.not_operating.to_dict("records"):
        strata = plural(row["strata"], "stratum", "strata")
        yield f"The list {row['list']} does not operate in {strata}: {row['where']}."
    if table.gaps.intervals:
        yield (
            f"{plural(table.gaps.intervals, 'count is', 'counts are')} suppressed, and known only to lie between two "
            "limits. Every number of people seen on this page takes the lower limits, unless it gives both."
        )
    yield from description.assumptions
