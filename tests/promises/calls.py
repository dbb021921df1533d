"""The recorded Python calls, for what no command shows."""

from functools import partial

import numpy as np
import pandas as pd

import mse
from mse import simulation, two_lists
from mse.simulation import Effect, Population, Scenario, Study
from tests.promises.commands import INPUTS
from tests.promises.comparing import plain

CALLS = {}
BY_SEX = "shelter*police + police*benefits + (shelter + police + benefits)*sex"
FIGURES = "observed unobserved estimate se status model estimator"


def call(function):
    """Register a call under its function's name."""
    CALLS[f"python-{function.__name__.replace('_', '-')}"] = function
    return function


def run_call(name):
    """Return what a call gives as plain data."""
    return plain(CALLS[name]())


def attributes(value, names):
    return {name: getattr(value, name) for name in names.split()}


def table_fields(table):
    return {**attributes(table, "lists counts covariates strata observed"), "frame": table.to_frame()}


def hepatitis():
    return mse.datasets.load("hepatitis_a_taiwan")


def three_years(covariates=("year", "sex")):
    return mse.read_table(INPUTS / "three_years.csv", covariates=list(covariates))


def half_of_each_overlap(design, counts, x0):
    return np.where(np.arange(len(counts)) < 2, 0.5, 0.0)


@call
def datasets():
    names = "diabetes_casale diabetes_clwyd downs_massachusetts hepatitis_a_taiwan kosovo spina_bifida_ny"
    names += " two_list_seber_p107 synthetic_homeless_register"
    found = {}
    for name in names.split():
        table = mse.datasets.load(name)
        found[name] = attributes(table, "lists covariates observed") | {"listed": name in mse.datasets.names()}
    return found


@call
def tables():
    table = three_years()
    return {
        "read": table_fields(table),
        "sum_over": table_fields(table.sum_over("year")),
        "split": {year: table_fields(part) for year, part in table.split("year").items()},
        "drop_lists": table_fields(table.drop_lists("police")),
        "merge_lists": table_fields(table.merge_lists(["shelter", "police"], "street")),
        "from_totals": table_fields(mse.Table.from_totals(54, 30, 10)),
        "from_frame": table_fields(mse.Table.from_frame(pd.read_csv(INPUTS / "towns.csv"), covariates=["town"])),
        "describe": attributes(table.describe(), "observed lists overlaps by_number_of_lists strata sparse_strata"),
    }


def result_fields(result):
    return {
        **attributes(result, f"{FIGURES} deviance df aic bic additions fitted residuals completeness"),
        "intervals": {method: result.interval(method, 0.9) for method in ("log", "lognormal", "wald")},
        "tidy": result.tidy(),
    }


def fit_by(estimator):
    return result_fields(mse.fit(mse.datasets.load("spina_bifida_ny"), "1PD", estimator))


for name in ("ml", "eb", "rl", "gc", "ac"):
    CALLS[f"python-fit-{name}"] = partial(fit_by, name)
CALLS["python-fit-own-modifier"] = partial(fit_by, half_of_each_overlap)


@call
def fit_strata():
    result = mse.fit(three_years(), f"{BY_SEX} + shelter*year")
    return {
        **result_fields(result),
        "by": result.by("sex"),
        "by_two": result.by("year", "sex", interval="lognormal", confidence_level=0.8),
    }


@call
def fit_intervals():
    result = mse.fit(hepatitis(), "2PD", "ml")
    return {
        "default": result.interval(),
        "profile": result.interval("profile"),
        "bootstrap": result.interval("bootstrap", n_resamples=100, rng=1),
        "bca": result.interval("bca", n_resamples=100, rng=np.random.SeedSequence(2)),
        "generator": result.interval("bootstrap", n_resamples=100, rng=np.random.default_rng(3)),
        "glm": {"params": np.asarray(result.glm.params), "deviance": result.glm.deviance},
    }


@call
def fit_many():
    table, counts = Scenario(400, [0.4, 0.3, 0.3], odds_ratios={"A:B": 1.5}).replicate(8, rng=1)
    return {
        "counts": counts,
        "default": mse.fit_many(table, counts, "1PD"),
        "ml": mse.fit_many(table, counts, "2PD", "ml", interval="wald", confidence_level=0.9),
        "ac": mse.fit_many(table, counts, "IND", "ac", interval="lognormal"),
    }


@call
def fit_many_statuses():
    table = mse.Table.from_totals(54, 30, 10)
    counts = np.array([[10, 44, 20], [20, 60, 0], [0, 40, 25], [0, 40, 0]])
    return {estimator: mse.fit_many(table, counts, "IND", estimator) for estimator in ("ml", "gc")}


@call
def fit_each():
    table = three_years()
    return {
        "model": mse.fit_each(table, "year", BY_SEX, ["ml", "gc"], by="sex"),
        "search": mse.fit_each(table, "year", criterion="bic"),
        "bootstrap": mse.fit_each(table, "year", "2PD", interval="bca", n_resamples=50, rng=1),
    }


@call
def compare():
    test = mse.likelihood_ratio_test(hepatitis(), "IND", "2PD")
    return {
        "all": mse.compare(hepatitis()),
        "named": mse.compare(hepatitis(), ["IND", "2PD", "Mth Chao"], estimator=["ml", "gc"], criterion="bic"),
        "test": attributes(test, "smaller larger statistic df p_value"),
    }


