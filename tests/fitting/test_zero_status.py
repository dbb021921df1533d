"""Intervals and tests on sparse tables, where the usual ones mislead."""

import json
import math
import re

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import mse
from mse import MSEWarning
from mse.design.blocks import named_design
from mse.notes import Kind
from tests.shared import invented

# Counts, the model, and the upper limits of the profile and of the default interval, from a separate implementation.
ZERO = [
    ([0, 8, 2, 19, 7, 198, 13], "SAT", 254.22, 2044.47),
    ([0, 3, 1, 33, 3, 35, 10], "SAT", 92.83, 10904.59),
    ([20, 60, 0], "IND", 82.12, 86.14),
]
FIRST, SECOND, SOUND = ZERO[0][0], ZERO[1][0], [28, 21, 17, 69, 18, 55, 63]
NO_A_AND_B = [0, 0, 0, 0, 1, 8, 10, 16, 2, 10, 18, 38, 10, 47, 20]
LIMITS = ["lower", "upper"]


def write(counts, tmp_path):
    invented(counts).to_frame().to_csv(tmp_path / "table.csv", index=False)
    return str(tmp_path / "table.csv")


@pytest.mark.parametrize("estimator", ["ml", "gc", "ac"])
@pytest.mark.parametrize(("counts", "model", "profile", "upper"), ZERO)
def test_every_route_gives_the_same_interval(counts, model, profile, upper, estimator):
    table, expected = invented(counts), pytest.approx([sum(counts), upper], abs=0.006)
    result = mse.fit(table, model, estimator)
    assert (result.status, result.interval()) == ("zero", expected)
    for models in ([model], "all"):
        assert mse.compare(table, models, estimator).set_index("label").loc[model, LIMITS].tolist() == expected
    assert (
        mse.select(table, estimator=estimator).selection.models.set_index("label").loc[model, LIMITS].tolist()
        == expected
    )
    many = mse.fit_many(table, [counts, np.add(counts, 1), counts], model, estimator)
    assert many.loc[0, LIMITS].tolist() == many.loc[2, LIMITS].tolist() == expected
    with pytest.warns(MSEWarning, match="highest with nobody unseen.*Use the log interval"):
        assert result.interval("profile") == pytest.approx([sum(counts), profile], abs=0.006)


@pytest.mark.parametrize(("counts", "estimator"), [([500, 3, 0], "ml"), ([20, 1, 5], "bailey"), ([20, 60, 0], "ml")])
def test_the_limit_is_the_larger_of_two_and_two_lists_give_it_too(counts, estimator):
    result = mse.fit(invented(counts), "IND", estimator)
    both, first, second = counts
    # Given m0, the best fit moves the same amount out of the cell 11 and into the other two.
    amounts = np.linspace(1e-6, 12, 400_001)
    fall = stats.poisson.logpmf(counts, counts).sum() - stats.poisson.logpmf(
        counts, np.add(counts, np.outer(amounts, [-1, 1, 1]))
    ).sum(axis=1)
    amount = amounts[fall < stats.chi2.ppf(0.95, 1) / 2][-1]
    poisson = (first + amount) * (second + amount) / (both - amount)
    unseen = max(poisson, result.interval("profile")[1] - sum(counts))
    assert result.interval()[1] - sum(counts) == pytest.approx(unseen, rel=1e-4)
    assert mse.two_lists.estimate(both + first, both + second, both, estimator=estimator).interval() == pytest.approx(
        result.interval()
    )


def test_groups_of_such_strata_add_their_limits():
    result = mse.fit(invented([FIRST, SECOND]), "SAT")
    assert result.by("town")["upper"].tolist() == pytest.approx([2044.47, 10904.59], abs=0.006)
    assert result.interval() == pytest.approx([247 + 85, 2044.47 + 10904.59], abs=0.012)
    many_towns = mse.fit(invented([FIRST] * 150 + [SOUND]), "SAT").by("town")
    assert many_towns["upper"][:150].tolist() == pytest.approx([2044.47] * 150, abs=0.006)


