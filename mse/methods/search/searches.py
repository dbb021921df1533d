"""The three ways to choose a model, each for many tables at once. All look at the unmodified counts only."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TypeAlias

import numpy as np
from scipy.special import gammainc, gammaincc

from mse import status as statuses
from mse.arguments import PROBABILITY, choice, real_number
from mse.arrays import Flags, Floats, Indices
from mse.design.blocks import MOST_ENTRIES
from mse.design.crossed_columns import list_sets
from mse.design.levels import ONE_STRATUM, levels_of
from mse.design.models import MOST_PARAMETERS, SEARCHES
from mse.design.moments import moments
from mse.errors import MSEError
from mse.methods.search.candidates import Hierarchical
from mse.methods.search.scoring import in_tasks, joined, score, starting_points, task_size
from mse.methods.search.space import Space
from mse.modifiers import Estimator, find
from mse.progress import stage
from mse.solvers.likelihood import CRITERIA, Scores
from mse.solvers.strata import MOST_OWN_ENTRIES, Plan, estimate
from mse.table.core import Table

OVERLAP_THRESHOLD = 0.02
# Criteria closer than this are equal but for round-off, and the model that comes first wins.
_DECIMALS = 7

Tick: TypeAlias = Callable[[], object]


@dataclass
class Trail:
    """One table's search.

    Attributes
    ----------
    steps : list of frozenset
        Each model that it moved to.
    p_values : list of float
        The p-value of each move of the overlap search.
    moves : list of list of int
        The terms that it tried to add to each of those models, or to take out.
    scores : list of Scores
        Those of the first model, and then of each model's moves, if the search needed them.
    too_large : set of int
        The terms that it could not try, because the model would have been past the limits.
    """

    steps: list[frozenset[int]]
    p_values: list[float] = field(default_factory=lambda: [np.nan])
    moves: list[list[int]] = field(default_factory=list)
    scores: list[Scores] = field(default_factory=list)
    too_large: set[int] = field(default_factory=set)

    def weighed(self) -> Hierarchical:
        """Return every model that the search weighed, once."""
        # The move 0 changes only the row of the intercept, which is dropped again. It stands for the first model.
        models = Hierarchical.around([self.steps[0], *self.steps], [[0], *self.moves])
        models = Hierarchical(models.terms[1:], models.member[1:], joined(self.scores) if self.scores else None)
        return models.take(models.distinct()[0])


@dataclass(frozen=True)
class Search:
    """A way to choose a model, to which the ``estimators`` must then apply."""

    method: str
    criterion: str
    space: Space
    threshold: float = OVERLAP_THRESHOLD
    estimators: tuple[Estimator, ...] = ()

    @classmethod
    def of(
        cls,
        table: Table,
        method: str | None,
        criterion: str = "aic",
        max_order: int | None = None,
        force: str | Sequence[str] | None = None,
        forbid: str | Sequence[str] | None = None,
        threshold: float | None = None,
    ) -> "Search":
        """Read the user's options. With no method: all models of up to four lists without covariates, else stepwise."""
        if method is None:
            method = "all" if len(table.lists) <= 4 and not table.covariates else "stepwise"
        method = choice("search", "all" if method == "exhaustive" else method, SEARCHES)
        space = Space.of(table, method == "stepwise", max_order, force, forbid)
        if method == "overlap":
            space = replace(space, max_order=min(space.max_order, 2))
        threshold = OVERLAP_THRESHOLD if threshold is None else real_number("The threshold", threshold, PROBABILITY)
        if threshold != OVERLAP_THRESHOLD and method != "overlap":
            raise MSEError(f"The threshold is for the overlap search, not {method}. Ask for overlap, or leave it out.")
        return cls(method, choice("criterion", criterion, CRITERIA), space, threshold)

    def choose(
        self, table: Table, counts: np.ndarray, record: bool = False, progress: bool | None = False
    ) -> list[Trail]:
        """Search each of many tables, given as (tables, strata, patterns). ``record`` keeps what one table tried."""
        if self.method == "all":
            return self._exhaustive(table, counts)
        trails = [Trail([self.space.fixed]) for _ in counts]
        with stage(f"{self.method.capitalize()} search", progress=progress) as steps:
            search = self._stepwise if self.method == "stepwise" else self._overlap
            search(table, counts, trails, record, steps.update)
        return trails

    def candidates(self, table: Table, progress: bool | None = None) -> tuple[Hierarchical, Trail | None]:
        """Return the models that the search weighs for a table, and its trail unless it weighs them all."""
        self._check_size(table, self.space.fixed)
        if self.method == "all":
            return self.space.every_model(table.counts.size), None
        (trail,) = self.choose(table, table.counts[None], record=True, progress=progress)
        return trail.weighed(), trail

    def ranking(self, scored: Scores) -> Indices:
        """Order models, the best first. One without an estimate comes after all that have one."""
        invalid, value = self._merit(scored)
        return np.lexsort((value, invalid))

    def _merit(self, scored: Scores) -> Floats:
        """Return two rows: whether each model lacks an estimate, and its criterion."""
        value = np.nan_to_num(getattr(scored, self.criterion), nan=np.inf, posinf=np.inf)
        return np.array([scored.status != statuses.OK, value.round(_DECIMALS)])

    def _exhaustive(self, table: Table, counts: np.ndarray) -> list[Trail]:
        models = self.space.every_model(table.counts.size)
        which, tables = np.divmod(np.arange(len(models) * len(counts)), len(counts))
        scored = _score_in_parts(table, models.take(which), counts, tables, None)
        invalid, value = self._merit(scored).reshape(2, len(models), -1)
        return [Trail([models.terms_of(at)]) for at in np.lexsort((value, invalid), axis=0)[0]]

    def _stepwise(self, table: Table, counts: np.ndarray, trails: list[Trail], record: bool, tick: Tick) -> None:
        moves_from = cache(partial(self._moves_from, table))
        moving = np.arange(len(counts))
        current = Hierarchical.of([self.space.fixed]).take(np.zeros_like(moving))
        near = starting_points(table, current, counts, None)
        scored = _score_in_parts(table, current, counts, moving, near)
        best = self._merit(scored)
        if record:
            trails[0].scores.append(scored)
        while moving.size:
            models = [trails[at].steps[-1] for at in moving]
            moves = [moves_from(model)[0] for model in models]
            if record:
                trails[0].moves.append(moves[0])
                trails[0].too_large |= moves_from(models[0])[1]
            changed = [term for terms in moves for term in terms]
            if not changed:
                return
            owner, candidates = np.repeat(moving, [len(terms) for terms in moves]), Hierarchical.around(models, moves)
            scored = _score_in_parts(table, candidates, counts, owner, near)
            if record:
                trails[0].scores.append(scored)
            merits = self._merit(scored)
            winners = np.lexsort((merits[1], merits[0], owner))[np.unique(owner, return_index=True)[1]]
            winners = winners[_better(merits[:, winners], best[:, owner[winners]])]
            moving = owner[winners]
            best[:, moving] = merits[:, winners]
            for at, winner in zip(moving.tolist(), winners.tolist(), strict=True):
                trails[at].steps.append(trails[at].steps[-1] ^ {changed[winner]})
                trails[at].p_values.append(np.nan)
            if near is not None and moving.size:
                near[moving] = starting_points(table, candidates.take(winners), counts[moving], near[moving])
            tick()

    def _moves_from(self, table: Table, model: frozenset[int]) -> tuple[list[int], set[int]]:
        """Return the moves from a model, and the terms that are left out because it would grow past the limits."""
        moves, n_lists = self.space.moves(model), len(table.lists)
        levels = levels_of(table) if self.space.n_variables > n_lists else ONE_STRATUM
        size, cells = 1 + levels.n_columns(model, n_lists), len(levels) << n_lists
        surely_fits = min(MOST_PARAMETERS, MOST_ENTRIES // cells) if len(levels) * cells <= MOST_OWN_ENTRIES else 0
        too_large = set()
        for term in moves:
            if term not in model and size + levels.n_contrasts(term >> n_lists) > surely_fits:
                try:
                    self._check_size(table, model | {term})
                except MSEError:
                    too_large.add(term)
        return [term for term in moves if term not in too_large], too_large

    def _check_size(self, table: Table, model: frozenset[int]) -> None:
        plan = Plan.of(table, Hierarchical.of([model]).model(table, 0))
        for estimator in self.estimators:
            plan.check(estimator)

    def _overlap(self, table: Table, counts: np.ndarray, trails: list[Trail], record: bool, tick: Tick) -> None:
        pairs = [term for term in self.space.moves(self.space.fixed) if term.bit_count() == 2]
        sets = list_sets(pairs, len(table.lists))
        seen = moments(counts.sum(axis=1))[:, sets]
        p_values, barred = np.ones(seen.shape), np.zeros(seen.shape, dtype=bool)

        def fit_pairs(tables: Indices, models: list[frozenset[int]]) -> np.ndarray:
            """Fit a model to each table, and renew the p-values of those that have an estimate."""
            valid = np.zeros(len(tables), dtype=bool)
            for at, plan in Hierarchical.of(models, pairs).plans(table):
                found = estimate(plan, counts[tables[at]], find("ml"), errors=False, fitted=True)
                valid[at] = good = found.sums().status[:, 0] == statuses.OK
                mean, t = moments(found.fitted[good].sum(axis=1))[:, sets], seen[tables[at][good]]
                at_least = np.where(t > 0, gammainc(np.maximum(t, 1), mean), 1.0)
                p_values[tables[at][good]] = np.minimum(gammaincc(t + 1, mean), at_least)
            return valid

        fit_pairs(np.arange(len(counts)), [self.space.fixed] * len(counts))
        while (p_values[~barred] < self.threshold).any():
            moving = np.flatnonzero(((p_values < self.threshold) & ~barred).any(axis=1))
            chosen = np.where(barred, np.inf, p_values)[moving].argmin(axis=1)
            smallest = p_values[moving, chosen]
            # A pair that spoils the status would spoil it in every larger model too.
            barred[moving, chosen] = True
            models = [trails[at].steps[-1] | {pairs[pair]} for at, pair in zip(moving, chosen, strict=True)]
            for at, model, p, valid in zip(moving, models, smallest, fit_pairs(moving, models), strict=True):
                if valid:
                    trails[at].steps.append(model)
                    trails[at].p_values.append(float(p))
            tick()
        if record:
            trails[0].moves = [[pair for pair in pairs if pair not in model] for model in trails[0].steps]


def is_search(model: object, rules: Mapping[str, object]) -> bool:
    """Say whether ``model`` asks for a search, and refuse a search's rules beside a fixed model."""
    if model is None or (isinstance(model, str) and model.strip().lower() in SEARCHES):
        return True
    if any(rule not in (None, (), [], OVERLAP_THRESHOLD) for rule in rules.values()):
        raise MSEError(
            "A highest order, a threshold and forced or forbidden terms steer a search. Leave them out with fixed "
            "models."
        )
    return False


def _score_in_parts(
    table: Table, models: Hierarchical, counts: np.ndarray, tables: Indices, near: Floats | None
) -> Scores:
    """Score each model on its own table, a bounded number at a time."""
    found = []
    with stage("Models", total=len(models)) as steps:
        for part in in_tasks(len(models), task_size(table)):
            own = tables[part] if len(counts) > 1 else np.zeros(1, dtype=np.intp)
            found.append(score(table, models.take(part), counts[own], None if near is None else near[own]))
            steps.update(len(part))
    return joined(found)


def _better(merits: Floats, others: Floats) -> Flags:
    """Flag the merits that beat the others by more than round-off."""
    lower = merits[1] < others[1] - 2 * 10**-_DECIMALS
    return np.asarray((merits[0] < others[0]) | ((merits[0] == others[0]) & lower))
