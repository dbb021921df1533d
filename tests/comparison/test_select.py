import pickle

import numpy as np
import pytest
from scipy import stats

import mse
from tests.evidence import selection
from tests.evidence.validation import SEARCHES
from tests.shared import invented, printed, real_table, reference


@pytest.mark.parametrize(
    "row",
    [row for row in reference("published") if row["method"] in SEARCHES],
    ids=lambda row: row["table"] + row["method"],
)
def test_published_selections(row):
    table = real_table(row["table"])
    result = mse.select(table, estimator="ml", criterion="bic", **SEARCHES[row["method"]])
    assert result.model == mse.fit(table, row["model"]).model, row["source"]
    assert result.estimate == printed(row["value"]), row["source"]


@pytest.mark.parametrize(
    ("name", "method", "expected"),
    [
        ("uk_slavery_5", "stepwise", "12262.4"),
        ("uk_slavery_6", "stepwise", "12349.6"),
        ("kosovo", "stepwise", "10356.5"),
        ("western_us", "overlap", "2483.384"),
        ("new_orleans_8", "overlap", "1183.692"),
        ("uk_slavery_6", "overlap", "11417.991"),
    ],
)
def test_selections_of_the_methods(name, method, expected):
    assert mse.select(real_table(name), method, "ml", "bic").estimate == printed(expected)


def test_stepwise_can_stop_short():
    table = real_table("hepatitis_a_taiwan")
    assert mse.select(table, "stepwise", criterion="bic").model == mse.fit(table, "IND").model
    assert mse.select(table, "all", criterion="bic").model == mse.fit(table, "SAT").model


def test_the_estimator_does_not_sway_the_choice():
    table = real_table("downs_massachusetts")
    chosen = {name: mse.select(table, estimator=name) for name in ("ml", "eb", "gc")}
    assert len({result.model for result in chosen.values()}) == 1
    assert chosen["gc"].estimate == mse.fit(table, chosen["ml"].model).estimate
    assert chosen["gc"].selection.method == "stepwise"


def test_the_path_descends_to_the_chosen_model():
    result = mse.select(real_table("kosovo"), "stepwise")
    path = result.selection.path
    assert path["aic"].is_monotonic_decreasing
    assert (path["model"].iloc[0], path["model"].iloc[-1]) == ("EXH + ABA + OSCE + HRW", result.model)
    assert path["aic"].tolist() == pytest.approx([mse.fit(result.table, model).aic for model in path["model"]])


def test_the_overlap_path_holds_poisson_tail_probabilities():
    table = real_table("kosovo")
    step = mse.select(table, "overlap").selection.path.iloc[2]
    before = mse.select(table, "overlap").selection.path["model"][1]
    both = table.to_frame()[step["change"].split()[1].split(":")].all(axis=1).to_numpy()
    t, mean = table.counts[0, both].sum(), mse.fit(table, before).fitted[both].sum()
    assert step["p_value"] == pytest.approx(
        min(stats.poisson.cdf(t, mean), stats.poisson.sf(t - 1, mean)), rel=1e-6, abs=0
    )


def test_overlap_skips_a_pair_that_would_spoil_the_status():
    # Nobody is on A and B, or on B and C, so A:C would leave no overlap to estimate from.
    result = mse.select(invented([0, 0, 60, 100, 0, 300, 100]), "overlap", "ml")
    assert result.status == "ok"
    assert "A:C" not in result.model


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_range_and_average_follow_their_definitions(criterion):
    table = real_table("kosovo")
    selection, models = (
        mse.select(table, "all", criterion=criterion).selection,
        mse.compare(table, confidence_level=0.9),
    )
    near = models[models["aic"] <= models["aic"].min() + 4]
    assert selection.range(0.9) == pytest.approx((near["lower"].min(), near["upper"].max()))
    assert set(selection.models.query("supported")["model"]) == set(near["model"])
    m0 = models["estimate"] - 4400
    centre = models["weight"] @ np.log(m0)
    variance = models["weight"] @ ((models["se"] ** 2 - m0) / m0**2 + np.log(1 + 1 / m0) + (np.log(m0) - centre) ** 2)
    assert selection.average() == pytest.approx(4400 + np.exp(centre + np.array([0, -1, 1]) * 1.959964 * variance**0.5))


