"""The models of a study: fixed, the scenario's correct one, or chosen anew in each replication."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.design.models import Model, resolve
from mse.errors import MSEError
from mse.methods.loglinear.fixed_model import LogLinear
from mse.methods.search.candidates import Hierarchical
from mse.methods.search.scoring import estimate_each
from mse.methods.search.searches import Search, is_search
from mse.modifiers import Estimator
from mse.modifiers.estimator import Setting
from mse.simulation.cases import Case
from mse.simulation.method_trials import OnMethod
from mse.simulation.scenario import Scenario
from mse.simulation.setting_checks import keys_of
from mse.solvers.strata import Plan, estimate
from mse.solvers.sums import Sums
from mse.table.core import Table

_RULES = ("criterion", "max_order", "force", "forbid", "threshold")
# Roughly how many models these searches fit to one table.
_FITS = {"stepwise": 100, "overlap": 10}


@dataclass(frozen=True)
class Modelling:
    """How one scenario's tables get their model. Under a search, ``model`` is the one that it starts from."""

    label: str
    model: Model
    setting: Setting
    search: Search | None = None

    @classmethod
    def of(cls, wanted: Any, case: Case, series: str | None) -> "Modelling":
        """Read a name, a formula, ``correct``, the name of a search, or a mapping with a search and its rules."""
        # The periods of a series are fitted one by one.
        table = case.blank if series is None else next(iter(case.blank.split(series).values()))
        if isinstance(wanted, str) and is_search(wanted, {}):
            wanted = {"search": wanted}
        if isinstance(wanted, Mapping):
            rules = keys_of("search", wanted, ("search",), _RULES)
            search = Search.of(table, rules.pop("search"), **rules)
            name = "overlap search" if search.method == "overlap" else f"{search.method} search by {search.criterion}"
            words = [name, *(f"{key} {rules[key]}" for key in _RULES[1:] if key in rules)]
            model = Hierarchical.of([search.space.fixed]).model(table, 0)
            return cls(", ".join(words), model, Plan.of(table, model).setting, search)
        correct = isinstance(wanted, str) and wanted.strip().lower() == "correct"
        model = resolve(_correct(case) if correct else wanted, table.lists, table.covariates)
        return cls("correct" if correct else wanted, model, Plan.of(table, model).setting)

    @property
    def formula(self) -> str:
        return "" if self.search else self.model.text

    def as_method(self, estimator: Estimator) -> OnMethod:
        """Return the model under one estimator as a method, which takes a blank for an unknown value."""
        if self.search is not None:
            raise MSEError(
                "With groups, a series or gaps, a search is a method and not a model. Name it among the estimators, "
                'as "search" or as { method = "search", criterion = "bic" }.'
            )
        method = LogLinear(self.model.text, estimator, solver="batch", missing="model")
        return OnMethod(method, estimator.name, self.label, self.formula)

    def cost(self, table: Table, estimators: Sequence[Estimator]) -> int:
        """The numbers that one table's fits hold, by which tasks are sized. A search that is too large is refused."""
        plan, fits = Plan.of(table, self.model), 1
        if self.search is not None:
            fits = _FITS.get(self.search.method) or len(self.search.space.every_model(table.counts.size))
        return fits * max(map(plan.cost, estimators), default=0)

    def apply(self, table: Table, counts: np.ndarray, estimators: Sequence[Estimator]) -> Iterator[Sums]:
        """Yield each estimator's totals. A search runs once, on the unmodified counts, for all of them."""
        if self.search is None:
            plan = Plan.of(table, self.model)
            return (estimate(plan, counts, estimator).sums() for estimator in estimators)
        chosen = Hierarchical.of([trail.steps[-1] for trail in self.search.choose(table, counts)])
        return (estimate_each(table, chosen, estimator, counts) for estimator in estimators)


def _correct(case: Case) -> str:
    if not isinstance(case.scenario, Scenario):
        raise MSEError("People and registers need not follow any log-linear model. Name one in place of 'correct'.")
    if case.scenario.correct_model is None:
        raise MSEError("Two dependent lists have no correct model that can be identified. Use IND, to see its bias.")
    return case.scenario.correct_model
