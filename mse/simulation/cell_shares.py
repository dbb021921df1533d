"""The chance of each cell of a table: from inclusion probabilities and odds ratios, or from a fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from mse.arguments import POSITIVE, PROBABILITY, real_number
from mse.arrays import Flags, Floats
from mse.design.base import dense
from mse.design.blocks import lay_out
from mse.design.dense import DenseDesign
from mse.design.models import Model, check_parameters, resolve
from mse.design.terms import main_effects, term_text
from mse.errors import MSEError
from mse.methods.loglinear.model_result import Result
from mse.simulation.people.dependence import Dependence, log_odds_ratios, pair_of
from mse.simulation.setting_checks import check_covariate_names, is_sequence, keys_of, mapping_of, per_list, place
from mse.solvers import batch
from mse.table.core import Table, check_size
from mse.table.patterns import patterns
from mse.wording import listing

_MOST_SWEEPS = 2000
_STRATUM = "{'group': {'sex': 'male'}, 'share': 0.5, 'probabilities': [0.3, 0.2]}"


@dataclass(frozen=True, eq=False)
class Cells:
    """``shares`` is (strata, patterns), the unobserved last; ``blank`` has the lists and strata; ``model`` holds."""

    blank: Table
    shares: Floats
    model: str | None

    @property
    def margins(self) -> tuple[float, ...]:
        """Each list's inclusion probability, over all strata."""
        return tuple((self.shares[:, :-1].sum(axis=0) @ patterns(len(self.blank.lists))).tolist())

    @property
    def overlap(self) -> float:
        """A person's chance of being on more than one list."""
        return float(self.shares.ravel() @ self._overlapping())

    def draw(self, rng: np.random.Generator, size: int, count: int, given_overlap: bool) -> NDArray[np.int64]:
        """Draw the people of some populations, as (populations, strata, patterns), with the unobserved last."""
        shares = self.shares.ravel()
        if given_overlap:
            # Rejection would crawl where overlaps are rare. Draw instead how many people precede the first overlap.
            both, chance = self._overlapping(), self.overlap
            miss = np.log1p(-chance)
            before = np.minimum(np.log1p(rng.random(count) * np.expm1(size * miss)) // miss, size - 1).astype(np.int64)
            counts = rng.multinomial(size - 1 - before, shares)
            counts[:, ~both] += rng.multinomial(before, shares[~both] / shares[~both].sum())
            counts[:, both] += rng.multinomial(1, shares[both] / shares[both].sum(), count)
        else:
            counts = rng.multinomial(size, shares, count)
        return counts.reshape(count, *self.shares.shape)

    def _overlapping(self) -> Flags:
        return np.tile(np.append(patterns(len(self.blank.lists)).sum(axis=1) > 1, False), len(self.shares))


def from_settings(lists: tuple[str, ...], probabilities: Any, odds_ratios: Any, strata: Any) -> Cells:
    """Find the cells with these margins and conditional odds ratios, which is where proportional fitting ends."""
    if not is_sequence(strata):
        raise MSEError(f"strata is {strata!r}; give a list of mappings, each like {_STRATUM}.")
    check_size(len(lists), len(strata))
    rows = [] if len(strata) else [_pattern_shares(lists, probabilities, odds_ratios)]
    ratios: list[Mapping[Any, float]] = [] if len(strata) else [odds_ratios]
    groups: list[dict[str, Any]] = [] if len(strata) else [{}]
    for number, given in enumerate(strata, 1):
        with place(f"Stratum {number}"):
            own = keys_of("stratum", given, ("group", "share"), ("probabilities", "odds_ratios"))
            groups.append(_group(own["group"], lists, groups))
            ratios.append(own.get("odds_ratios", odds_ratios))
            chances = own.get("probabilities", probabilities)
            if isinstance(chances, Mapping):
                usual = per_list("probabilities", probabilities, lists, PROBABILITY, 0.5)
                chances = {**dict(zip(lists, usual, strict=True)), **chances}
            shares = _pattern_shares(lists, chances, ratios[-1])
            rows.append(real_number("share", own["share"], POSITIVE) * shares)
    total = float(np.sum(rows))
    if abs(total - 1) > 1e-6:
        raise MSEError(f"The shares of the strata add up to {total:.6g}; make them add up to 1.")
    values = tuple(tuple(group[name] for name in groups[0]) for group in groups)
    blank = Table(lists, np.zeros((len(rows), len(rows[0]) - 1), dtype=np.int64), tuple(groups[0]), values)
    tied = {pair_of(key) for each in ratios for key, ratio in each.items() if ratio != 1}
    terms = main_effects(len(lists)) | {sum(1 << lists.index(name) for name in pair) for pair in tied}
    return Cells(blank, np.array(rows) / total, None if tied and len(lists) == 2 else Model(lists, (), terms).text)


def from_result(result: Result) -> Cells:
    """Fit a result's model to its table, completed with its unobserved counts.

    Setting a corrected m0 beside the unmodified fit would make a population that breaks the model, and every estimator
    would then seem biased.
    """
    if not isinstance(result, Result):
        raise MSEError(f"Expected the result of mse.fit or mse.select, not {type(result).__name__}.")
    if result.fitted_counts is None:
        raise MSEError("A fit to an incomplete table is not offered as a population. Describe one with a Register.")
    if result.status != "ok":
        raise MSEError(f"The status of this result is {result.status}, so it is no population. Use a smaller model.")
    table, fit = result.table, result.fit
    fitted = np.empty((len(table.strata), table.counts.shape[1] + 1))
    for blocks in lay_out(table, fit.model):
        check_parameters(blocks.design.shape[1])
        targets = dense(blocks.targets)
        design, members = DenseDesign(np.vstack([dense(blocks.design.matrix), targets.T])), blocks.members
        seen = table.counts[members].reshape(len(members), -1)
        complete = np.hstack([seen, fit.estimates.unobserved[0][members]]).T.copy()
        solution = batch.solve(design, complete, targets[:, :1, None], errors=False)
        if not solution.converged.all():
            raise MSEError(f"The model {result.model} has no fit to the completed table. Use a smaller model.")
        fitted[members, :-1] = solution.fitted[: seen.shape[1]].T.reshape(*members.shape, -1)
        fitted[members, -1] = solution.fitted[seen.shape[1] :].T
    blank = Table(table.lists, np.zeros_like(table.counts), table.covariates, table.strata)
    return Cells(blank, fitted / fitted.sum(), result.model)


def with_dependence(fitted: Cells, odds_ratios: Any) -> Cells:
    """Tie pairs of lists that a fit leaves independent. Each stratum keeps its size and its lists' totals."""
    lists = fitted.blank.lists
    ties = log_odds_ratios(odds_ratios, lists)
    if not odds_ratios:
        return fitted
    model = resolve(fitted.model, lists, fitted.blank.covariates)
    if model.family:
        raise MSEError(f"The model {model.family} takes no odds ratios. Make the scenario from a fit of a formula.")
    pairs = {sum(1 << lists.index(name) for name in pair_of(key)): ratio for key, ratio in odds_ratios.items()}
    own = sorted(pairs.keys() & model.terms)
    if own:
        raise MSEError(
            f"The odds ratio {term_text(own[0], lists)} comes from the fit of {model.text}. Name only pairs that this "
            "model lacks, or make the scenario from a smaller model."
        )
    if not ties.any():
        return fitted
    marks = np.vstack([patterns(len(lists)), np.zeros(len(lists))])
    shares = _scaled(fitted.shares * np.exp(((marks @ ties) * marks).sum(axis=1) / 2), fitted.shares, marks == 1)
    tied = replace(model, terms=model.terms | {pair for pair, ratio in pairs.items() if ratio != 1})
    return Cells(fitted.blank, shares, None if len(lists) == 2 else tied.text)


def _scaled(shares: Floats, wanted: Floats, marks: Flags) -> Floats:
    """Give each row of ``shares`` the lists' margins in ``wanted``, by iterative proportional fitting."""
    for _ in range(_MOST_SWEEPS):
        before = shares.copy()
        for side in (each for on in marks.T for each in (on, ~on)):
            have, want = (each[:, side].sum(axis=1, keepdims=True) for each in (shares, wanted))
            shares[:, side] *= np.divide(want, have, out=np.zeros_like(have), where=have > 0)
        if np.allclose(shares, before, rtol=1e-12, atol=1e-16):
            return shares
    raise MSEError("No population was found with the fit's totals and these odds ratios. Bring them nearer to 1.")


def _pattern_shares(lists: tuple[str, ...], probabilities: Any, odds_ratios: Any) -> Floats:
    dependence = Dependence(odds_ratios, lists, per_list("probabilities", probabilities, lists, PROBABILITY, 0.5))
    marks = list(np.vstack([patterns(len(lists)), np.zeros(len(lists))]).T == 1)
    shares = np.ones(2 ** len(lists))
    for at, on in enumerate(marks):
        shares *= expit(np.where(on, 1, -1) * dependence.log_odds(at, dependence.intercepts.tolist(), marks[:at]))
    return shares


def _group(given: Any, lists: tuple[str, ...], earlier: list[dict[str, Any]]) -> dict[str, Any]:
    group = mapping_of("group", given, "{'sex': 'male'}")
    plain = all(isinstance(name, str) and isinstance(value, str | int) for name, value in group.items())
    if not group or not plain:
        raise MSEError(f"group is {given!r}; give each covariate's level as text or a whole number: {{'sex': 'male'}}.")
    check_covariate_names(group, lists)
    if earlier and set(group) != set(earlier[0]):
        raise MSEError(f"Its group has {listing(group)}, and the first has {listing(earlier[0])}. Give all the same.")
    if group in earlier:
        raise MSEError(f"The group {group!r} comes twice. Give each once.")
    return group
