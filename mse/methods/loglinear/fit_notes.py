"""What the reader of a figure must know, in plain words. A figure without doubts gets no note."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse import status as statuses
from mse.arrays import Flags, Floats
from mse.design.models import Model
from mse.methods.loglinear.fit import Fit
from mse.modifiers import find
from mse.notes import Kind, Note, Revealing, warning
from mse.solvers.further import SeparateEstimates
from mse.solvers.strata import Plan, estimate
from mse.table.core import Table
from mse.table.groups import group_name
from mse.table.patterns import patterns
from mse.wording import joined, listing, p_value, people, plural

# With m overlaps between two lists, one more moves the unobserved count by 1/m. The same measure serves any model.
_FEW_OVERLAPS = 10
_THIN_OVERLAPS = 5
_THIN_SHARE = 0.05
_BAD_FIT = 0.05
_LARGE_CORRECTION = 0.10
_DISAGREEMENT = 0.05
# At a σ of 2.9, 100 quadrature nodes in place of 20 move the total of the hepatitis A table by a quarter.
_LARGE_SIGMA = 2
# Past this many entries in all strata's own fits, a second estimator for the sake of a note takes too long.
_MOST_FOR_A_NOTE = 5_000_000
_MOST_SHARED_EXACTLY = 1_000_000


def warnings_of(fit: Fit) -> list[Note]:
    """Return the notes without which the figure should not be used."""
    return [*_status(fit), *_failed_strata(fit), *_rests_on_correction(fit), *_thin_strata(fit), *_per_cell_scheme(fit)]


def remarks_of(fit: Fit) -> list[Note]:
    """Return the other notes."""
    return [
        *_few_overlaps(fit),
        *model_remarks(fit),
        *large_correction(fit.estimator.name, fit.table.observed + fit.unmodified.unobserved.sum(), _total(fit)),
        *_disagreement(fit),
    ]


def model_remarks(fit: Fit) -> list[Note]:
    """Return the notes on the formula, the test of fit and what the model assumes. They read no counts."""
    of_formula = [Note(Kind.MODEL_CHOICE, text) for text in fit.model.notes]
    return [*of_formula, *_model_fit(fit), *_assumptions(fit)]


def _cell_name(table: Table, stratum: int, pattern: int) -> str:
    marks = patterns(len(table.lists))[pattern]
    on = [name for name, mark in zip(table.lists, marks, strict=True) if mark]
    place = f"; {group_name(table.covariates, table.strata[stratum])}" if table.covariates else ""
    return f"{''.join(map(str, marks))} (on {joined(on)}{'' if marks.all() else ' only'}{place})"


def _empty_cells(fit: Fit, which: int | None = None) -> Revealing:
    """Name the empty cells for which no estimate exists: in the strata with the status ``which``, if there are any."""
    status = fit.unmodified.status[0]
    failed = status != statuses.OK if which is None or which not in status else status == which
    cells = np.argwhere((fit.unmodified.fitted[0] == 0) & failed[:, None])
    cells = cells if len(cells) else np.argwhere(fit.unmodified.fitted[0] == 0)
    sizes = patterns(len(fit.table.lists)).sum(axis=1)[cells[:, 1]]
    most = 2 if fit.table.covariates and len(cells) > 4 else 4
    named = [_cell_name(fit.table, *cell) for cell in cells[np.argsort(sizes, kind="stable")[:most]]]
    more = f" and {len(cells) - most:,} more" if len(cells) > most else ""
    cause = f"the cell {named[0]} is empty" if len(cells) == 1 else f"the cells {', '.join(named)}{more} are empty"
    return Revealing(cause if named else "the correction empties a cell", 0, "some cells hold too few people")


def _status(fit: Fit) -> Iterator[Note]:
    status, name = fit.estimates.sums().status[0, 0], fit.estimator.name
    name = "ML" if name == "ml" else name
    if fit.estimates.unconverged:
        remedy = "Try another model" if fit.model.ml_only else "Try gc, or a smaller model"
        text = f"The {name} fit found no solution, so its estimate is undetermined. {remedy}."
        yield warning(Kind.NOT_CONVERGED, text)
        return
    if status == statuses.OK:
        return
    chapman = "Chapman's estimator (chapman, or gc)" if len(fit.table.lists) == 2 else "Generalized Chapman (gc)"
    if status == statuses.INFINITE and fit.model.family.startswith("Mb"):
        wording = (
            "There is no finite {name} estimate: the later lists find no fewer new people than the earlier ones. "
            "Check that the lists are in time order, or try another model."
        )
    elif status == statuses.INFINITE and fit.model.ml_only:
        wording = "There is no finite {name} estimate: {cause}. Try a model that takes a correction, such as IND."
    elif status == statuses.INFINITE:
        wording = "There is no finite {name} estimate: {cause}. {chapman} gives one, though it rests on the correction."
    elif status == statuses.UNDETERMINED:
        wording = "The {name} estimate is undetermined: {cause}, and any number of unseen people fits equally well."
    else:
        wording = (
            "The {name} estimate of the unseen is zero, because {cause}. That does not show that nobody was missed: "
            "the total is only the number seen."
        )
    yield warning(Kind.STATUS, wording, name=name, cause=_empty_cells(fit, status), chapman=chapman)


def _failed_strata(fit: Fit) -> Iterator[Note]:
    if len(fit.table.strata) == 1:
        return
    consequences = {
        statuses.INFINITE: "is infinite in {}, and with it every sum that holds such a stratum",
        statuses.UNDETERMINED: "is undetermined in {}, and with it every sum that holds such a stratum",
        statuses.ZERO: "counts nobody unseen in {}, where cells are empty; sums that hold one may be too low",
    }
    for status, consequence in consequences.items():
        strata = np.flatnonzero(fit.estimates.status[0] == status)
        if strata.size:
            names = listing((f"({group_name(fit.table.covariates, fit.table.strata[at])})" for at in strata), 3)
            where = f"{len(strata):,} of the {len(fit.table.strata):,} strata"
            note = f"The {fit.estimator.name} estimate {consequence.format(where)}"
            yield warning(Kind.STATUS, "{note}{names}.", note=note, names=Revealing(f": {names}", 0))


def _rests_on_correction(fit: Fit) -> Iterator[Note]:
    if ((fit.unmodified.status != statuses.OK) & (fit.estimates.status == statuses.OK)).any():
        part = "" if len(fit.table.strata) == 1 else " in some strata"
        yield warning(
            Kind.ESTIMATOR,
            "The corrected figure rests on the correction, not on the data{part}: {cause}, so the counts alone give no "
            "estimate.",
            part=part,
            cause=_empty_cells(fit),
        )


def _per_cell_scheme(fit: Fit) -> Iterator[Note]:
    if fit.shared and fit.estimator.name in ("eb", "rl"):
        yield warning(
            Kind.ESTIMATOR,
            f"{fit.estimator.title} adds to the cells of every stratum, which over-corrects when strata share "
            "parameters, as they do here. Prefer gc or ac.",
        )


def _sensitivity(fit: Fit) -> Floats:
    """Return how far one more person in each filled overlap cell moves the unobserved count of the uncorrected fit."""
    overlaps = (patterns(len(fit.table.lists)).sum(axis=1) > 1) & (fit.table.counts > 0)
    return np.where(overlaps, np.abs(fit.unmodified.sensitivity[0]), 0.0)


def _has_few_overlaps(fit: Fit) -> Flags:
    unobserved, status = fit.unmodified.unobserved[0], fit.unmodified.status[0]
    fragile = _THIN_OVERLAPS * _sensitivity(fit).max(axis=1) > unobserved * (1 + 1e-6)
    return np.asarray(np.where(status == statuses.OK, fragile, status != statuses.ZERO))


def _thin_strata(fit: Fit) -> Iterator[Note]:
    table = fit.table
    if fit.shared or len(table.strata) == 1 or fit.model.ml_only:
        return
    thin = _has_few_overlaps(fit)
    if thin.sum() < 2 or table.counts[thin].sum() < _THIN_SHARE * table.observed:
        return
    too_low = fit.estimator.name not in ("ml", "eb") and np.isfinite(_total(fit))
    verdict = f"of {people(_total(fit))} is too low" if too_low else "cannot be trusted"
    yield warning(
        Kind.FEW_OVERLAPS,
        f"The {fit.estimator.name} total {verdict}: {thin.sum():,} of the {len(thin):,} "
        "strata have few overlaps, and each was fitted apart. With list effects shared between strata, "
        f"{_shared_total(fit)}. To fit that model, name the covariates in the formula.",
    )


def _shared_total(fit: Fit) -> str:
    table, terms = fit.table, fit.model.list_terms
    if len(table.strata) * table.counts.size > _MOST_SHARED_EXACTLY or fit.model.family:
        # By maximum likelihood, sharing every list effect gives the total of the pooled table.
        name, table = "ml", table.sum_over(table.covariates)
        model = replace(fit.model, covariates=(), terms=terms)
    else:
        name = fit.estimator.name if fit.estimator.name in ("ml", "ac") else "gc"
        # One covariate stands for them all, since each stratum keeps its own size.
        table = Table(table.lists, table.counts, ("stratum",), tuple((at,) for at in range(len(table.strata))))
        model = replace(fit.model, covariates=table.covariates, terms=terms | {1 << len(table.lists)})
    total = _total_by(name, table, model)
    return f"the {name} total is {'undetermined' if np.isnan(total) else people(total)}"


def _few_overlaps(fit: Fit) -> Iterator[Note]:
    if fit.scores.status[0] != statuses.OK:
        return
    sensitivity = _sensitivity(fit) / fit.unmodified.unobserved.sum()
    if sensitivity.max() * _FEW_OVERLAPS > 1 + 1e-6:
        stratum, pattern = np.argwhere(sensitivity > sensitivity.max() * (1 - 1e-6))[-1]
        count = fit.table.counts[stratum, pattern]
        cell = _cell_name(fit.table, stratum, pattern)
        cause = Revealing(
            f"the cell {cell} holds {plural(count, 'person', 'people')}, and one more or fewer would move the number "
            f"unseen by about {sensitivity.max():.0%}",
            int(count),
            "one person more or fewer in a small cell would move it markedly",
        )
        yield Note(Kind.FEW_OVERLAPS, "The figure hangs on few overlaps: {cause}.", cause=cause)


def _model_fit(fit: Fit) -> Iterator[Note]:
    if fit.test_df == 0:
        assumption = "the two lists are independent" if len(fit.model.lists) == 2 else "no interaction joins all lists"
        if fit.model.family or fit.scores.df[0]:
            assumption = "the model holds for the unseen"
        cells = "cells that it fits above zero" if fit.scores.df[0] else "cells"
        text = (
            f"The model cannot be tested: it has as many parameters as {cells}. The figure assumes that {assumption}."
        )
        yield Note(Kind.ASSUMPTION, text)
    elif fit.p_value < _BAD_FIT:
        yield Note(
            Kind.MODEL_FIT,
            f"The model fits badly (deviance {fit.scores.deviance[0]:,.1f} on {fit.test_df:,} df, "
            f"{p_value(fit.p_value)}), so the figure and its interval may be far off. Compare other models.",
        )


def _assumptions(fit: Fit) -> Iterator[Note]:
    family = fit.model.family
    if "Chao" in family:
        yield Note(Kind.ASSUMPTION, f"The model {family} gives a lower bound: the population may be larger.")
    if family.startswith("Mb"):
        yield Note(
            Kind.ASSUMPTION, f"The model {family} takes the lists to be in time order: {listing(fit.table.lists)}."
        )
    if isinstance(fit.unmodified, SeparateEstimates) and (fit.unmodified.sigmas > _LARGE_SIGMA).any():
        yield Note(
            Kind.ASSUMPTION,
            "People differ so much in this fit that the figure rests on the far tail of the normal law, where even the "
            "numerical integral is coarse. Do not rely on it, or on its upper limit.",
        )
    if fit.model.ml_only:
        yield Note(Kind.ESTIMATOR, f"The model {family} is fitted by maximum likelihood, with no correction for bias.")


def _total(fit: Fit) -> float:
    return float(fit.table.observed + fit.estimates.unobserved.sum())


def _total_by(estimator: str, table: Table, model: Model) -> float:
    found = estimate(Plan.of(table, model), table.counts[None].astype(float), find(estimator), errors=False)
    return float(table.observed + found.unobserved.sum())


def large_correction(estimator: str, uncorrected: float, corrected: float) -> Iterator[Note]:
    """Remark on a correction that moved the total far."""
    if np.isfinite(uncorrected) and abs(corrected / uncorrected - 1) > _LARGE_CORRECTION:
        yield Note(
            Kind.ESTIMATOR,
            f"The {estimator} correction moved the total by {corrected / uncorrected - 1:+.0%}, "
            f"from {people(uncorrected)} (ml) to {people(corrected)}: the counts are small for this model.",
        )


def _disagreement(fit: Fit) -> Iterator[Note]:
    other = {"gc": "ac", "ac": "gc"}.get(fit.estimator.name)
    # With as many parameters as cells, the two are the same estimator.
    if other is None or (fit.scores.df[0] == 0 and not fit.model.family):
        return
    sharing = max(blocks.members.shape[1] for blocks in fit.plan.blocks)
    if other == "ac" and sharing > 1 and sharing * fit.table.counts.size > _MOST_FOR_A_NOTE:
        yield Note(Kind.ESTIMATOR, "gc was not checked against ac, which is slow for so many strata. Ask for both.")
        return
    totals = {fit.estimator.name: _total(fit), other: _total_by(other, fit.table, fit.model)}
    difference = totals["ac"] / totals["gc"] - 1
    if abs(difference) > _DISAGREEMENT:
        yield Note(
            Kind.ESTIMATOR,
            f"gc ({people(totals['gc'])}) and ac ({people(totals['ac'])}) differ by {abs(difference):.0%}. "
            "The table is sparse for this model; ac is usually the less biased then.",
        )
