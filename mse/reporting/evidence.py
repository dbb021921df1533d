"""The sections on the data and on the fit of the model to them."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from mse import plots
from mse.analysis.parts import leading
from mse.plots.diagnostics import undetermined
from mse.plots.hiding import count_text
from mse.plots.upset import overlap_height
from mse.reporting.blocks import Block, Grid
from mse.reporting.outline import Focus, Outline
from mse.reporting.svg import NARROW
from mse.reporting.tables import MOST_ROWS
from mse.reporting.words import short_model
from mse.table.patterns import patterns
from mse.wording import joined, number, p_value, people, plural

_MOST_CELLS = 31
_MOST_PROFILED = 1023
_BAD_FIT = 0.05
# Below this many people in a cell, the deviance no longer follows its chi-squared law.
_SPARSE = 5


def data(outline: Outline, focus: Focus) -> Iterator[Block]:
    """Show the lists and their overlap."""
    table, result, least = focus.part.table, focus.result, outline.least
    marks, counts = patterns(len(table.lists)), table.counts.sum(axis=0)
    several = int(counts[marks.sum(axis=1) > 1].sum())
    words = f"The {len(table.lists)} lists hold {plural(table.observed, 'different person', 'different people')}"
    if min(several, table.observed - several) >= least:
        words += f", of whom {people(several) if several else 'none'} {'are' if several > 1 else 'is'} on more than one"
    yield f"{words}. The less the lists overlap, the more people they are likely to have missed."
    yield outline.easel.picture(
        lambda figure: plots.overlap(
            table, most=15 if figure.get_figwidth() <= NARROW else 24, hide_below=least or None, figure=figure
        ),
        overlap_height(table),
        f"Bar chart of the people on each combination of the lists {joined(table.lists)}.",
        "Each bar counts the people who are on the lists with a black dot beneath it, and on no other.",
    )
    shares = result.status == "ok"
    rows = [
        [name, count_text(total, least), *["Hidden" if total < least else _share(share)] * shares]
        for (name, share), total in zip(result.completeness.items(), (counts @ marks).tolist(), strict=True)
    ]
    yield Grid("The lists", ["List", "People", *["Share of the estimated total"] * shares], rows)


def diagnostics(outline: Outline, focus: Focus) -> Iterator[Block]:
    """Show how well the model fits, and how the interval came about."""
    result, table, least, easel = focus.result, focus.part.table, outline.least, outline.easel
    yield _fit_in_words(focus)
    # The other cells' fitted counts fix those of the hidden cells, and the fit reproduces every margin of the model.
    withheld = bool((table.counts < least).any())
    if withheld and result.df:
        yield "Fitted counts and residuals are left out, since they would give the hidden counts away."
    elif result.df:
        drawn = result.residuals.to_numpy()
        key = " A label has a digit for each list, in their order: 1 for on it." * bool((np.abs(drawn) > 2).any())
        yield easel.picture(
            lambda figure: plots.residuals(result, ax=figure.add_subplot()),
            2.9,
            "Scatter plot of each cell's residual against its fitted count.",
            f"Residuals: how far each count lies from the model. Under a good model, few are outside the band.{key}",
            small=True,
        )
    if len(table.strata) == 1 and table.counts.size <= _MOST_PROFILED and not undetermined(result):
        yield easel.picture(
            lambda figure: plots.profile(result, confidence_level=outline.level, ax=figure.add_subplot()),
            2.9,
            "Curve of the profile likelihood of the total.",
            "Profile likelihood: how well each total fits the uncorrected counts, if the model is right. The flatter "
            "the curve, the less the counts say.",
            small=True,
        )
    if draws := focus.part.draws.get(result):
        method = "bca" if outline.analysis.request.interval == "bca" else "percentile"
        yield easel.picture(
            lambda figure: plots.bootstrap(
                draws, interval=method, confidence_level=outline.level, ax=figure.add_subplot()
            ),
            2.9,
            "Histogram of the totals of the bootstrap resamples.",
            f"Bootstrap: the total in each of {plural(len(draws.estimates), 'resample')} of the estimated population.",
            small=True,
        )
    if len(table.strata) == 1 and table.counts.size <= _MOST_CELLS:
        yield _cells(focus, least, fit=not withheld and result.df > 0)


def fit_of_parts(outline: Outline) -> Grid:
    """List each part's model with its test of fit."""
    results = [(outline.name_of(part), leading(part.results)) for part in outline.shown[:MOST_ROWS]]
    rows = [
        [
            f"{name}: {short_model(one.model, one.table)}" if outline.chosen else name,
            number(one.deviance),
            f"{one.df:,}",
            p_value(chdtrc(one.df, one.deviance)) if one.df else "no test",
        ]
        for name, one in results
    ]
    heading = ", ".join(outline.analysis.request.split) + " and model, beyond the main effects" * outline.chosen
    rest = f"These are the first {MOST_ROWS:,} of {len(outline.shown):,}." * (len(outline.shown) > MOST_ROWS)
    return Grid("The fit in each part", [heading, "Deviance", "df", "Test of fit"], rows, rest)


def _share(share: float) -> str:
    return "under 1%" if 0 < share < 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def _fit_in_words(focus: Focus) -> str:
    result = focus.result
    if result.df == 0:
        return "The model has as many parameters as there are counts, so it fits them exactly and cannot be tested."
    p = chdtrc(result.df, result.deviance)
    verdict = "fits the counts badly" if p < _BAD_FIT else "is consistent with the counts"
    words = f"The model {verdict}: its deviance is {number(result.deviance)} on "
    words += f"{plural(result.df, 'degree')} of freedom ({p_value(p)})."
    if np.mean(result.fitted.to_numpy() < _SPARSE) > 0.2:
        words += " Many cells are sparse, so this test is rough."
    return f"{words} A good fit to the people seen does not prove that a model holds for those who were not."


def _cells(focus: Focus, least: int, fit: bool) -> Grid:
    table, result, rows = focus.part.table, focus.result, []
    cells = zip(patterns(len(table.lists)), table.counts[0].tolist(), result.fitted, result.residuals, strict=True)
    for marks, count, fitted, residual in cells:
        name = joined(name for name, mark in zip(table.lists, marks, strict=True) if mark) + " only" * (not marks.all())
        rows.append([name, count_text(count, least), *[number(fitted), number(residual)] * fit])
    caption = "The counts" + ", and the model's fit to them" * fit
    return Grid(caption, ["On", "People", *["Fitted", "Residual"] * fit], rows)
