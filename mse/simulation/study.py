"""A study: scenarios, crossed with models and estimators."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from mse.arguments import choice, confidence, set_fields, several, true_or_false, whole_number
from mse.errors import MSEError
from mse.intervals.closed_forms import interval_name
from mse.modifiers import Estimator
from mse.notes import Kind, Note, warning
from mse.simulation import exact, grid
from mse.simulation.cases import AnyScenario, Case, blank_table, describe
from mse.simulation.estimators import Entry, entries
from mse.simulation.functions import OnPeople, OnTable, objection
from mse.simulation.gap_making import KINDS, with_gaps
from mse.simulation.jobs import Job
from mse.simulation.measures import TREATMENTS
from mse.simulation.method_trials import OnMethod, Trials
from mse.simulation.people import Population
from mse.simulation.register import Register
from mse.simulation.setting_checks import check_distinct, check_keys, keys_of, label, place
from mse.simulation.study_models import Modelling
from mse.wording import listing, plural


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What to simulate. Making one checks all of it; `run` does the work.

    Parameters
    ----------
    scenarios : Scenario, Population or Register, or a sequence or mapping of them
        A mapping gives their names; otherwise they are numbered from 1.
    models : str or sequence, default "IND"
        Names or formulas as for `mse.fit`; ``"correct"`` for `Scenario.correct_model`; or a search that is repeated in
        each replication: ``"all"``, ``"stepwise"``, ``"overlap"``, or a mapping such as
        ``{"search": "all", "criterion": "bic"}``, which can also hold max_order, force, forbid and threshold.
    estimators : str, callable, or a sequence or mapping of them, default "gc"
        Under each model: built-in names, ``"all"``, and modifiers, which take ``(design, counts, x0)``. Once for each
        scenario: a method, such as ``"multilevel"`` or ``{"method": "search", "criterion": "bic"}``; `OnTable` or a
        bare function of one argument; `OnPeople`; and ``{"estimator": "horvitz-thompson", "covariates": ["age"]}``.
        A mapping gives their names. A table that a method refuses counts as a failure. Any other estimator is skipped
        with a warning where it does not apply, and is refused if it applies nowhere.
    name : str
    grid : mapping, optional
        Each scenario is run at every combination of these values: ``size``; ``p1``, ``p2``, … for the lists'
        probabilities; a pair such as ``"A:B"``, or ``odds_ratio`` for all pairs; and the assumptions of a `Population`.
    covariates : str, sequence or mapping, optional
        The strata of the tables that people are counted in, as for `Population.table`.
    replications : int, default 1000
    failures : {"drop", "keep", "replace"}
        Infinite and undetermined estimates are left out; or make the mean inf or nan; or become the largest gc
        estimate, as does every estimate above ten times the mean gc estimate.
    seed : int, optional
        Used if `run` is given none.
    interval : {"log", "lognormal", "wald"}
    confidence_level : float
        Of the interval whose coverage is measured.
    exact : bool, default False
        Sum over all tables and draw none. For the classical estimators on two independent lists.
    by : str or sequence of str, optional
        Covariates whose groups are scored too, each against its own true size.
    series : str, optional
        The covariate whose values are periods, each of which is scored. By default, the year of a `Register`.
    gaps : mapping, optional
        The gaps to make in every table: the keyword arguments of `with_gaps`.

    Examples
    --------
    >>> from mse.simulation import Scenario
    >>> Study(Scenario(100, [0.5, 0.2]), "IND", ["ml", "gc"], grid={"size": [100, 500, 1000]})
    <Study 'study': 3 scenarios, 6 rows, 1,000 replications>
    """

    scenarios: Any
    models: Any = "IND"
    estimators: Any = "gc"
    _: KW_ONLY
    name: str = "study"
    grid: Mapping[str, Any] = field(default_factory=dict)
    covariates: Any = None
    replications: int = 1000
    failures: str = "drop"
    seed: int | None = None
    interval: str = "log"
    confidence_level: float = 0.95
    exact: bool = False
    by: Any = ()
    series: str | None = None
    gaps: Mapping[str, Any] = field(default_factory=dict)
    _jobs: tuple[Job, ...] = field(init=False)
    _skipped: tuple[Note, ...] = field(init=False)

    def __post_init__(self) -> None:
        with place(f"Study {label('a study', self.name)!r}"):
            set_fields(
                self,
                exact=true_or_false("exact", self.exact),
                scenarios=_named(self.scenarios),
                models=deepcopy((self.models,) if isinstance(self.models, Mapping) else tuple(several(self.models))),
                grid=grid.axes(self.grid),
                covariates=deepcopy(self.covariates),
                replications=whole_number("replications", self.replications, least=2),
                failures=choice("treatment of failures", self.failures, TREATMENTS),
                seed=None if self.seed is None else whole_number("The seed", self.seed, least=0),
                interval=interval_name(self.interval, ("log", "lognormal", "wald")),
                confidence_level=confidence(self.confidence_level),
                by=tuple(dict.fromkeys(map(str, several(self.by)))),
                series=None if self.series is None else label("the series", self.series),
                gaps=deepcopy(keys_of("gaps", self.gaps, (), KINDS)),
            )
            if self.exact and self.failures != "drop":
                raise MSEError(f"Exact sums drop the failures, and cannot {self.failures} them. Leave failures out.")
            if not self.models:
                raise MSEError("No model was given. Name one, such as IND.")
            if self.covariates and not any(isinstance(each, Population) for each in self.scenarios.values()):
                raise MSEError("covariates sorts people into strata, and no scenario has people. Give strata instead.")
            wanted = entries(self.estimators)
        skipped: dict[tuple[str, str], list[str | int]] = defaultdict(list)
        jobs = []
        for name, scenario in self.scenarios.items():
            with place(f"Study {self.name!r}, {describe(name, {})}"):
                blank = blank_table(scenario, self.covariates)
                check_keys("covariate", [*self.by, *several(self.series)], blank.covariates)
                with_gaps(blank, 0, **self.gaps)
            for point in grid.points(self.grid):
                with place(f"Study {self.name!r}, {describe(name, point)}"):
                    case = Case(self.name, name, point, grid.varied(scenario, point), self.covariates, blank, self.gaps)
                    jobs.append(self._job(case, wanted, skipped))
        used = {name for job in jobs for _, _, name, _ in job.labels}
        notes = []
        for (name, reason), names in skipped.items():
            if name not in used:
                raise MSEError(f"Study {self.name!r}: {name} applies to no scenario: it {reason}. Take it out.")
            where = f"the scenarios {listing(dict.fromkeys(names))}"
            notes.append(warning(Kind.STUDY, f"In the study {self.name!r}, {name} is skipped in {where}: it {reason}."))
        set_fields(self, _jobs=tuple(jobs), _skipped=tuple(notes))

    def _job(self, case: Case, wanted: dict[str, tuple[Entry, bool]], skipped: dict[tuple[str, str], Any]) -> Job:
        def applies(name: str, reason: str | None) -> bool:
            if reason and wanted[name][1]:
                skipped[name, reason].append(case.name)
            return not reason

        series = self.series or ("year" if isinstance(case.scenario, Register) and case.scenario.years else None)
        if series in self.gaps.get("blank", ()):
            raise MSEError(f"{series!r} holds the periods of the series, so it cannot be blank. Blank another.")
        trials = Trials(case, self.by, series, self.interval, self.confidence_level)
        fits: list[tuple[Modelling, list[Estimator]]] = []
        for model in self.models:
            modelling = Modelling.of(model, case, series)
            if any(modelling.label == other.label for other, _ in fits):
                raise MSEError(f"The model {modelling.label!r} comes twice. Give it once.")
            modifiers = (one for one, _ in wanted.values() if isinstance(one, Estimator))
            fits.append((modelling, [one for one in modifiers if applies(one.name, one.objection(modelling.setting))]))
        methods = [one for one, _ in wanted.values() if isinstance(one, OnMethod)]
        if self.by or series or self.gaps:
            # Only the contract for methods gives groups and takes gaps, so the models go through it too.
            methods[:0] = [modelling.as_method(one) for modelling, estimators in fits for one in estimators]
            fits = []
        only_total = "gives a total, and no groups or periods" if self.by or series else None
        functions = [
            one
            for name, (one, _) in wanted.items()
            if isinstance(one, OnTable | OnPeople) and applies(name, only_total or objection(one, case, self.interval))
        ]
        job = Job(case, fits, functions, self.exact, methods, trials)
        if self.exact:
            exact.check(job)
        return job

    def __repr__(self) -> str:
        rows = sum(len(job.labels) for job in self._jobs)
        effort = "exact" if self.exact else f"{self.replications:,} replications"
        return f"<Study {self.name!r}: {plural(len(self._jobs), 'scenario')}, {plural(rows, 'row')}, {effort}>"


def _named(given: Any) -> dict[str | int, AnyScenario]:
    named = dict(given) if isinstance(given, Mapping) else dict(enumerate(several(given), 1))
    if not named:
        raise MSEError("No scenario was given. Give one, such as Scenario(1000, [0.3, 0.2]).")
    check_scenario_names(list(named))
    for name, scenario in named.items():
        if not isinstance(scenario, AnyScenario):
            raise MSEError(
                f"The scenario {name!r} is {type(scenario).__name__}; give a Scenario or a Population, or a "
                "Register. Scenario.from_result makes one from a result."
            )
    return named


def check_scenario_names(names: Sequence[Any]) -> None:
    """Refuse a name that is neither text nor a whole number, or that comes twice."""
    for name in names:
        if isinstance(name, bool) or not isinstance(name, str | int) or name == "":
            raise MSEError(f"A scenario is called {name!r}; name it by text or a whole number.")
    check_distinct("scenarios", names)
