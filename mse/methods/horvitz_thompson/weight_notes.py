"""What the reader of a Horvitz-Thompson estimate must know."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mse.methods.horvitz_thompson.covariate_kinds import Covariate
from mse.methods.horvitz_thompson.weights import Weights
from mse.notes import Kind, Note, warning
from mse.table.core import Table
from mse.wording import listing, option, plural

# A weight is extreme at this many times the mean weight, and such weights dominate at this share of the estimate.
_EXTREME = 5
_DOMINANT = 0.1
_OVERLAPS_PER_PARAMETER = 10
# A stretch without overlap matters if the others' rate would give it this many, and it holds this share of the people.
_MISSING_OVERLAPS, _GAP_SHARE = 10, 0.01


def warnings_of(table: Table, covariates: Sequence[Covariate], cells: NDArray[np.intp], weights: Weights) -> list[Note]:
    """Say why there is no estimate, or why the one there is may be far off."""
    kind = Kind.FEW_OVERLAPS if np.isfinite(weights.unobserved) else Kind.STATUS
    return [warning(kind, text) for text in _doubts(table, covariates, cells, weights)]


def _doubts(table: Table, covariates: Sequence[Covariate], cells: NDArray[np.intp], weights: Weights) -> list[str]:
    people, hidden = table.counts.sum(axis=1), weights.hidden[cells]

    def who(marked: NDArray[np.bool_]) -> str:
        if not covariates:
            return "everybody"
        return f"{_people(people[marked].sum())} ({_describe(covariates, marked)})"

    remedy = (
        "Merge categories, or use fewer covariates." if covariates else "Chapman's estimator, in mse.fit, is finite."
    )
    if any(covariate.smooth and np.isnan(covariate.values[~np.isfinite(hidden)]).any() for covariate in covariates):
        remedy = f"Fill in the blanks, or leave those people out with {option('drop_missing', True)}."
    if not weights.converged:
        return [f"The additive model did not converge, so there is no estimate. {remedy}"]
    found = []
    if np.isnan(hidden).any():
        found.append(
            f"The estimate is undetermined: for {who(np.isnan(hidden))}, only one list has anybody like them, "
            f"so nothing shows how many it misses. {remedy}"
        )
    if np.isinf(hidden).any():
        found.append(
            f"The number unseen is infinite for {who(np.isinf(hidden))}: nobody like them is on both lists. {remedy}"
        )
    if found:
        return found
    if (hidden == 0).any():
        found.append(
            f"Nobody is estimated to be unseen for {who(hidden == 0)}, since there one list holds everybody on the "
            "other. That may be chance, and neither the standard error nor the interval allows for it."
        )
    sizes = people * (1 + hidden)
    extreme = 1 + hidden >= _EXTREME * sizes.sum() / people.sum()
    if (share := sizes[extreme].sum() / sizes.sum()) > _DOMINANT:
        found.append(
            f"A few tiny probabilities dominate the estimate: {who(extreme)}, out of {people.sum():,} seen, stand for "
            f"{share:.0%} of it. The least chance of being seen is {1 / (1 + hidden.max()):.2g}. "
            "Check their covariates, or estimate the population without that group."
        )
    for covariate in covariates:
        if covariate.smooth and (gap := _without_overlap(covariate, table.counts)).any():
            found.append(
                f"Nobody is on both lists among {_people(people[gap].sum())} ({_describe([covariate], gap)}), so their "
                "number unseen is only extrapolated from the others, and may be far too low. If a list does not cover "
                "them, estimate the population without that group."
            )
    return found + _thin_overlap(weights, apart=len(covariates) == 1 and not covariates[0].smooth)


def _without_overlap(covariate: Covariate, counts: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Mark the most populous stretch of a covariate with nobody on both lists, if chance cannot explain it."""
    people, values = counts.sum(axis=1), covariate.values
    shared = np.unique(values[counts[:, 0] > 0])
    between = ~np.isin(values, shared) & ~np.isnan(values)
    stretch = np.searchsorted(shared, values)
    sizes = np.bincount(stretch, people * between)
    telling = sizes.max() / people.sum() * counts[:, 0].sum() >= _MISSING_OVERLAPS
    return np.asarray(between & (stretch == sizes.argmax()) & telling & (sizes.max() >= _GAP_SHARE * people.sum()))


def _thin_overlap(weights: Weights, apart: bool) -> list[str]:
    overlap, df = weights.counts[:, 0], max(curve.df for curve in weights.curves)
    bias = "This estimator is then too high on average; Generalized Chapman, in mse.fit, corrects that for categories."
    if weights.unobserved and overlap.sum() < _OVERLAPS_PER_PARAMETER * df:
        return [f"Both lists share only {_people(overlap.sum())}, for {df:.2g} parameters a list. {bias}"]
    thin = overlap < _OVERLAPS_PER_PARAMETER
    sizes = weights.counts.sum(axis=1) * (1 + weights.hidden)
    if apart and weights.hidden[thin].any() and (share := sizes[thin].sum() / sizes.sum()) > _DOMINANT:
        return [
            f"Categories with fewer than {_OVERLAPS_PER_PARAMETER} people on both lists make up {share:.0%} of the "
            f"estimate. {bias}"
        ]
    return []


def _people(count: int) -> str:
    return plural(count, "person", "people")


def _describe(covariates: Sequence[Covariate], marked: NDArray[np.bool_]) -> str:
    parts = []
    for covariate in covariates:
        values = np.unique(covariate.values[marked])
        if covariate.smooth:
            known = values[~np.isnan(values)]
            ends = dict.fromkeys(f"{end:.4g}" for end in (*known[:1], *known[-1:]))
            texts = [" to ".join(ends)] * bool(ends) + ["blank"] * (len(known) < len(values))
        else:
            texts = [str(covariate.labels[int(value)]) for value in values]
        parts.append(f"{covariate.name} {listing(texts, 4)}")
    return "; ".join(parts)
