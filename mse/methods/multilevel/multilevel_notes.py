"""What the reader of a multilevel estimate must know."""

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import TYPE_CHECKING

import numpy as np

from mse.notes import Kind, Note, Revealing, warning
from mse.table.core import Table
from mse.table.lists import alone, overlaps
from mse.wording import joined, listing, option, people, plural

if TYPE_CHECKING:
    from mse.methods.multilevel.multilevel_result import MultilevelEstimate

_FEW_OVERLAPS = 5
_LARGE_MOVE = 0.2
# A list is inside another by chance more often than 1 in 100 times if the expected number outside is below this.
_EXPECTED_OUTSIDE = 5

OUR_OWN = Note(Kind.ESTIMATOR, "The multilevel model is this package's own, and has not been peer reviewed.")
REVISIONS = Note(Kind.SERIES, "All periods were fitted together, so adding a period revises the earlier ones.")


def notes_on(result: "MultilevelEstimate") -> Iterator[Note]:
    """Give the notes on a result."""
    table = result.table
    if result.status == "undetermined":
        yield warning(
            Kind.NOT_CONVERGED,
            "The fit of the multilevel model did not converge, so it gives no figure. "
            f"Use fewer covariates or coarser ones, or try {option('method', 'search')}.",
        )
    elif result.status == "zero":
        yield _nobody_unseen(table)
    else:
        yield from _few_overlaps(table)
        yield from _odd_lists(table)
        yield from _rests_on_priors(result)
        yield from _empty_strata(table)
        yield from _two_lists(result)
    if result.series is not None:
        yield REVISIONS
    yield OUR_OWN


def _nobody_unseen(table: Table) -> Note:
    inner, outer = table.lists if alone(table)[0] == 0 else table.lists[::-1]
    cause = f"everybody on {inner!r} is on {outer!r} too"
    if not overlaps(table)[0, 1]:
        cause = f"nobody is on {inner!r}"
    return warning(
        Kind.STATUS,
        "The multilevel estimate of the unseen is zero, because {cause}. That does not show that nobody was missed: "
        "the total is only the number seen.",
        cause=Revealing(cause, 0, "almost nobody is on one of the lists alone"),
    )


def _few_overlaps(table: Table) -> Iterator[Note]:
    on_several = table.observed - int(alone(table).sum())
    if on_several >= _FEW_OVERLAPS:
        return
    who = f"Only {plural(on_several, 'person is', 'people are')}" if on_several else "Nobody is"
    yield warning(
        Kind.FEW_OVERLAPS,
        "{who} on more than one list, so the multilevel figure rests on the model's priors and its small-sample "
        "correction, not on the counts. The population may be far larger. Check that the lists were linked, and do not "
        "publish this figure.",
        who=Revealing(who, on_several, "Almost nobody is"),
    )


def _odd_lists(table: Table) -> Iterator[Note]:
    """Warn of lists that are no evidence of their own, since the model takes each list for a separate sighting."""
    both, names = overlaps(table), table.lists
    totals = both.diagonal()
    empty = [repr(name) for name, total in zip(names, totals, strict=True) if not total]
    if empty:
        yield warning(
            Kind.ODD_LIST,
            "{who} is on {lists}. An empty list is no evidence, yet it changes the multilevel figure through the "
            "priors. Leave it out with {option}.",
            who=Revealing("Nobody", 0, "Almost nobody"),
            lists=joined(empty),
            option=option("drop_list"),
        )
    # With independent lists, list i would have at least this many people outside list j.
    expected_outside = np.outer(totals, 1 - totals / table.observed)
    inside = (both == totals[:, None]) & (totals[:, None] > 0)
    identical = [(i, j) for i, j in combinations(range(len(names)), 2) if inside[i, j] and inside[j, i]]
    nested = [
        (i, j)
        for i, j in permutations(range(len(names)), 2)
        if inside[i, j] and not inside[j, i] and expected_outside[i, j] >= _EXPECTED_OUTSIDE
    ]
    causes = [f"{names[i]!r} and {names[j]!r} hold the same people" for i, j in identical]
    causes += [f"everybody on {names[i]!r} is on {names[j]!r} too" for i, j in nested]
    if causes:
        yield warning(
            Kind.ODD_LIST,
            "The multilevel figure may be far off, because {causes}. If one list is drawn from the other, they are "
            "one source: join them with {option}.",
            causes=Revealing(listing(causes, 3), 0, "one list lies almost wholly inside another"),
            option=option("merge"),
        )


def _rests_on_priors(result: "MultilevelEstimate") -> Iterator[Note]:
    if not result.sensitivity:
        return
    halved, fitted, doubled = (sizes.estimate for sizes in result.sensitivity.values())
    if np.isnan(halved + doubled).any():
        text = "With the priors' scales halved or doubled the fit did not converge, so the figure may rest on them."
        yield warning(Kind.PRIOR, text)
        return
    moves = np.maximum(abs(halved - fitted), abs(doubled - fitted)) / np.maximum(fitted, 1)
    most = int(moves.argmax())
    if moves[most] > _LARGE_MOVE:
        figures = (
            f": {people(fitted[most])} becomes {people(halved[most])} with their scales halved, "
            f"and {people(doubled[most])} with them doubled"
        )
        yield warning(
            Kind.PRIOR,
            "The multilevel figure{period} rests on its priors{figures}. "
            "Publish the interval, and not the figure alone.",
            period="" if result.series is None else f" for {result.series}={result.periods[1][most]}",
            figures=Revealing(figures, int(result.sensitivity[1.0].observed[most])),
        )


def _empty_strata(table: Table) -> Iterator[Note]:
    n_empty = int((~table.counts.any(axis=1)).sum())
    if n_empty:
        yield Note(
            Kind.NOBODY_SEEN,
            "Nobody was seen in {strata}. The multilevel model counts nobody unseen there, and gives no interval "
            "for a group in which nobody was seen.",
            strata=Revealing(f"{n_empty:,} of the {len(table.strata):,} strata", 0, "some strata, or almost nobody"),
        )


def _two_lists(result: "MultilevelEstimate") -> Iterator[Note]:
    if len(result.table.lists) == 2:
        where = " within each stratum" if result.varied_covariates else ""
        text = f"The figure assumes that the two lists are independent{where}. The counts cannot test that."
        yield Note(Kind.ASSUMPTION, text)