def test_an_empty_town_that_shares_list_effects_has_a_limit():
    result = mse.fit(invented([SOUND, [0] * 7]), "A + B + C + town", "ml")
    lower, upper = result.by("town").loc[1, LIMITS]
    # The largest Poisson likelihood with that many unseen in the empty town, by statsmodels with an offset.
    design, counts = named_design(result.table, result.fit.model), result.table.counts.ravel()
    empty = design.pop("town[T.town1]")
    design["Intercept"] -= empty
    held = sm.GLM(counts, design, sm.families.Poisson(), offset=empty * np.log(upper)).fit()
    assert (lower, held.deviance - result.deviance) == (0, pytest.approx(stats.chi2.ppf(0.95, 1)))


def test_the_range_of_a_group_reaches_its_limit():
    result = mse.select(invented([FIRST, np.multiply(SOUND, 3)]), "all")
    assert result.selection.models.query("supported")["label"].tolist() == ["SAT"]
    assert result.by("town").loc[0, ["range_lower", "range_upper"]].tolist() == pytest.approx([247, 2044.47], abs=0.006)


def test_the_test_of_fit_leaves_out_cells_that_are_fitted_at_zero():
    result = mse.fit(invented(NO_A_AND_B), "A*B + C + D")
    assert (result.df, result.test_df, round(result.deviance, 2), round(result.p_value, 3)) == (9, 6, 15.96, 0.014)
    assert any(note.kind is Kind.MODEL_FIT and "on 6 df, p = 0.014" in note for note in result.notes)
    assert "on 6 df" in result.describe(0.95)[-1]
    assert mse.fit(invented([NO_A_AND_B, np.arange(1, 16), [0] * 15]), "A*B + C + D").test_df == 6 + 9
    shared = mse.fit(invented([NO_A_AND_B, np.multiply(NO_A_AND_B, 2), [0] * 15]), "A*B + C + D + town", "ml")
    assert shared.test_df == shared.glm.df_resid == 22 - 6


def test_a_model_that_fits_its_filled_cells_exactly_has_no_test():
    result = mse.fit(invented([0, 0, 5, 20, 7, 30, 40]), "1PD")
    assert (result.df, result.test_df) == (2, 1)
    result = mse.fit(invented([0, 0, 0, 20, 7, 30, 40]), "A*B + A*C")
    assert (result.df, result.test_df, np.isnan(result.p_value)) == (1, 0, True)
    assert any(note.kind is Kind.ASSUMPTION for note in result.notes)


def test_the_likelihood_ratio_leaves_them_out_too():
    table = invented(NO_A_AND_B)
    against_saturated = mse.likelihood_ratio_test(table, "A*B + C + D", "SAT")
    assert (against_saturated.df, round(against_saturated.p_value, 3)) == (6, 0.014)
    assert mse.likelihood_ratio_test(table, "IND", "A*B + C + D").df == 1
    only_empty_cells = mse.likelihood_ratio_test(table, "(A + B + C)**2 + D", "A*B*C + D")
    assert (only_empty_cells.df, np.isnan(only_empty_cells.p_value)) == (0, True)


def test_without_a_range_the_counts_support_no_figure(run, tmp_path):
    counts = [0, 0, 0, 1, 0, 44, 4]
    with pytest.warns(MSEWarning, match="cannot support a figure"):
        result = mse.select(invented(counts))
    assert result.summary().startswith("These counts cannot support a figure")
    assert "These counts cannot support a figure" in run("compare", write(counts, tmp_path)).stdout
    assert "The selected model gives no usable figure" in run("estimate", write(counts, tmp_path)).stdout


@pytest.mark.parametrize(
    ("counts", "interval", "limits"),
    [([1, 30, 20], "wald", "-99"), ([20, 60, 0], "bootstrap", "80 to 80"), ([20, 60, 0], "profile", "80 to 83")],
)
def test_text_offers_no_impossible_limits(counts, interval, limits, run, tmp_path):
    path = write(counts, tmp_path)
    commands = [["estimate", path, "--model", "IND"], ["compare", path]]
    if interval != "bootstrap":
        commands.append(["two-lists", path])
    for command in commands:
        text = " ".join(run(*command, "--lists", "A,B", "--interval", interval).stdout.split())
        assert limits not in text
        assert "not usable" in text
        assert "Use the log" in text


