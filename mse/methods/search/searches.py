"""The three ways to choose a model, each for many tables at once. All look at the unmodified counts only."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from scipy.special import gammainc, gammaincc

from mse import status as statuses
from mse.arguments import PROBABILITY, choice, real_number
from mse.arrays import Floats, Indices
from mse.design.models import SEARCHES
from mse.design.terms import positions
from mse.errors import MSEError
from mse.methods.search.candidates import Hierarchical
from mse.methods.search.scoring import score, task_size
from mse.methods.search.space import Space
from mse.modifiers import find
from mse.parallel import progress_bar
from mse.solvers.likelihood import CRITERIA, Scores
from mse.solvers.strata import Plan, estimate
from mse.table.core import Table
from mse.table.patterns import patterns

OVERLAP_THRESHOLD = 0.02
# Criteria closer than this are equal but for round-off, and the model that comes first wins.
_DECIMALS = 7


@dataclass
class Trail:
    """One table's search: each model that it moved to, the p-value of that move, and every model that it weighed."""

    steps: list[frozenset[int]]
    p_values: list[float] = field(default_factory=lambda: [np.nan])
    tried: dict[frozenset[int], None] = field(default_factory=dict)


@dataclass(frozen=True)
class Search:
    """A way to choose a model."""

    method: str
    criterion: str
    space: Space
    threshold: float = OVERLAP_THRESHOLD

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
        """Search each of many tables, given as (tables, strata, patterns). ``record`` keeps the models tried."""
        if self.method == "all":
            return self._exhaustive(table, counts)
        trails = [Trail([self.space.fixed], tried={self.space.fixed: None}) for _ in counts]
        if self.method == "stepwise":
            with progress_bar("Stepwise search", None, progress) as bar:
                self._stepwise(table, counts, trails, record, bar.update)
        else:
            self._overlap(table, counts, trails, record)
        return trails

    def candidates(self, table: Table, progress: bool | None = None) -> tuple[Hierarchical, Trail | None]:
        """Return the models that the search weighs for a table, and its trail unless it weighs them all."""
        if self.method == "all":
            return self.space.every_model(table.counts.size), None
        (trail,) = self.choose(table, table.counts[None], record=True, progress=progress)
        return Hierarchical.of(list(trail.tried)), trail

    def ranking(self, scored: Scores) -> Indices:
        """Order models, the best first. One without an estimate comes after all that have one."""
        invalid, value = self._merit(scored)
        return np.lexsort((value, invalid))

    def _merit(self, scored: Scores) -> Floats:
        value = np.nan_to_num(getattr(scored, self.criterion), nan=np.inf, posinf=np.inf)
        return np.array([scored.status != statuses.OK, value.round(_DECIMALS)])

    def _merits(self, table: Table, models: Hierarchical, counts: np.ndarray, tables: Indices) -> Floats:
        """Score each model on its own table, a bounded number at a time."""
        parts = np.array_split(np.arange(len(models)), -(-len(models) // task_size(table)))
        return np.hstack([self._merit(score(table, models.take(part), counts[tables[part]])) for part in parts])

    def _exhaustive(self, table: Table, counts: np.ndarray) -> list[Trail]:
        models = self.space.every_model(table.counts.size)
        which, tables = np.divmod(np.arange(len(models) * len(counts)), len(counts))
        invalid, value = self._merits(table, models.take(which), counts, tables).reshape(2, len(models), -1)
        return [Trail([models.terms_of(at)]) for at in np.lexsort((value, invalid), axis=0)[0]]

    def _stepwise(
        self, table: Table, counts: np.ndarray, trails: list[Trail], record: bool, tick: Callable[[], object]
    ) -> None:
        @cache
        def moves_from(model: frozenset[int]) -> list[int]:
            return [term for term in self.space.moves(model) if term in model or _fits(table, model, term)]

        moving = list(range(len(counts)))
        start = Hierarchical.of([self.space.fixed]).take(np.zeros(len(counts), dtype=np.intp))
        best = [tuple(merit) for merit in self._merits(table, start, counts, np.array(moving)).T.tolist()]
        moving = moving if moves_from(self.space.fixed) else []
        while moving:
            current = [trails[at].steps[-1] for at in moving]
            moves = [moves_from(model) for model in current]
            toggled = [term for terms in moves for term in terms]
            owner = np.repeat(np.arange(len(moving)), [len(terms) for terms in moves])
            models = Hierarchical.of(current, toggled).take(owner)
            row = {term: at for at, term in enumerate(models.terms)}
            models.member[[row[term] for term in toggled], np.arange(len(owner))] ^= True
            merits = self._merits(table, models, counts, np.array(moving)[owner])
            winners = np.lexsort((merits[1], merits[0], owner))[np.searchsorted(owner, np.arange(len(moving)))]
            still = []
            for at, model, terms, winner in zip(moving, current, moves, winners, strict=True):
                if record:
                    trails[at].tried |= dict.fromkeys(model ^ {term} for term in terms)
                merit = tuple(merits[:, winner].tolist())
                if merit < (best[at][0], best[at][1] - 10**-_DECIMALS * 2):
                    best[at] = merit
                    trails[at].steps.append(model ^ {toggled[winner]})
                    trails[at].p_values.append(np.nan)
                    still.append(at)
            moving = [at for at in still if moves_from(trails[at].steps[-1])]
            tick()

    def _overlap(self, table: Table, counts: np.ndarray, trails: list[Trail], record: bool) -> None:
        pairs = [term for term in self.space.moves(self.space.fixed) if term.bit_count() == 2]
        if not pairs:
            return
        on_both = np.array([patterns(len(table.lists))[:, positions(pair)].all(axis=1) for pair in pairs], float).T
        seen = counts.sum(axis=1) @ on_both
        p_values, barred = np.ones(seen.shape), np.zeros(seen.shape, dtype=bool)

        def fit_pairs(tables: Indices, models: list[frozenset[int]]) -> np.ndarray:
            """Fit a model to each table, and renew the p-values of those that have an estimate."""
            valid = np.zeros(len(tables), dtype=bool)
            for at, plan in Hierarchical.of(models, pairs).plans(table):
                found = estimate(plan, counts[tables[at]], find("ml"), errors=False, fitted=True)
                valid[at] = good = found.sums().status[:, 0] == statuses.OK
                mean, t = found.fitted[good].sum(axis=1) @ on_both, seen[tables[at][good]]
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
        for trail in trails if record else ():
            trail.tried |= dict.fromkeys(model | {pair} for model in trail.steps for pair in pairs)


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


def _fits(table: Table, model: frozenset[int], term: int) -> bool:
    """Say whether a model with one more term is within the limits of size. Only covariates take it past them."""
    if len(table.strata) < 100:
        return True
    larger = Hierarchical.of([model | {term}])
    try:
        Plan.of(table, larger.model(table, 0))
    except MSEError:
        return False
    return True
