"""The section on the hold-out check, for tables of four or more lists."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from mse import plots
from mse.analysis.holdout import FEWEST_LISTS, run_check, why_no_check
from mse.analysis.refusals import NOT_APPLICABLE
from mse.methods.contract import Work
from mse.methods.registry import known_methods
from mse.output.check_findings import check_tables
from mse.plots.pictures import Picture
from mse.reporting.elements import Element, Heading, Notes, grid_of
from mse.reporting.outline import Outline
from mse.table.lists import list_totals

# The check repeats the analysis for each list, which past this is too slow to do unasked.
_MOST_LISTS = 8


def holdout(outline: Outline, work: Work) -> Iterator[Element]:
    """Check the page's methods on each part that is treated in detail. A model of the author's is not checked."""
    request, n_lists = outline.analysis.request, len(outline.analysis.table.lists)
    if n_lists <= FEWEST_LISTS or request.choice.methods[0].name not in known_methods():
        return
    yield "The people on one list are a population of known size, so they can be used to test a method."
    if n_lists > _MOST_LISTS:
        yield f"With more than {_MOST_LISTS} lists that test takes too long for this page. mse check makes it."
        return
    for part in outline.in_detail:
        if part.values:
            yield Heading(outline.name_of(part))
        if list_totals(part.table).min() < outline.least:
            yield "The test is left out, since it would give away the size of a small list."
            continue
        refusal = why_no_check(part.table)
        if refusal is not None:
            yield refusal
            continue
        check = run_check(part.table, request.choice, outline.level, request.rng, work.executor, work.progress)
        scores, each = check_tables(check)
        yield grid_of(replace(scores, title="How often each method's interval held the true size"))
        yield Picture(
            lambda figure, frame=check.frame: plots.check(frame, figure=figure),  # type: ignore[misc]
            "Chart of each list's estimated size over its true size, by each method. A table holds the figures.",
            "Each list was held out in turn, and its size was estimated from the other lists. The vertical line is "
            "the truth.",
        )
        yield grid_of(replace(each, title="Each list that was held out"), _not_offered)
        yield Notes("What this check cannot show", outline.rendered(check.notes))


def _not_offered(row: Mapping[Any, Any]) -> str:
    if not row["reason"]:
        return ""
    return "The method does not apply" if row["status"] == NOT_APPLICABLE else "The fit did not converge"
