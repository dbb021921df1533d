"""Horvitz-Thompson, against closed forms, R, and synthetic populations of known size."""

import json
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import expit

import mse
from mse import MSEError, MSEWarning
from mse.methods.horvitz_thompson import gam
from mse.methods.horvitz_thompson.separation import limits
from mse.parallel import open_executor
from mse.simulation import Effect, Population

FIGURES = ["observed", "unobserved", "estimate", "se", "lower", "upper", "status"]
AGED = Population(4000, [0.45, 0.4], effects=[Effect("age", "linear", slope=-0.03, centre=40)])


def estimate(frame, covariates=None, n_resamples=0, **options):
    return mse.horvitz_thompson(frame, ["A", "B"], covariates, n_resamples=n_resamples, **options)


def persons(name="group", /, **cells):
    """Make a row for each person from the counts of 11, 10 and 01 in each group."""
    return expand(np.array(list(cells.values())), **{name: list(cells)})


def expand(counts, **covariates):
    cells = pd.DataFrame({name: np.repeat(values, 3) for name, values in covariates.items()})
    cells["A"], cells["B"] = np.tile([1, 1, 0], len(counts)), np.tile([1, 0, 1], len(counts))
    return cells.loc[cells.index.repeat(counts.ravel())].reset_index(drop=True)


def petersen(m, n10, n01):
    """Return the estimate and its classical variance."""
    n1, n2 = m + n10, m + n01
    return np.array([n1 * n2 / m, n1 * n2 * n10 * n01 / m**3])


