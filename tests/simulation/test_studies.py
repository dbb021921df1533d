import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mse
from mse.modifiers import Estimator, registered
from mse.parallel import open_executor
from mse.simulation import Effect, OnPeople, OnTable, Population, Scenario, Study, run

TWO = Scenario(60, [0.2, 0.2])
THREE = Scenario(300, [0.5, 0.4, 0.3], odds_ratios={"A:B": 2})
FIGURES = ["mean", "sd", "rmse", "ratio_lower", "ratio_upper", "coverage", "failure_rate", "zero_rate"]


def spied(scenario, estimators, **options):
    """Run a study, and return its rows by estimator with the counts that were drawn."""
    drawn = []
    spy = OnTable(lambda table: drawn.append(table.counts[0]) or 1, "spy")
    rows = run(Study(scenario, "IND", [*estimators, spy], replications=1500), rng=1, **options)
    return rows.set_index("estimator"), np.array(drawn, dtype=float).T


def closed_forms(both, first, second):
    with np.errstate(divide="ignore", invalid="ignore"):
        seen = both + first + second
        return seen + first * second / both, seen + first * second / (both + 1)


def test_every_measure_follows_its_definition():
    rows, (both, first, second) = spied(TWO, ["ml"])
    petersen, _ = closed_forms(both, first, second)
    kept = petersen[both > 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        hidden = first * second / both
        factor = np.exp(stats.norm.ppf(0.975) * np.sqrt(1 / both + 1 / first + 1 / second + np.log1p(1 / hidden)))
        # Limits count as they are printed: rounded outward.
        covered = (petersen - hidden + hidden / factor < 61) & (petersen - hidden + hidden * factor > 59)
    expected = {
        "N": 60,
        "replications": 1500,
        "mean": kept.mean(),
        "bias": kept.mean() - 60,
        "mc_error": stats.sem(kept),
        "p_value": stats.ttest_1samp(kept, 60).pvalue,
        "sd": kept.std(ddof=1),
        "rmse": math.sqrt(np.mean((kept - 60) ** 2)),
        "relative_bias": kept.mean() / 60 - 1,
        "ratio_mean": kept.mean() / 60,
        **dict(
            zip(
                ["ratio_lower", "ratio_median", "ratio_upper"], np.quantile(kept / 60, [0.025, 0.5, 0.975]), strict=True
            )
        ),
        "coverage": covered[both > 0].mean(),
        "failure_rate": np.mean(both == 0),
        "zero_rate": np.mean((both > 0) & (first * second == 0)),
    }
    assert rows.loc["ml", list(expected)].to_dict() == pytest.approx(expected, rel=1e-6, abs=0)
    assert expected["failure_rate"] > 0.05
    assert math.isnan(rows.loc["spy", "coverage"])


def test_kept_failures_leave_no_finite_mean_and_do_not_cover():
    dropped, kept = (spied(TWO, ["ml", "gc"], failures=failures)[0] for failures in ("drop", "keep"))
    assert kept.loc["ml", ["mean", "sd", "rmse", "ratio_upper"]].tolist() == [math.inf] * 4
    assert dropped.loc["ml", "ratio_median"] < kept.loc["ml", "ratio_median"] < 2
    assert kept.loc["ml", "coverage"] == pytest.approx(
        dropped.loc["ml", "coverage"] * (1 - kept.loc["ml", "failure_rate"])
    )
    assert kept.loc["gc"].equals(dropped.loc["gc"])


def test_replacement_measures_by_gc_though_it_is_not_in_the_study():
    wild = OnTable(lambda table: 1e4 if table.counts[0, 0] == 1 else 50, "wild")
    rows, counts = spied(TWO, ["ml", wild], failures="replace")
    petersen, chapman = closed_forms(*counts)
    assert list(rows.index) == ["ml", "wild", "spy"]
    replaced = np.where(petersen <= 10 * chapman.mean(), petersen, chapman.max())
    assert rows.loc["ml", "mean"] == pytest.approx(replaced.mean())
    assert rows.loc["ml", "failure_rate"] == np.mean(counts[0] == 0)
    assert rows.loc["wild", "mean"] == pytest.approx(np.where(counts[0] == 1, chapman.max(), 50).mean())


def test_a_status_of_zero_does_not_cover_even_where_it_is_right():
    estimators = ["gc", OnTable(lambda table: mse.fit(table, "IND"), "result")]
    rows = run(Study(Scenario(20, [1 - 1e-9, 0.5]), "IND", estimators, replications=10), rng=1)
    assert rows[["mean", "zero_rate", "coverage"]].to_numpy().tolist() == [[20, 1, 0]] * 2


def test_every_kind_of_estimator_sees_the_same_draws():
    def quarter(design, counts, x0):
        return np.full(len(counts), 0.25)

    def result(table):
        return mse.fit(table, "1PD", "eb", solver="batch")

    def limits(table):
        return result(table).estimate, *result(table).interval("wald", 0.5)

    study = Study(
        THREE, "correct", ["eb", quarter, result, limits], replications=30, interval="wald", confidence_level=0.5
    )
    rows = run(study, rng=1)
    assert rows["estimator"].tolist() == ["eb", "quarter", "result", "limits"]
    assert rows["formula"].tolist() == ["A + B + C + A:B"] * 2 + [""] * 2
    assert rows[FIGURES].to_numpy() == pytest.approx(np.tile(rows.loc[0, FIGURES].to_numpy(float), (4, 1)))
    assert 0.2 < rows.loc[0, "coverage"] < 0.8


def test_people_and_their_table_are_one_draw():
    def spoil(people):
        people["A"] = 0
        return 1

    def by_sex(people):
        return sum(
            one["A"].sum() * one["B"].sum() / (one["A"] & one["B"]).sum()
            for _, one in people.groupby("sex", observed=True)
        )

    estimators = ["ml", OnPeople(spoil), OnPeople(by_sex), {"estimator": "horvitz-thompson", "covariates": "sex"}]
    population = Population(500, effects=[Effect("sex", "levels", shifts={"male": -1.0})])
    rows = run(Study(population, "IND", estimators, covariates="sex", replications=8), rng=1).set_index("estimator")
    assert rows.loc[["by_sex", "horvitz-thompson"], "mean"].tolist() == pytest.approx([rows.loc["ml", "mean"]] * 2)
    assert rows.loc["horvitz-thompson", "coverage"] > 0.5


def test_horvitz_thompson_fails_where_petersen_does_and_the_study_goes_on():
    plain = {"estimator": "horvitz-thompson", "covariates": []}
    rows = run(Study(Population(4, 0.4), "IND", ["ml", plain], replications=60), rng=1)
    assert rows.loc[0, "failure_rate"] > 0.3
    for name in ("mean", "failure_rate", "zero_rate"):
        assert rows.loc[1, name] == pytest.approx(rows.loc[0, name])


@pytest.mark.parametrize(
    "search",
    [{"search": "all"}, {"search": "stepwise", "criterion": "bic", "forbid": "B:C"}, {"search": "overlap"}],
)
def test_a_search_is_repeated_in_each_replication(search):
    rules, chosen = {key: value for key, value in search.items() if key != "search"}, set()

    def selected(table):
        result = mse.select(table, search["search"], **rules)
        chosen.add(result.model)
        return result

    scenario = Scenario(1000, [0.2, 0.15, 0.15], odds_ratios={"A:B": 2})
    rows = run(Study(scenario, search, ["gc", selected], replications=12), rng=1)
    assert rows.loc[0, FIGURES].tolist() == pytest.approx(rows.loc[1, FIGURES].tolist())
    assert len(chosen) > 1
    assert any("chosen model's own interval" in note for note in rows.attrs["notes"])


@pytest.mark.parametrize("search", ["all", "stepwise", "overlap"])
def test_empty_tables_stop_no_search_and_reach_no_function(search):
    study = Study(Scenario(2, 0.1, lists=3), search, ["ml", "ac", lambda table: 1 / table.observed], replications=200)
    rates = run(study, rng=1)["failure_rate"]
    assert rates[2] == pytest.approx(0.9**6, abs=4 * math.sqrt(0.25 / 200))
    assert rates[0] >= rates[2]


def test_a_grid_varies_its_parameters_and_names_them():
    grid = {"size": [20_000], "p2": {"from": 0.1, "to": 0.5, "count": 3}, "A:B": [1, 2]}
    rows = run(
        Study(
            {"mine": Scenario(5, [0.4, 0.9])}, "IND", ["gc", lambda table: table.observed], grid=grid, replications=40
        ),
        rng=1,
    )
    assert list(rows.columns[:8]) == ["study", "scenario", "N", "p2", "A:B", "model", "formula", "estimator"]
    seen = rows[(rows["estimator"] == "custom") & (rows["A:B"] == 1)]
    assert seen["p2"].tolist() == [0.1, 0.3, 0.5]
    assert seen["ratio_mean"].tolist() == pytest.approx([0.46, 0.58, 0.7], abs=0.003)
    # An odds ratio of 2 that is ignored halves the estimate of the unseen.
    fitted, seen = (rows.loc[rows["A:B"] == 2, "ratio_mean"].to_numpy()[start::2] for start in (0, 1))
    assert fitted == pytest.approx(seen + (1 - seen) / 2, abs=0.01)


def test_a_grid_ties_the_lists_of_a_population_like_mine():
    mine = Scenario.from_result(mse.fit(mse.Table.from_totals(5000, 4000, 1000), "IND", "ml"))
    rows = run(Study(mine, grid={"odds_ratio": [1, 3]}), rng=1)
    # With totals of 5,000 and 4,000 among 20,000, an odds ratio of 3 means m(11,000 + m) = 3(5,000 - m)(4,000 - m).
    overlaps = np.array([1000, min(np.roots([2, -38_000, 60_000_000]))])
    assert (np.abs(rows["mean"] - 5000 * 4000 / overlaps) < 4 * rows["mc_error"]).all()


def test_a_grid_breaks_an_assumption_by_the_known_amount():
    rows = run(Study(Population(5000), grid={"missed_links": [0, 0.1, 0.2]}, replications=100), rng=1)
    assert (np.abs(rows["mean"] - 5000 / np.array([1, 0.9, 0.8])) < 4 * rows["mc_error"]).all()


def test_a_scenario_keeps_its_draws_whatever_else_the_study_holds():
    alone = run(Study({"x": TWO}, replications=1100), rng=1)
    crowded = run(Study({"y": TWO, "x": TWO}, "IND", ["ml", "gc", lambda table: 1], replications=1100), rng=1)
    assert crowded.loc[4, FIGURES].tolist() == pytest.approx(alone.loc[0, FIGURES].tolist(), rel=1e-9)
    assert crowded.loc[1, "mean"] != pytest.approx(alone.loc[0, "mean"])
    assert run(Study({"x": TWO}, replications=1100), rng=2).loc[0, "mean"] != alone.loc[0, "mean"]


def test_no_block_of_draws_repeats_another():
    _, counts = spied(Scenario(10**9, [0.2, 0.2]), [])
    assert np.unique(counts, axis=1).shape == (3, 1500)


def test_a_run_without_a_seed_says_which_it_took():
    first, second = run(Study(TWO)), run(Study(TWO))
    assert first.attrs["seed"] != second.attrs["seed"]
    assert run(Study(TWO), rng=first.attrs["seed"]).equals(first)
    assert run(Study(TWO, seed=first.attrs["seed"])).equals(first)
    assert run(Study(TWO), rng=np.random.default_rng(1)).equals(run(Study(TWO), rng=np.random.default_rng(1)))


def test_one_seed_gives_one_result_on_any_workers():
    people = Population(200, effects=[Effect("age", lambda age: -0.02 * age)])
    studies = [
        Study([TWO, THREE], "IND", ["ml", "ac"], replications=9000, failures="replace", name="tables"),
        Study(people, "IND", ["gc", OnPeople(lambda people: len(people))], replications=60, name="people"),
    ]
    alone = run(studies, rng=1)
    for make in (lambda: open_executor(2), lambda: ThreadPoolExecutor(3)):
        with make() as executor:
            pd.testing.assert_frame_equal(run(studies, rng=1, executor=executor), alone, check_exact=True)


def test_a_new_estimator_is_offered_with_no_edit(monkeypatch):
    monkeypatch.setitem(registered, "new", Estimator("new", "New", lambda problem: np.ones((1, 1))))
    rows = run(Study([TWO, THREE], "IND", "all", replications=5), rng=1)
    assert rows.groupby("scenario")["estimator"].agg(" ".join).tolist() == [
        "ml chapman bailey eb rl gc ac new",
        "ml eb rl gc ac new",
    ]


def test_an_estimator_is_skipped_with_a_warning_where_it_does_not_apply():
    with pytest.warns(mse.MSEWarning, match="bailey is skipped in the scenarios three: it is for two lists"):
        rows = run(Study({"three": THREE, "two": TWO}, "IND", "bailey", replications=5), rng=1)
    assert rows["scenario"].tolist() == ["two"]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda table: 1 / 0, "scenario 1: The estimator custom failed in replication 1: ZeroDivisionError"),
        (lambda table: mse.fit(table, "INF"), "Unknown model 'INF'"),
        (lambda table: "12", "It returned str"),
        (lambda table: None, "It returned NoneType"),
        (lambda table: (1, 2), "It returned tuple"),
    ],
)
def test_a_broken_function_stops_the_study_and_is_no_failure(function, message):
    with pytest.raises(mse.MSEError, match=message):
        run(Study(TWO, "IND", function), rng=1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scenarios": []}, "No scenario"),
        ({"scenarios": [100]}, "give a Scenario or a Population"),
        ({"models": "2PD"}, "scenario 1: The model 2PD cannot be identified"),
        ({"models": ["IND", "IND"]}, "comes twice"),
        ({"models": {"search": "all", "criterium": "bic"}}, "Did you mean 'criterion'"),
        ({"scenarios": Scenario(99, lists=7), "models": "all"}, "This search has"),
        ({"scenarios": Scenario(99, odds_ratios={"A:B": 2}), "models": "correct"}, "no correct model"),
        ({"scenarios": Population(99), "models": "correct"}, "need not follow any log-linear model"),
        ({"estimators": "chapmann"}, "Did you mean 'Chapman'"),
        ({"estimators": []}, "No estimator"),
        ({"scenarios": THREE, "estimators": ["gc", "chapman"]}, "chapman applies to no scenario: it is for two lists"),
        ({"estimators": OnPeople(len)}, "needs a population of people"),
        ({"estimators": lambda *anything: 1}, "Cannot tell which kind"),
        ({"estimators": [lambda table: 1, lambda table: 2]}, "Two estimators are called 'custom'"),
        ({"estimators": {"estimator": "gc", "covariates": "age"}}, "Only horvitz-thompson"),
        (
            {"scenarios": Population(99), "estimators": {"estimator": "horvitz-thompson", "covariates": "aeg"}},
            "Did you mean 'age'",
        ),
        ({"covariates": "sex"}, "no scenario has people"),
        ({"grid": {"p3": [0.1]}}, "Unknown grid parameter 'p3'"),
        ({"grid": {"p1": [0.5, 1.0]}}, "scenario 1 at p1 = 1: probabilities for A is 1.0"),
        ({"grid": {"size": {"from": 10, "to": 20, "count": 4}}}, "size in the grid is 13.3"),
        ({"grid": {"size": [10, 10]}}, "comes twice"),
        ({"grid": {"A:B": [2], "B:A": [3]}}, "Two parameters of the grid are called 'A:B'"),
        ({"grid": {"size": 10}}, "give a list of values"),
        ({"grid": {"size": range(1, 1001), "odds_ratio": range(1, 1001)}}, "1,000,000 points"),
        (
            {
                "scenarios": Scenario(99, strata=[{"group": {"x": 1}, "share": 1, "probabilities": 0.3}]),
                "grid": {"p1": [0.1]},
            },
            "a stratum has its own",
        ),
        ({"replications": 1}, "at least 2"),
        ({"failures": "ignore"}, "Unknown treatment of failures"),
        ({"interval": "profile"}, "Unknown interval"),
        ({"exact": True, "scenarios": THREE}, "two independent lists"),
        ({"exact": True, "estimators": "eb"}, "eb has no exact sum"),
        ({"exact": True, "estimators": {"gc": "eb"}}, "gc has no exact sum"),
        ({"exact": True, "models": "M0"}, "for the model IND"),
    ],
)
def test_a_study_that_cannot_run_is_refused_when_it_is_made(settings, message):
    with pytest.raises(mse.MSEError, match=f"(?i){message}"):
        Study(**{"scenarios": TWO} | settings)


def test_a_run_that_cannot_be_done_is_refused():
    for arguments, message in [
        ({"study": TWO}, "Give a Study"),
        ({"study": [Study(TWO), Study(TWO)]}, "Two studies are called 'study'"),
        ({"study": [Study(TWO, seed=1), Study(TWO, seed=2, name="other")]}, "different seeds"),
        ({"study": Study(TWO), "replications": 10**10}, "too many to hold"),
    ]:
        with pytest.raises(mse.MSEError, match=message):
            run(**arguments)


def test_settings_that_would_be_passed_over_are_refused():
    with pytest.raises(mse.MSEError, match="needs covariates of its own"):
        Study(Population(100), "IND", "horvitz-thompson")
    with pytest.raises(mse.MSEError, match="cannot replace them"):
        Study(TWO, "IND", "ml", exact=True, failures="replace")
