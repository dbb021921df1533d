"""Any method in a study, for totals, groups and series. The toy method's figures follow from the counts."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from mse.simulation import OnTable, Population, Register, Scenario, Study, run
from tests.methods.toy import Toy, ToyEstimate, toy  # noqa: F401

pytestmark = pytest.mark.usefixtures("toy")

THREE = Scenario(300, [0.4, 0.3, 0.2], odds_ratios={"A:B": 2})
FIGURES = ["mean", "sd", "coverage", "rmse_of_log", "median_width"]
YEARS = Register(400, [0.5, 0.5], years={2020: 3, 2021: 5}, covariates={"sex": {"f": {"weight": 3}, "m": {}}})


@dataclass(frozen=True)
class Noisy(Toy):
    name, random = "noisy", True

    def fit(self, table, work):
        return replace(self, factor=np.random.default_rng(work.rng).random()).fit_plainly(table, work)

    fit_plainly = Toy.fit


@dataclass(frozen=True)
class Choosy(Toy):
    name = "choosy"

    def objection(self, table):
        return "takes only an even number of people" if table.observed % 2 else None


@dataclass(frozen=True)
class Joint(Toy):
    name = "joint"

    def fit_series(self, table, series, work):
        return Toy(factor=0.5).fit(table, work)


def spied(study, **options):
    """Run a study, and return its rows with the tables that were drawn."""
    tables = []
    spy = OnTable(lambda table: tables.append(table) or 1, "spy")
    return run(replace(study, estimators=[*study.estimators, spy]), rng=1, **options).set_index("estimator"), tables


def test_the_toy_method_is_scored_by_its_own_figures_and_asked_for_no_notes(monkeypatch):
    monkeypatch.setattr(ToyEstimate, "caveats", lambda self: pytest.fail("The notes were asked for."))
    study = Study(THREE, estimators=["toy", {"method": "toy", "factor": 0.6, "name": "less"}], replications=40)
    rows, tables = spied(study)
    alone = np.array([table.counts[0, [3, 5, 6]].sum() for table in tables])
    seen = np.array([table.observed for table in tables])
    for name, factor in (("toy", 1), ("less", 0.6)):
        unseen = factor * alone
        factor_of_limits = np.exp(1.959964 * np.sqrt(1 / unseen + np.log1p(1 / unseen)))
        lower, upper = seen + unseen / factor_of_limits, seen + unseen * factor_of_limits
        expected = {
            "mean": np.mean(seen + unseen),
            "coverage": np.mean((lower < 301) & (upper > 299)),
            "rmse_of_log": np.sqrt(np.mean(np.log((seen + unseen) / 300) ** 2)),
            "median_width": np.median(upper - lower) / 300,
            "true_size": 300,
        }
        assert rows.loc[name, list(expected)].to_dict() == pytest.approx(expected)
    assert rows.loc["less", "coverage"] < rows.loc["toy", "coverage"] < 1


def test_a_file_and_the_command_name_methods_and_their_settings(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = 'version = 2\nseed = 1\n[[study]]\nreplications = 5\nestimators = [{ method = "toy", factor = 2 }]\n'
    Path("mine.toml").write_text(text + "scenario = [{ size = 100 }]")
    in_file = json.loads(run("simulate", "mine.toml", "--format", "json").stdout)["results"]
    named = json.loads(run("simulate", "mine.toml", "--method", "toy,search", "--format", "json").stdout)["results"]
    assert [row["estimator"] for row in in_file + named] == ["toy", "toy", "search"]
    assert in_file[0]["mean"] > 1.3 * named[0]["mean"]
    doubled = run("simulate", "mine.toml", "--method", "toy", "--setting", "factor=2", "--format", "json")
    assert json.loads(doubled.stdout)["results"] == in_file
    assert "Width" in run("simulate", "mine.toml").stdout


@pytest.mark.filterwarnings("ignore::mse.MSEWarning")
@pytest.mark.parametrize(
    ("method", "settings", "tolerance"),
    [
        ("multilevel", {"prior_scale": 2}, 1e-9),
        ("graphs", {}, 1e-9),
        ("sample-coverage", {"variant": "full"}, 1e-9),
        # The study gives the chains other seeds.
        ("latent-classes", {"burn_in": 500, "sweeps": 5000}, 0.03),
    ],
)
def test_a_study_gives_what_mse_estimate_gives_for_its_tables(method, settings, tolerance):
    well_seen = Scenario(300, [0.6, 0.5, 0.5])
    rows, tables = spied(Study(well_seen, estimators=[{"method": method, **settings}], replications=2))
    results = [mse.estimate(table, method, rng=1, **settings) for table in tables]
    assert rows.loc[method, "mean"] == pytest.approx(np.mean([one.estimate for one in results]), rel=tolerance)
    widths = [np.diff(one.interval())[0] for one in results]
    assert 300 * rows.loc[method, "median_width"] == pytest.approx(np.median(widths), rel=0.3)


def test_the_search_is_scored_by_its_range():
    def by_range(table):
        result = mse.select(table, criterion="bic")
        return result.estimate, *result.selection.range()

    estimators = [{"method": "search", "criterion": "bic"}, by_range, lambda table: mse.select(table, criterion="bic")]
    rows = run(Study(THREE, estimators=estimators, replications=8), rng=1).set_index("estimator")
    assert rows.loc["search", FIGURES].tolist() == pytest.approx(rows.loc["by_range", FIGURES].tolist())
    assert rows.loc["search", "median_width"] > 1.2 * rows.loc["custom", "median_width"]


def test_a_random_method_gets_a_seed_for_each_replication_that_moves_no_table():
    study = Study(Scenario(10**8, [0.5, 0.5]), estimators=["gc", Noisy()], replications=60)
    rows = run(study, rng=1)
    with ThreadPoolExecutor(2) as executor:
        pd.testing.assert_frame_equal(run(study, rng=1, executor=executor), rows, check_exact=True)
    # Half of the people are on one list, and the factor is uniform.
    assert rows.loc[1, "sd"] == pytest.approx(0.5e8 / np.sqrt(12), rel=0.25)
    assert rows.loc[0, "mean"] == run(replace(study, estimators="gc"), rng=1).loc[0, "mean"]


def test_a_refused_table_is_a_failure():
    rows, tables = spied(Study(THREE, estimators=[Choosy()], replications=30))
    assert 0 < rows.loc["choosy", "failure_rate"] == np.mean([table.observed % 2 for table in tables]) < 1


def test_a_method_that_refuses_every_table_keeps_its_row_and_says_why():
    rows = run(Study(THREE, estimators=[{"method": "search", "criterion": "dic"}], replications=3), rng=1)
    assert rows["failure_rate"].tolist() == [1]
    assert "search refuses the tables of the scenarios 1. Unknown criterion 'dic'" in rows.attrs["notes"][-1]


@pytest.mark.parametrize(
    ("scenario", "covariates"),
    [
        (Scenario(400, strata=[{"group": {"sex": "f"}, "share": 0.75}, {"group": {"sex": "m"}, "share": 0.25}]), None),
        (Population(400, covariates={"sex": {"f": 0.75, "m": 0.25}}, missed_links=0.2), "sex"),
        (replace(YEARS, years=()), None),
    ],
)
def test_groups_have_their_own_true_sizes(scenario, covariates):
    study = Study(scenario, "IND", ["gc", "toy"], covariates=covariates, by="sex", replications=20)
    rows = run(study, rng=1)
    assert rows["group"].tolist() == ["", "sex=f", "sex=m"] * 2
    assert rows["true_size"][1:3].sum() == pytest.approx(400)
    assert rows.loc[1, "true_size"] == pytest.approx(300, abs=4 * np.sqrt(75 / 20))
    together = run(replace(study, by=()), rng=1)
    assert rows.loc[0, FIGURES].tolist() == pytest.approx(together.loc[0, FIGURES].tolist())


def test_a_group_is_scored_against_the_size_that_was_drawn():
    everyone_seen = Register(40, 1e9, covariates={"sex": {"f": {}, "m": {}}})
    rows = run(Study(everyone_seen, estimators="toy", by="sex", replications=10), rng=1)
    assert rows["rmse"].tolist() == pytest.approx([0, 0, 0], abs=1e-9)


def test_a_series_is_scored_period_by_period_whether_they_are_fitted_together_or_not():
    halved = {"method": "toy", "factor": 0.5}
    rows = run(Study(YEARS, estimators=[Joint(), halved], by="sex", replications=20), rng=1)
    joint, apart = (own.set_index("group") for _, own in rows.groupby("estimator", sort=False))
    assert list(joint.index[:4]) == ["each year", "year=2020", "year=2021", "year=2020, sex=f"]
    assert joint["true_size"][:3].tolist() == [400, 300, 500]
    pd.testing.assert_frame_equal(joint[FIGURES], apart[FIGURES])
    for name in ("ratio_mean", "coverage"):
        assert joint.loc["each year", name] == pytest.approx(joint[name][1:3].mean())
    # Of nine people, four are on no list, four on one and one on both.
    assert joint.loc["each year", "ratio_mean"] == pytest.approx(7 / 9, abs=0.02)


def test_years_with_the_same_people_count_once_in_the_monte_carlo_error():
    same = Register(400, years=range(9), staying=1)
    rows = run(Study(same, estimators="toy", replications=10), rng=1)
    assert rows["mc_error"].tolist() == pytest.approx([rows.loc[1, "sd"] / np.sqrt(10)] * 10)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"estimators": "multilevl"}, "and the methods .*multilevel"),
        ({"estimators": {"method": "toy", "facter": 2}}, "Did you mean 'factor'"),
        ({"by": "age"}, "Unknown covariate 'age'"),
        ({"series": "month"}, "Unknown covariate 'month'"),
        ({"models": "stepwise"}, "a search is a method and not a model"),
        ({"estimators": len}, "gives a total, and no groups or periods"),
        ({"failures": "replace"}, "cannot be replaced"),
        ({"gaps": {"blanks": {}}}, "Did you mean 'blank'"),
        ({"gaps": {"blank": {"year": 0.1}}}, "'year' holds the periods"),
        ({"grid": {"p1": [0.1]}}, "Unknown grid parameter"),
    ],
)
def test_what_cannot_be_scored_is_refused(settings, message):
    with pytest.raises(mse.MSEError, match=message):
        run(Study(YEARS, **settings))