def wavy():
    x = np.arange(80)
    p, q = expit(-1 + 2 * np.exp(-(((x - 30) / 15) ** 2))), expit(0.5 - 0.03 * x + 0.6 * np.sin(x / 9))
    counts = [
        100 * p * q + 1.5 * np.sin(7 * x) + 1.5,
        100 * p * (1 - q) + 3 * np.sin(11 * x),
        100 * (1 - p) * q + 3 * np.sin(5 * x),
    ]
    return expand(np.round(counts).astype(int).T, x=x, g=x % 2, h=x // 30)


def test_without_covariates_it_is_lincoln_petersen():
    result = estimate(persons(all=[20, 60, 40]))
    assert (result.observed, result.status, result.model, result.notes) == (120, "ok", "1", ())
    assert [result.estimate, result.se**2] == pytest.approx(petersen(20, 60, 40), rel=1e-12)
    factor = np.exp(stats.norm.ppf(0.95) * np.sqrt(1 / 20 + 1 / 60 + 1 / 40 + np.log(1 + 1 / 120)))
    assert result.interval(confidence_level=0.9) == pytest.approx((120 + 120 / factor, 120 + 120 * factor))


def test_one_categorical_covariate_sums_the_strata():
    cells = {"a": [20, 60, 40], "b": [11, 7, 90], "c": [300, 1, 2]}
    result = estimate(persons(**cells), "group")
    parts = np.array([petersen(*counts) for counts in cells.values()])
    assert [result.estimate, result.se**2] == pytest.approx(parts.sum(axis=0), rel=1e-12)
    assert result.probabilities["estimate"].tolist() == pytest.approx(parts[:, 0])
    assert result.probabilities.loc[0, ["on_A", "on_B", "seen"]].tolist() == pytest.approx([1 / 3, 1 / 4, 1 / 2])


def test_a_line_through_two_values_sums_their_strata_too():
    result = estimate(expand(np.array([[20, 60, 40], [11, 7, 90]]), x=[0.5, 7.25]), "x")
    assert result.model == "s(x)"
    assert [result.estimate, result.se**2] == pytest.approx(petersen(20, 60, 40) + petersen(11, 7, 90), rel=1e-8)


def test_it_agrees_with_r():
    # R, on the counts of wavy(): sum(n / (1 - (1 - a) * (1 - b))), where a and b are the fitted values of
    # glm(cbind(n11, n01) ~ factor(g) + factor(h), binomial) and of the same with n10 ...
    assert estimate(wavy(), ["g", "h"]).estimate == pytest.approx(7754.67330218, rel=1e-8)
    # ... and of mgcv 1.8-41's gam(cbind(n11, n01) ~ s(x, bs = "bs"), binomial, method = "REML"). Its knots differ.
    result = estimate(wavy(), "x")
    assert result.observed == 5211
    assert result.estimate == pytest.approx(7707.98847728, rel=1e-3)
    chances = result.probabilities.set_index("x").loc[[0, 30, 60]]
    assert chances["on_A"].tolist() == pytest.approx([0.29515147, 0.72316554, 0.31272135], abs=0.005)
    assert chances["on_B"].tolist() == pytest.approx([0.68111999, 0.38849008, 0.28527505], abs=0.005)


@pytest.mark.parametrize("covariates", [["x"], ["x", "g", "z"]])
def test_the_additive_model_is_statsmodels_fit_at_the_same_penalties(covariates, monkeypatch):
    from statsmodels.gam.generalized_additive_model import GLMGam
    from statsmodels.gam.smooth_basis import GenericSmoothers, UnivariateGenericSmoother
    from statsmodels.genmod.families import Binomial

    models, fit = [], gam.PenalisedLogistic.fit
    monkeypatch.setattr(gam.PenalisedLogistic, "fit", lambda model: models.append(model) or fit(model))
    estimate(wavy().assign(z=lambda frame: frame.x * 7 % 31), covariates)
    assert len(models) == 2
    for model in models:
        coefficients, covariance, df = fit(model)
        penalties, matrix = model.choose_penalties()[0], model.matrix[model.rows]
        rows = np.zeros((len(matrix), len(model.blocks)))
        curves = [
            UnivariateGenericSmoother(rows[:, 0], matrix[:, block], None, None, np.eye(len(block)))
            for block in model.blocks
        ]
        # statsmodels penalises the log-likelihood, which is half the deviance.
        expected = GLMGam(
            model.outcomes,
            matrix[:, model.plain],
            GenericSmoothers(rows, curves),
            alpha=[penalties[block[0]] / 2 for block in model.blocks],
            family=Binomial(),
        ).fit(weights=model.weights, tol=1e-12)
        assert matrix @ coefficients == pytest.approx(matrix @ expected.params, abs=1e-6)
        assert np.diag(covariance) == pytest.approx(np.diag(expected.normalized_cov_params), rel=1e-5)
        assert 2 < df < matrix.shape[1] - 1


def test_units_order_and_the_order_of_the_lists_change_nothing():
    frame = wavy()
    expected = estimate(frame, ["x", "g"])
    other = frame.assign(x=1e9 - 365.25 * frame.x, g=frame.g.map({0: "z", 1: "a"})).sample(frac=1, random_state=1)
    found = mse.horvitz_thompson(other, ["B", "A"], ["g", "x"], n_resamples=0)
    assert [found.estimate, found.se] == pytest.approx([expected.estimate, expected.se], rel=1e-6)


def test_counts_and_tables_give_what_persons_give():
    frame = wavy()
    expected = estimate(frame, "x").estimate
    counted = frame.groupby(["A", "B", "x"]).size().reset_index(name="n")
    assert estimate(counted, "x", count="n").estimate == pytest.approx(expected)
    table = mse.Table.from_frame(frame, lists=["A", "B"], covariates=["x", "g"])
    assert mse.horvitz_thompson(table, covariates="x", n_resamples=0).estimate == pytest.approx(expected)
    assert mse.horvitz_thompson(table, n_resamples=0).model == "s(x) + g"


def test_it_repairs_petersen_where_capture_bends_with_covariates():
    population = Population(
        30_000,
        [0.25, 0.2],
        covariates={"need": stats.norm()},
        effects=[
            Effect("age", "bump", height=[1.5, 2], centre=[35, 45], width=15),
            Effect("need", "quadratic", curvature=0.3),
            Effect("sex", "levels", shifts={"male": 0.5}),
        ],
    )
    frame = population.frame(1)
    ignoring = estimate(frame)
    assert ignoring.estimate < 30_000 - 10 * ignoring.se
    result = estimate(frame, ["age", "need", "sex"])
    assert result.model == "s(age) + s(need) + sex"
    assert result.se < 400
    assert result.estimate == pytest.approx(30_000, abs=3 * result.se)


def test_the_standard_error_and_its_interval_hold_over_repeated_populations():
    results = [estimate(AGED.frame(seed, covariates="age"), continuous="age") for seed in range(120)]
    errors = np.array([result.estimate - AGED.size for result in results])
    assert abs(errors.mean()) < 0.01 * AGED.size
    assert np.mean([result.se for result in results]) == pytest.approx(errors.std(), rel=0.2)
    assert sum(lower <= AGED.size <= upper for lower, upper in (result.interval() for result in results)) >= 108


def test_binning_many_values_barely_moves_the_estimate(monkeypatch):
    population = Population(5000, covariates={"x": stats.norm()}, effects=[Effect("x", "linear", slope=0.7)])
    frame = population.frame(1)
    binned = estimate(frame, "x")
    monkeypatch.setattr("mse.methods.horvitz_thompson.additive_design._STEPS", 10**6)
    assert binned.estimate == pytest.approx(estimate(frame, "x").estimate, abs=0.1 * binned.se)


def test_the_bootstrap_resamples_the_unobserved_too():
    # The lists see 96%. With the number seen held fixed, the spread would be 58% of this.
    result = estimate(persons(all=[640, 160, 160]), n_resamples=2000, rng=1)
    assert result.estimates.std() == pytest.approx(np.sqrt(petersen(640, 160, 160)[1]), rel=0.06)
    assert result.interval() == pytest.approx(np.quantile(result.estimates, [0.025, 0.975]))
    assert result.interval("log") != result.interval()


def test_one_seed_gives_one_interval_on_any_number_of_workers():
    frame = AGED.frame(1)
    alone = estimate(frame, "age", 25, rng=7)
    assert len(set(alone.estimates)) == 25
    assert alone.estimates.std() == pytest.approx(alone.se, rel=0.5)
    with open_executor(2) as processes, ThreadPoolExecutor(3) as threads:
        for executor in (processes, threads):
            assert estimate(frame, "age", 25, rng=7, executor=executor).estimates.tolist() == alone.estimates.tolist()
    assert estimate(frame, "age", 25, rng=8).interval() != alone.interval()


def test_infinite_resamples_stay_in_the_interval():
    result = estimate(persons(all=[2, 30, 30]), n_resamples=400, rng=1)
    infinite = np.isinf(result.estimates).sum()
    assert infinite / 400 == pytest.approx(np.exp(-2), abs=0.05)
    assert result.interval()[1] == np.inf
    assert any(f"{infinite} of 400 horvitz-thompson resamples were infinite" in note for note in result.notes)
    assert "share only 2 people" in result.notes[0]


@pytest.mark.parametrize(
    ("counts", "status", "total", "message"),
    [
        ([0, 5, 7], "infinite", np.inf, r"infinite for 12 people \(group odd\)"),
        ([0, 5, 0], "undetermined", np.nan, r"undetermined: for 5 people \(group odd\)"),
        ([4, 5, 0], "ok", 249, r"The number unseen comes out as zero for 9 people \(group odd\)"),
    ],
)
def test_a_level_with_empty_cells_gets_its_status(counts, status, total, message):
    with pytest.warns(MSEWarning, match=message):
        result = estimate(persons(usual=[20, 60, 40], odd=counts), "group", 20, rng=1)
    assert result.status == status
    assert result.estimate == pytest.approx(total, nan_ok=True)
    assert np.isnan([result.se, *result.interval()]).all() == (status != "ok")
    assert status == "ok" or status in result.summary()


@pytest.mark.parametrize(
    ("marks", "status"), [(["10", "01"], "infinite"), (["10"], "undetermined"), (["11", "10"], "ok")]
)
def test_a_level_keeps_its_status_beside_a_curve(marks, status):
    frame = wavy().assign(group="usual")
    rows = [{"A": int(a), "B": int(b), "x": x, "group": "odd"} for a, b in marks for x in (10, 35, 70)]
    # One more, at a value that nobody else in the level has.
    rows.append({"A": 1, "B": 0, "x": 50, "group": "odd"})
    result = estimate(pd.concat([frame[["A", "B", "x", "group"]], pd.DataFrame(rows)]), ["x", "group"])
    assert result.status == status
    if status == "ok":
        assert result.probabilities.query("group == 'odd'")["seen"].tolist() == [1, 1, 1, 1]


def test_one_list_inside_the_other_has_status_zero():
    frame = wavy().query("A == 1")
    result = mse.horvitz_thompson(mse.Table(("A", "B"), [[9, 4, 0], [3, 8, 0]], ("x",), ((0.5,), (1.5,))))
    assert (result.status, result.estimate) == ("zero", 24)
    assert (estimate(frame, "x").status, estimate(frame, "x").estimate) == ("zero", len(frame))


def test_a_covariate_that_separates_the_lists_gives_no_huge_number():
    counts = np.array([[5, 0, 0]] * 15 + [[0, 4, 3]] * 15)
    result = estimate(expand(counts, x=np.arange(30) / 4), "x")
    assert (result.status, result.estimate) == ("infinite", np.inf)


def test_limits_agree_with_linear_programmes():
    rng = np.random.default_rng(1)
    kinds = set()
    for _ in range(60):
        matrix = np.column_stack([np.ones(9), rng.integers(2, size=(9, 2)), rng.integers(4, size=9)])
        on, off = rng.poisson(0.5, size=(2, 9))
        receding = np.vstack([-matrix[on > 0], matrix[off > 0]])
        expected = []
        for row in matrix:
            falls, rises = (
                optimize.linprog(sign * row, receding, np.zeros(len(receding)), bounds=(-1, 1)).fun < -1e-7
                for sign in (1, -1)
            )
            expected.append([[0, np.inf], [-np.inf, np.nan]][int(falls)][int(rises)])
        np.testing.assert_array_equal(limits(matrix, on, off)[0], expected)
        kinds.update(map(str, expected))
    assert len(kinds) == 4


def test_a_fit_that_fails_is_undetermined(monkeypatch):
    def fail(*arguments, **options):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(gam.np.linalg, "solve", fail)
    with pytest.warns(MSEWarning, match="did not converge"):
        assert estimate(wavy(), "x").status == "undetermined"


def test_a_few_tiny_probabilities_get_a_warning():
    # The 81 stand for 1,681 of 3,281.
    with pytest.warns(MSEWarning) as caught:
        result = estimate(persons(usual=[400, 400, 400], rare=[1, 40, 40]), "group")
    assert "dominate the estimate: 81 people (group rare), out of 1,281 seen, stand for 51%" in str(caught[0].message)
    assert "fewer than 10 people on both lists" in str(caught[1].message)
    assert result.notes[:2] == tuple(str(warning.message) for warning in caught)


def test_small_but_even_probabilities_get_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert estimate(persons(a=[30, 900, 900], b=[40, 900, 800]), "group").notes == ()
        assert estimate(AGED.frame(1), continuous="age").notes == ()


def test_kinds_are_inferred_shown_and_can_be_settled():
    frame = wavy().assign(year=lambda rows: 2015 + rows.x // 10)
    assert estimate(frame, "year").model == "year"
    assert estimate(frame, continuous="year").model == "s(year)"
    assert any("taken as continuous" in note for note in estimate(frame, "x").notes)
    assert "smooth curve in x (0 to 79)" in estimate(frame, "x").summary()
    assert estimate(frame, categorical="x").model == estimate(frame.astype({"x": "category"}), "x").model == "x"
    assert estimate(frame.astype({"x": str}), "x").estimate == pytest.approx(estimate(frame, "x").estimate)


def test_a_code_for_unknown_is_pointed_out():
    frame = wavy()
    frame.loc[::50, "x"] = 999
    assert any("between 79 and 999" in note for note in estimate(frame, "x").notes)


@pytest.mark.parametrize("kind", ["continuous", "categorical"])
def test_blank_covariates_are_a_category_unless_dropped(kind):
    known = wavy()[["A", "B", "x"]]
    frame = pd.concat([known, persons(all=[20, 60, 40]).assign(x=np.nan)[["A", "B", "x"]]], ignore_index=True)
    alone = estimate(known, **{kind: "x"})
    kept, dropped = (estimate(frame, **{kind: "x"}, drop_missing=drop) for drop in (False, True))
    assert kept.estimate == pytest.approx(alone.estimate + 240, rel=1e-5)
    assert dropped.estimate == pytest.approx(alone.estimate)
    for result in (kept, dropped):
        assert any("120" in note and "blank" in note for note in result.notes)


def test_na_among_numbers_is_blank(run):
    frame = pd.concat([wavy(), persons(all=[20, 60, 40])])[["A", "B", "x"]]
    alone = estimate(wavy(), "x").estimate
    arguments = ["horvitz-thompson", "-", "--covariates=x", "--continuous=x", "--interval=log", "--format=json"]
    for extra, total, note in [([], alone + 240, "'NA' was read as blank"), (["--drop-missing"], alone, "120 people")]:
        found = json.loads(run(*arguments, *extra, stdin=frame.to_csv(index=False, na_rep="NA")).stdout)
        assert found["estimates"][0]["estimate"] == pytest.approx(total, rel=1e-5)
        assert [note in text for text in found["notes"]] == [True]


def test_the_result_is_immutable_and_pickles():
    result = estimate(wavy(), ["x", "g"], 10, rng=1)
    again = pickle.loads(pickle.dumps(result))
    assert again.summary() == result.summary()
    assert again.probabilities["estimate"].sum() == pytest.approx(result.estimate)
    assert list(result.tidy()) == ["model", "estimator", *FIGURES]
    assert "<table" in result._repr_html_()
    result.estimates[:] = 0
    assert result.interval() == again.interval()
    with pytest.raises(FrozenInstanceError):
        result.estimate = 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda frame: mse.horvitz_thompson(frame.assign(C=frame.g), ["A", "B", "C"]), "takes two lists"),
        (lambda frame: mse.horvitz_thompson("people.csv"), "mse.read_table"),
        (lambda frame: estimate(frame, "xx"), "Did you mean 'x'"),
        (lambda frame: estimate(frame, continuous="x", categorical="x"), "both continuous and categorical"),
        (lambda frame: estimate(frame.assign(x=frame.x.astype(str).replace("79", "79+")), "x"), r"holds '79\+'"),
        (lambda frame: estimate(frame.assign(x=frame.x.replace(79, np.inf)), "x"), "inf"),
        (lambda frame: estimate(frame.assign(x=(frame.x * 50).map("{:,}".format)), "x"), "thousands or decimals"),
        (lambda frame: estimate(frame.assign(g="a"), continuous="g"), "should hold numbers"),
        (lambda frame: estimate(frame.assign(g=frame.index % 300), "x", categorical="g"), "g brings the most"),
        (lambda frame: estimate(frame, n_resamples=-1), "n_resamples is -1"),
        (lambda frame: estimate(frame).interval("bootstrap"), "no resamples"),
        (lambda frame: estimate(frame).interval("wald"), "Unknown interval"),
        (lambda frame: estimate(frame).interval(confidence_level=95), "confidence level"),
        (lambda frame: mse.horvitz_thompson(mse.Table.from_totals(8, 6, 2), count="n"), "count cannot change"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(MSEError, match=message):
        call(wavy())


def test_the_command_prints_the_json_of_the_interface(run, tmp_path):
    frame = wavy()
    frame.to_csv(tmp_path / "people.csv", index=False)
    arguments = ["horvitz-thompson", tmp_path / "people.csv", "--lists", "A,B", "--continuous", "x", "--resamples", 20]
    found = json.loads(run(*arguments, "--seed", 3, "--format", "json", "--details").stdout)
    (record,) = found["estimates"]
    assert list(record) == ["model", "estimator", "group", *FIGURES]
    assert found["settings"] == {"interval": "bootstrap", "confidence_level": 0.95, "resamples": 20, "seed": 3}
    assert (record["group"], record["observed"], record["status"]) == ({}, 5211, "ok")
    assert record["estimate"] == pytest.approx(7707.98847728, rel=1e-3)
    assert (record["lower"], record["upper"]) == pytest.approx(estimate(frame, "x", 20, rng=3).interval())
    assert len(found["probabilities"]) == 80
    text = run(*arguments).stdout
    assert run(*arguments, "--seed", text.rpartition("seed ")[2].strip(".\n")).stdout == text


def test_the_command_reads_a_file_as_an_office_saves_it(run, tmp_path):
    frame = wavy()
    marks = {name: frame[name].map({1: "ja", 0: "nee"}) for name in "AB"}
    saved = pd.DataFrame({**marks, "leeftijd": frame.x + 0.5, "Policía": frame.g.map({0: "NA", 1: "oost"})})
    saved.to_csv(tmp_path / "mensen.csv", index=False, sep=";", decimal=",", encoding="cp1252")
    options = ["--lists", "A,B", "--covariates", "leeftijd,Policía", "--interval", "log", "--format", "json"]
    (record,) = json.loads(run("horvitz-thompson", tmp_path / "mensen.csv", *options).stdout)["estimates"]
    assert record["estimate"] == pytest.approx(estimate(frame, ["x", "g"]).estimate)


def test_the_command_exits_0_without_an_estimate_and_2_on_bad_input(run):
    text = persons(usual=[20, 60, 40], odd=[0, 5, 7]).to_csv(index=False)
    done = run("horvitz-thompson", "-", "--covariates", "group", "--format", "json", stdin=text)
    (record,) = json.loads(done.stdout)["estimates"]
    assert (done.exit_code, record["status"], record["estimate"], record["upper"]) == (0, "infinite", None, None)
    refused = run("horvitz-thompson", "-", "--continuous", "group", stdin=text)
    assert refused.exit_code == 2
    assert "'group' should hold numbers" in refused.stderr


def few_children(seed, chances):
    rng = np.random.default_rng(seed)
    age = rng.integers(0, 90, 10_000)
    frame = pd.DataFrame({name: rng.random(10_000) < np.where(age < 18, p, 0.5) for name, p in chances.items()})
    return frame.astype(int).assign(age=age)[frame.any(axis=1)]


@pytest.mark.filterwarnings("ignore::mse.MSEWarning")
def test_a_sharp_bend_is_not_smoothed_into_a_line():
    # R's mgcv gives 10,808 with its own splines, and a straight line about 8,200.
    result = estimate(few_children(10, {"A": 0.03, "B": 0.03}), continuous="age")
    assert result.estimate == pytest.approx(10_808, rel=0.05)


def test_an_age_group_that_one_list_does_not_cover_is_named():
    with pytest.warns(MSEWarning, match="Nobody is on both lists among .*age 0 to 17"):
        estimate(few_children(1, {"A": 0, "B": 0.2}), continuous="age")


def test_a_misspelt_option_is_named():
    with pytest.raises(MSEError, match="Did you mean 'continuous'"):
        estimate(wavy(), continous="x")


def test_the_command_gives_groups_that_are_the_strata_of_petersen(run, tmp_path):
    cells = {"a": [40, 120, 80], "b": [110, 70, 300], "c": [30, 20, 0]}
    persons(**cells).to_csv(tmp_path / "people.csv", index=False)
    command = ["horvitz-thompson", tmp_path / "people.csv", "--lists", "A,B", "--by", "group", "--seed", 1]
    by_log, by_bootstrap = (
        json.loads(run(*command, "--interval", interval, "--format", "json").stdout)["estimates"]
        for interval in ("log", "bootstrap")
    )
    assert [record["group"] for record in by_log] == [{}, *({"group": name} for name in cells)]
    for name, record, resampled in zip("ab", by_log[1:], by_bootstrap[1:], strict=False):
        assert [record["estimate"], record["se"] ** 2] == pytest.approx(petersen(*cells[name]))
        for limit in ("lower", "upper"):
            assert resampled[limit] == pytest.approx(record[limit], abs=0.6 * record["se"])
    assert (by_log[3]["status"], by_log[3]["estimate"]) == ("zero", 50)
    text = run(*command).stdout
    assert "50 to 50" not in text
    assert "Use the log interval" not in text


def test_groups_under_a_curve_add_up_and_their_intervals_hold():
    held = []
    for seed in range(60):
        people = AGED.frame(rng=seed, everyone=True)
        result = estimate(people[(people.A + people.B) > 0], ["age", "sex"])
        groups = result.by("sex").set_index("sex")
        assert groups["estimate"].sum() == pytest.approx(result.estimate)
        held += [groups.lower[sex] <= size <= groups.upper[sex] for sex, size in people.sex.value_counts().items()]
    assert 0.9 <= np.mean(held) < 1
