"""What the reader of an estimate from an incomplete table must know, whatever the method."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mse import status as statuses
from mse.arrays import Flags
from mse.methods.incomplete.completion import Cause, IncompleteSizes
from mse.methods.incomplete.observations import Observations
from mse.notes import Kind, Note, Revealing, warning
from mse.table.core import Table
from mse.table.gap_frames import where
from mse.table.gaps import ASSUMPTIONS, blank_strata, blank_warnings, midpoints, operating_lists, upper_limits
from mse.table.groups import group_name, group_strata, one_group
from mse.table.patterns import patterns
from mse.wording import joined, listing, plural

if TYPE_CHECKING:
    from mse.methods.incomplete.incomplete_result import IncompleteEstimate

_FEW_OVERLAPS = 10
_CAUSES = {
    Cause.IMPRECISE: "the counts say almost nothing about it",
    Cause.UNSTABLE: "very different sizes fit the counts about equally well",
    Cause.UNRECORDED: "nothing shows how the people whose value is blank divide among the levels",
    Cause.COUNTS: "other sizes fit these counts exactly as well",
    Cause.EMPTY_CELLS: "cells that the model needs are empty, so any number of unseen people fits equally well",
    Cause.MODEL: "with these gaps, no counts could identify it under this model",
}


def status_warnings(result: "IncompleteEstimate", subject: str, smaller_model: str) -> Iterator[Note]:
    """Say which figures do not exist, what is lacking and what would help.

    ``subject`` names the estimator or the method, and ``smaller_model`` says how to make its model smaller.
    """
    total = result.sizes(one_group(result))
    if total.causes[0] == Cause.NOT_CONVERGED:
        template = "The {subject} fit did not converge, so it gives no figure. What would help: {help}."
        yield warning(Kind.NOT_CONVERGED, template, subject=subject, help=smaller_model)
        return
    if total.codes[0] == statuses.INFINITE:
        yield warning(
            Kind.STATUS,
            "There is no finite {subject} estimate, because {cause}. Generalized Chapman (gc) gives one, though it "
            "rests on the correction.",
            subject=subject,
            cause=Revealing(
                "an overlap that the model needs is empty, or may be", 0, "an overlap holds too few people"
            ),
        )
    elif total.codes[0] == statuses.ZERO:
        yield warning(
            Kind.STATUS,
            "The {subject} estimate of the unseen is zero, because {cause}. That does not show that nobody was missed.",
            subject=subject,
            cause=Revealing("nobody is known to be on some list alone", 0, "too few people are on some list alone"),
        )
    if len(result.strata) == 1 and total.codes[0] != statuses.UNDETERMINED:
        return
    each = result.sizes_without_series(np.arange(len(result.strata)))
    affected = each.causes > Cause.NONE
    if total.codes[0] == statuses.UNDETERMINED or affected.any():
        yield _undetermined(result, subject, smaller_model, total, each)
    vanished = (each.codes == statuses.ZERO) & result.observations.fitted_strata
    if total.codes[0] == statuses.OK and vanished.any():
        yield warning(
            Kind.STATUS,
            "The {subject} estimate counts nobody unseen in {strata}, where too few were seen. Sums that hold such a "
            "stratum may be too low.",
            subject=subject,
            strata=f"{np.count_nonzero(vanished):,} of the {len(vanished):,} strata",
        )


def gap_notes(table: Table, unknown: tuple[str, ...]) -> Iterator[Note]:
    """Say how the gaps were treated, and what that assumes."""
    if not unknown:
        yield from blank_warnings(table)
    for name in unknown:
        n_blank = int(table.counts[blank_strata(table, name)].sum())
        yield Note(
            Kind.INCOMPLETE,
            "{name!r} is blank for {people}, whom the model shares out among its levels. In a group by {name!r}, the "
            "number seen counts only those whose value is known, and the others are among the unseen.",
            name=name,
            people=Revealing(plural(n_blank, "person", "people"), n_blank, "some people"),
        )
        sole = _sole_recorder(table, name)
        if sole is not None:
            yield Note(
                Kind.INCOMPLETE,
                "{name!r} is known only for people on {list!r}. Its groups are right only if that list sees each of "
                "them equally well, and the counts cannot test that.",
                name=name,
                list=sole,
            )
    yield ASSUMPTIONS


def few_overlaps(table: Table) -> Iterator[Note]:
    """Warn if the whole figure hangs on a few people."""
    several = patterns(len(table.lists)).sum(axis=1) > 1
    if midpoints(table)[:, several].sum() < _FEW_OVERLAPS:
        least, most = int(table.counts[:, several].sum()), int(upper_limits(table)[:, several].sum())
        number = f"{least:,} to {most:,} people" if most > least else plural(most, "person", "people")
        yield warning(
            Kind.FEW_OVERLAPS,
            "The overlaps of the lists hold {people}, so the figure rests on very little. The population may be far "
            "larger.",
            people=Revealing(number, least, "few people"),
        )


def _undetermined(
    result: "IncompleteEstimate", subject: str, smaller_model: str, total: IncompleteSizes, each: IncompleteSizes
) -> Note:
    """A warning if the total or a whole level is undetermined, and a remark if only finer groups are."""
    levels, causes = [], [total.causes[0]]
    for name in result.covariates:
        groups, values = group_strata(result, [name])
        own = result.sizes_without_series(groups).causes
        levels += [group_name([name], values[at]) for at in np.flatnonzero(own)]
        causes += own.tolist()
    affected = each.causes > Cause.NONE
    what = listing(levels, 6)
    if total.causes[0]:
        what = f"the total, and of {what}," if 0 < len(levels) <= 6 else "the total"
    elif not levels:
        what = f"{np.count_nonzero(affected):,} of the {len(affected):,} single strata"
    cause = Cause(total.causes[0] or max(causes) or each.causes.max())
    lacking, helpful = _lacking(result.table, result.observations, affected if affected.any() else ~affected)
    if cause in (Cause.IMPRECISE, Cause.EMPTY_CELLS):
        lacking, helpful = ["enough people on several lists"], []
    if cause != Cause.UNRECORDED:
        helpful.append(smaller_model)
    template = (
        "The {subject} estimate of {what} is undetermined: {cause}. What is lacking: {lacking}. "
        "What would help: {help}."
    )
    facts = {"subject": subject, "what": what, "lacking": "; ".join(lacking), "help": "; or ".join(helpful)}
    reason = Revealing(_CAUSES[cause], 0, _CAUSES[Cause.IMPRECISE]) if cause == Cause.EMPTY_CELLS else _CAUSES[cause]
    make = warning if max(causes) else Note
    return make(Kind.STATUS, template, cause=reason, **facts)


def _lacking(table: Table, observations: Observations, affected: Flags) -> tuple[list[str], list[str]]:
    """Name the gaps in the places of some strata of the complete table, and the data that would fill them."""
    known = [name for name in table.covariates if name not in observations.unknown]
    groups, values = group_strata(observations, known)
    places = {values[group] for group in np.unique(groups[affected])}
    groups, values = group_strata(table, known)
    rows, operating = np.array([value in places for value in values])[groups], operating_lists(table)
    lacking, helpful = [], []
    one_list = rows & (operating.sum(axis=1) == 1)
    if one_list.any():
        lacking.append(f"a second list{_in(table, one_list)}")
        helpful.append("counts from a second list there")
    for name, operates in zip(table.lists, operating.T, strict=True):
        if (rows & ~operates & ~one_list).any():
            lacking.append(f"the list {name!r}{_in(table, rows & ~operates & ~one_list)}")
            helpful.append(f"taking the effects of {name!r} from the strata in which it operates")
    for name in observations.unknown:
        unrecorded = rows & _unrecorded(table, known, name)
        sole = _sole_recorder(table, name)
        if unrecorded.any():
            lacking.append(f"any value of {name!r}{_in(table, unrecorded)}")
            helpful.append(f"recording {name!r} for some people there, or leaving it out of the covariates")
        elif sole is not None:
            lacking.append(f"{name!r} for people who are not on {sole!r}")
            helpful.append(f"recording {name!r} on a second list, or a model in which {sole!r} sees its levels alike")
        elif _never_recorded_on(table, name):
            lacking.append(f"{name!r} for people who are only on {joined(_never_recorded_on(table, name))}")
            helpful.append(f"recording {name!r} for some of them")
    if not lacking and table.upper is not None:
        return ["the exact counts behind the intervals"], ["those counts"]
    return lacking or ["enough people on several lists whose covariates are known"], helpful


def _unrecorded(table: Table, known: list[str], name: str) -> Flags:
    """Flag the strata of the places in which somebody is seen, and a covariate is blank for all of them."""
    places, people = group_strata(table, known)[0], upper_limits(table).sum(axis=1)
    recorded = np.bincount(places, people * ~blank_strata(table, name))
    return np.asarray(((recorded == 0) & (np.bincount(places, people) > 0))[places])


def _in(table: Table, strata: Flags) -> str:
    return "" if strata.all() else f" in {where(table, strata)}"


def _recorded_patterns(table: Table, name: str) -> Flags:
    return np.asarray(upper_limits(table)[~blank_strata(table, name)].any(axis=0))


def _sole_recorder(table: Table, name: str) -> str | None:
    """Return the list that holds everybody for whom a covariate is known, if there is one."""
    holds_all = patterns(len(table.lists))[_recorded_patterns(table, name)].all(axis=0)
    return table.lists[int(holds_all.argmax())] if holds_all.any() else None


def _never_recorded_on(table: Table, name: str) -> list[str]:
    """Name the lists whose sole members all have a blank."""
    marks = patterns(len(table.lists))
    unrecorded = (marks.sum(axis=1) == 1) & ~_recorded_patterns(table, name) & upper_limits(table).any(axis=0)
    return [repr(table.lists[at]) for at in marks[unrecorded].argmax(axis=1)]