@pytest.mark.parametrize(
    ("counts", "estimator", "limits"), [(FIRST, "eb", "247 to 255"), ([1, 2, 1, 4, 28, 1, 37], "ml", "74 to 93")]
)
def test_a_profile_that_peaks_with_nobody_unseen_is_not_offered_under_any_status(
    counts, estimator, limits, run, tmp_path
):
    options = [write(counts, tmp_path), "--model", "SAT", "--estimator", estimator, "--interval", "profile"]
    (record,) = json.loads(run("estimate", *options, "--format", "json").stdout)["estimates"]
    assert (record["status"], f"{record['lower']:.0f} to {math.ceil(record['upper'])}") == ("ok", limits)
    run("report", *options, "--output", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    for text in (run("estimate", *options).stdout, run("compare", *options).stdout, page):
        assert limits not in text
        assert "not usable" in text
        assert "the log interval" in " ".join(text.split())


def sparse_tables(seed, n_tables):
    rng = np.random.default_rng(seed)
    for _ in range(n_tables):
        counts = rng.poisson(rng.choice([0.1, 1, 4, 30], size=(rng.choice([1, 1, 2]), rng.choice([3, 7, 7]))))
        counts[:, -1] += 1
        yield invented(counts if len(counts) > 1 else counts[0])


@pytest.mark.parametrize("interval", ["log", "wald", "bootstrap"])
def test_no_sparse_table_has_text_with_impossible_limits(interval, run, tmp_path):
    path, offered = tmp_path / "table.csv", 0
    for table in sparse_tables(1, 10):
        table.to_frame().to_csv(path, index=False)
        options = [path, "--lists", ",".join(table.lists), "--interval", interval, "--resamples", 20]
        for command in (["estimate"], ["estimate", "--model", "SAT"], ["compare", "--model", "IND,SAT"]):
            done = run(*command, *options)
            text = " ".join(done.stdout.replace(",", "").split())
            assert (done.exit_code, re.search(r"\bnan\b", text)) == (0, None)
            assert "not usable" not in text or "the log interval" in text
            # Odds ratios have decimals, and the span of all models' estimates is no interval.
            for lower, upper in re.findall(r"(?<!from) (-?\d+) to (\d+)\b(?!\.\d)", text):
                assert table.observed <= int(lower) < int(upper), text
                offered += 1
    assert offered > 15


@pytest.mark.parametrize("estimator", ["ml", "gc", "ac"])
def test_compare_and_fit_many_agree_with_fit_on_sparse_tables(estimator):
    figures, found = ["estimate", "se", *LIMITS], set()
    for table in sparse_tables(2, 20):
        ranked = mse.compare(table, "all", estimator)
        for _, row in ranked.iloc[[0, -1]].iterrows():
            result = mse.fit(table, row["model"], estimator)
            expected = pytest.approx(result.tidy().loc[0, figures].tolist(), rel=1e-6, nan_ok=True)
            assert row[figures].tolist() == expected
            many = mse.fit_many(table, [table.counts.ravel()], row["model"], estimator)
            assert many.loc[0, figures].tolist() == expected
            found.add(result.status)
    assert found >= {"ok", "zero"}


def test_a_group_in_which_nobody_was_seen_is_told_which_interval_to_use(run, tmp_path):
    options = ["--by", "town", "--model", "IND", "--interval", "bootstrap", "--resamples", 20]
    text = run("estimate", write([[0, 0, 0], [30, 14, 13]], tmp_path), *options).stdout
    assert "not usable" in text
    assert "Use the log interval" in " ".join(text.split())


def test_draws_of_no_width_warn_and_show_no_limits():
    draws = mse.bootstrap(invented([20, 60, 0]), "IND", n_resamples=200, rng=1)
    for ask in (draws.interval, lambda: draws.result.interval("bootstrap", n_resamples=200, rng=1)):
        with pytest.warns(MSEWarning, match="Use the log interval"):
            assert ask() == (80, 80)
    assert "lower" not in draws._repr_html_()