def select_by(method, dataset):
    result = mse.select(mse.datasets.load(dataset), method)
    selection = result.selection
    return {
        **attributes(result, FIGURES),
        **attributes(selection, "method criterion n_models models path"),
        "interval": result.interval(),
        "range": selection.range(0.9),
        "average": selection.average(0.9),
        "tidy": result.tidy(),
    }


CALLS["python-select-default"] = partial(select_by, None, "spina_bifida_ny")
CALLS["python-select-all"] = partial(select_by, "all", "hepatitis_a_taiwan")
CALLS["python-select-stepwise"] = partial(select_by, "stepwise", "diabetes_casale")
CALLS["python-select-overlap"] = partial(select_by, "overlap", "downs_massachusetts")


def draws_fields(draws):
    return {
        **attributes(draws, "estimates failures models"),
        "result": attributes(draws.result, FIGURES),
        "percentile": draws.interval(),
        "bca": draws.interval("bca", 0.9),
    }


@call
def bootstrap_model():
    draws = mse.bootstrap(three_years(["sex"]), BY_SEX, n_resamples=60, rng=1)
    return {
        **draws_fields(draws),
        "by": draws.by("sex"),
        "by_bca": draws.by("sex", interval="bca", confidence_level=0.9),
    }


@call
def bootstrap_search():
    return draws_fields(mse.bootstrap(hepatitis(), n_resamples=60, rng=2))


@call
def bootstrap_failures():
    return draws_fields(mse.bootstrap(mse.Table.from_totals(31, 21, 1), "IND", "ml", n_resamples=60, rng=3))


@call
def horvitz_thompson():
    people = pd.read_csv(INPUTS / "people.csv")
    result = mse.horvitz_thompson(
        people, ["census", "survey"], continuous="age", categorical="sex", n_resamples=10, rng=1
    )
    return {
        **attributes(result, f"{FIGURES} estimates probabilities"),
        "interval": result.interval(),
        "log": result.interval("log", 0.9),
        "tidy": result.tidy(),
    }


@call
def two_lists_estimates():
    result = two_lists.estimate(54, 30, 10)
    casale = mse.datasets.load("diabetes_casale")
    return {
        **attributes(result, f"{FIGURES} first second both extra lists"),
        "exact": result.interval("exact"),
        "arrays": two_lists.estimate(100, 80, [0, 20, 80], estimator="ml").tidy(),
        "pair": two_lists.estimate_pair(casale, "clinic", "hospital").tidy("profile"),
        "pairwise": two_lists.pairwise(casale),
        "overlap": two_lists.overlap_sensitivity(result),
        "dependence": two_lists.dependence_sensitivity(result),
    }


@call
def two_lists_designs():
    designs = [
        two_lists.FixedSizes(200, 40, 30),
        two_lists.FixedProbabilities(50, 0.4, 0.3),
        two_lists.InverseSampling(200, 40, 5),
        two_lists.Combined(200, 20, 20),
    ]
    found = {}
    for design in designs:
        properties = two_lists.exact(design)
        found[type(design).__name__] = {
            **attributes(design, "expected_overlap expected_sample_size no_overlap"),
            **attributes(properties, "estimator bias variance mean mean_squared_error rmse"),
            "quantile": properties.quantile([0.025, 0.975]),
            "within": properties.within(0.5),
        }
    chapman = two_lists.exact(designs[0], "chapman")
    return {
        **found,
        "coverage": chapman.coverage("log"),
        "efficiency": chapman.efficiency(two_lists.exact(designs[0], "hybrid")),
        "table": two_lists.exact_table(designs[:2], quantiles=[0.5], intervals=["wald"]),
        "map": two_lists.reliability_map([30, 100], [0.2, 0.5]),
        "squared_log_error": two_lists.squared_log_error(100, 30, 20),
        "plan": two_lists.plan_sizes(300, 0.25, first=100).tidy(),
    }


@call
def scenarios():
    scenario = Scenario(500, [0.4, 0.3, 0.2], odds_ratios={"A:B": 1.5})
    fitted = Scenario.from_result(mse.fit(hepatitis(), "2PD"))
    return {
        "correct_model": scenario.correct_model,
        "expected": scenario.expected(),
        "table": table_fields(scenario.table(rng=1)),
        "from_result": fitted.expected(),
    }


@call
def populations():
    effects = [Effect("age", "linear", slope=-0.04, centre=40)]
    population = Population(30, {"shelter": 0.5, "police": 0.3}, effects=effects, entering=0.1, leaving=0.2)
    return {
        "present": population.present,
        "frame": population.frame(rng=1, covariates=["age", "sex"]),
        "everyone": population.frame(rng=1, everyone=True),
        "table": table_fields(population.table(rng=1, covariates="sex")),
        "replicate": population.replicate(3, rng=2)[1],
    }


@call
def largest_shipped_study():
    """Its thousands of scenarios take too long to run, so only its settings are compared."""
    names = "name models estimators grid replications failures seed interval confidence_level exact"
    return {each.name: attributes(each, names) for each in simulation.load("sadinle2008")}


@call
def study():
    rows = simulation.run(Study(Scenario(100, [0.5, 0.2]), "IND", ["ml", "gc"], replications=50), rng=1)
    return {"rows": rows, "seed": rows.attrs["seed"], "failures": rows.attrs["failures"]}