def test_the_summary_leads_with_the_range_and_labels_the_interval():
    result = pickle.loads(pickle.dumps(mse.select(real_table("kosovo"))))
    assert result.summary().startswith(f"Population: {int(result.selection.range()[0]):,} to")
    assert "if model right" in result.summary()
    assert result.tidy()["range_upper"][0] == result.selection.range()[1]


def test_stepwise_finds_the_terms_of_covariates():
    shares = np.array([[0.5, 0.3, 0.2], [0.15, 0.3, 0.2]])[:, None]
    marks = np.array([list(map(int, f"{number:03b}")) for number in range(7, 0, -1)])
    table = invented((20_000 * np.where(marks, shares, 1 - shares).prod(axis=2)).round())
    result = mse.select(table)
    assert result.model == "A + B + C + town + A:town"
    groups = result.by("town")
    near = [mse.fit(table, model).by("town") for model in result.selection.models.query("supported")["model"]]
    assert groups["range_lower"].to_numpy() == pytest.approx(np.min([one["lower"] for one in near], axis=0))
    assert groups["range_upper"].to_numpy() == pytest.approx(np.max([one["upper"] for one in near], axis=0))
    assert mse.select(table, forbid="A:town", force="B:C").model.count("A:town") == 0


def test_only_a_search_over_covariates_doubts_its_range():
    counts = [[240, 560, 360, 840, 240, 560, 360], [480, 1120, 360, 840, 240, 560, 360]]

    def doubts(table, method):
        return any("even the range" in note for note in mse.select(table, method).notes)

    assert doubts(invented(counts), "stepwise")
    assert not doubts(invented(counts), "all")
    assert not doubts(invented(counts[0]), "stepwise")


def test_each_part_selects_its_own_model():
    table = invented([[240, 560, 360, 840, 240, 560, 360], [480, 1120, 360, 840, 240, 560, 360]])
    frame = mse.fit_each(table, "town")
    assert frame["model"].tolist() == ["A + B + C", "A + B + C + A:B"]
    assert (frame["range_lower"] <= frame["lower"]).all()


@pytest.mark.parametrize("method", ["all", "stepwise", "overlap"])
def test_a_model_without_an_estimate_is_chosen_only_if_no_other_is_left(method):
    result = mse.select(invented([0, 0, 0, 40, 0, 30, 20]), method)
    assert result.model == "A + B + C"
    assert np.isnan([*result.selection.range(), *result.selection.average()]).all()
    assert "no range" in result.summary()


def test_coverage_after_selection():
    # An independent simulation of 1,500 runs, for BIC's choice, AIC's choice, the average and the range.
    expected, runs = np.array([0.04, 0.35, 0.63, 0.88]), 200
    covered, _ = selection.evidence(selection.SCENARIOS["Three lists, all odds ratios 1.5, N = 1,000"], runs, 0)
    error = np.sqrt(expected * (1 - expected) * (1 / 1500 + 1 / runs))
    assert (np.abs(covered[:4] - expected) < 4 * error).all(), covered


def test_a_choice_that_the_range_leaves_out_is_pointed_out():
    table = invented([60, 159, 152, 705, 113, 513, 412])
    said = {criterion: " ".join(mse.select(table, criterion=criterion).notes) for criterion in ("aic", "bic")}
    assert "the range leaves it out" in said["bic"]
    assert "the range leaves it out" not in said["aic"]


def test_a_lower_threshold_stops_the_overlap_search_sooner():
    table = real_table("downs_massachusetts")
    loose = mse.select(table, "overlap", threshold=0.3).selection.path
    assert loose["p_value"].max() > 0.02
    strict = mse.select(table, "overlap", threshold=loose["p_value"].max() * 0.99).selection.path
    assert strict["model"].tolist() == loose["model"][: loose["p_value"].idxmax()].tolist()
    assert loose["model"].iloc[-1] in set(mse.compare(table, "overlap", threshold=0.3)["model"])


@pytest.mark.parametrize(
    ("models", "threshold", "message"),
    [
        ("overlap", 0, "above 0 and below 1"),
        ("overlap", 1, "above 0 and below 1"),
        ("overlap", "low", "above 0 and below 1"),
        ("stepwise", 0.05, "for the overlap search"),
        ("IND", 0.05, "steer a search"),
    ],
)
def test_a_threshold_that_cannot_apply_is_refused(models, threshold, message):
    with pytest.raises(mse.MSEError, match=message):
        mse.compare(real_table("kosovo"), models, threshold=threshold)
