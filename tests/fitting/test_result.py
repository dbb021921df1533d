import dataclasses
import pickle
import warnings

import numpy as np
import pytest
from scipy import optimize, special, stats

import mse
from tests.shared import invented

V = [3, 10, 8, 40, 6, 30, 20]
SOUND = [240, 560, 360, 840, 240, 560, 360]


def notes_of(*arguments):
    return " ".join(mse.fit(*arguments).notes)


@pytest.mark.parametrize("first_only", range(1, 40, 2))
def test_an_exact_half_is_printed_upward_and_the_row_adds_up(first_only):
    # With one overlap, Chapman's unseen are half the product of the other two cells.
    seen, unseen = first_only + 8, (7 * first_only + 1) // 2
    row = f"(gc) {seen} {unseen} {seen + unseen} "
    assert row in " ".join(mse.fit(invented([1, first_only, 7]), "IND").summary().split())


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_intervals_follow_their_formulas(level):
    result, z = mse.fit(invented([20, 60, 40]), "IND", "ml"), stats.norm.ppf((1 + level) / 2) * np.array([-1, 1])
    m0, log_variance = 120, 1 / 20 + 1 / 60 + 1 / 40
    variance = m0**2 * log_variance + m0
    assert result.se == pytest.approx(variance**0.5)
    assert result.interval("wald", level) == pytest.approx(240 + z * variance**0.5)
    assert result.interval("log", level) == pytest.approx(
        120 + m0 * np.exp(z * (log_variance + np.log1p(1 / m0)) ** 0.5)
    )
    assert result.interval("Log-Normal", level) == pytest.approx(
        120 + m0 * np.exp(z * np.log1p(variance / m0**2) ** 0.5)
    )


@pytest.mark.parametrize("counts", [(20, 60, 40), (1, 300, 200), (20, 60, 0), (0, 60, 40), (5000, 90000, 80000)])
def test_profile_limits_lie_where_the_closed_form_likelihood_falls(counts):
    m, n1, n2, seen = counts[0], counts[0] + counts[1], counts[0] + counts[2], sum(counts)

    def likelihood(size):
        lists = sum(special.xlogy(n, n / size) + special.xlog1py(size - n, -n / size) for n in (n1, n2))
        return special.gammaln(size + 1) - special.gammaln(size - seen + 1) + lists

    far = 1e7
    best = optimize.minimize_scalar(lambda size: -likelihood(size), bounds=(seen, far), method="bounded").x
    peak = max(likelihood(best), likelihood(seen)) if m else n1 * np.log(n1) + n2 * np.log(n2) - seen
    lower, upper = mse.fit(invented(counts), "IND", "ml").interval("profile")
    for limit in {lower, upper} - {seen, np.inf}:
        assert peak - likelihood(limit) == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-4)
    assert (lower == seen, upper == np.inf) == (counts[2] == 0, m == 0)


def test_two_lists_without_overlap():
    with pytest.warns(mse.MSEWarning, match=r"no finite ML estimate: the cell 11 \(on A and B\) is empty. Chapman"):
        result = mse.fit(invented([0, 60, 40]), "IND", "ml")
    assert (result.estimate, result.status) == (np.inf, "infinite")
    assert "e+" not in result.summary()
    with pytest.warns(mse.MSEWarning, match="rests on the correction.*cell 11"):
        mse.fit(invented([0, 60, 40]), "IND")


@pytest.mark.parametrize("estimator", ["ml", "gc", "ac"])
def test_a_healthy_saturated_fit_does_not_warn(estimator):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = mse.fit(invented(SOUND), "SAT", estimator)
        assert result.glm.converged
        assert "cannot be tested" in result.summary()


@pytest.mark.parametrize("counts", [V, [0, 0, 8, 40, 6, 30, 20], [0, 6, 0, 40, 0, 30, 20]])
@pytest.mark.parametrize("estimator", ["eb", "gc", "ac"])
def test_the_glm_is_that_of_the_modified_counts(counts, estimator):
    result = mse.fit(invented(counts), "1PD", estimator)
    assert np.exp(result.glm.params["Intercept"]) == pytest.approx(result.unobserved)
    assert result.glm.model.endog.sum() == pytest.approx(sum(counts) + result.additions.sum())


def test_fitted_counts_residuals_and_completeness():
    result = mse.fit(invented(V), "1PD", "ml")
    assert result.fitted[1, 1, 1] == pytest.approx(13 * 17 / 97)
    assert result.residuals.to_numpy() == pytest.approx(result.glm.resid_pearson.to_numpy(), abs=1e-7)
    assert result.deviance == pytest.approx(result.glm.deviance)
    assert result.bic == pytest.approx(5 * np.log(117) - 2 * result.glm.llf)
    assert result.completeness.to_dict() == pytest.approx(
        {"A": 61 / result.estimate, "B": 49 / result.estimate, "C": 37 / result.estimate}
    )


def test_a_sound_table_gets_no_note():
    assert [mse.fit(invented(SOUND), "IND", name).notes for name in ("ml", "eb", "rl", "gc", "ac")] == [()] * 5


def test_each_kind_of_fragility_gets_its_note():
    assert "cell 11 (on A and B) holds 9 people" in notes_of(invented([9, 60, 40]), "IND")
    assert "few overlaps" not in notes_of(invented([10, 60, 40]), "IND")
    assert "cell 101 (on A and C only) holds 4" in notes_of(invented([90, 90, 4, 90, 90, 90, 90]), "2PD")
    assert "fits badly" in notes_of(invented([200, 20, 20, 300, 20, 300, 300]), "IND")
    assert "from 1,302 (ml) to 902" in notes_of(invented([2, 60, 40]), "IND")
    sparse = invented([0, 0, 0, 1, 0, 0, 1, 40, 0, 0, 1, 30, 0, 25, 14])
    assert "and ac" in notes_of(sparse, "(A+B+C+D)**2") + notes_of(sparse, "IND")


def test_a_wald_interval_below_the_number_seen_is_noted():
    result = mse.fit(invented([1, 60, 40]), "IND")
    with pytest.warns(mse.MSEWarning, match="below the number seen"):
        result.interval("wald")
    assert "below the number seen" in result.summary("wald")


def test_results_are_immutable_and_pickle():
    result = mse.fit(invented(V), "2PD")
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.estimate = 1
    for series in (result.additions, result.fitted):
        series.iloc[:] = -1
    assert result.glm is not None
    copy = pickle.loads(pickle.dumps(result))
    assert copy.summary() == result.summary()
    assert (copy.additions.sum(), copy.fitted.sum()) == pytest.approx((1, 117))
    assert copy.glm.params.equals(result.glm.params)


def test_the_notebook_table_keeps_labels_as_text():
    html = mse.fit(invented([2, 60, 40], ["<b>", "B"]), "IND")._repr_html_()
    assert "<table" in html
    assert "<b>" not in html


def test_text_rounds_limits_outward():
    assert "181 to 332" in mse.fit(invented([20, 60, 40]), "IND").summary()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: result.interval("logg"), "Did you mean 'log'"),
        (lambda result: result.interval(confidence_level=95), "such as 0.95"),
        (lambda result: result.by("sex"), "Unknown covariate"),
        (lambda result: mse.fit(result.table.to_frame(), "IND"), "from_frame"),
        (lambda result: mse.fit(invented([0, 0, 0]), "IND"), "Nobody"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(mse.MSEError, match=message):
        call(mse.fit(invented(V), "IND"))


@pytest.mark.filterwarnings("ignore::mse.MSEWarning")
def test_the_profile_of_an_undetermined_total_is_open():
    result = mse.fit(invented([0, 40, 0]), "IND", "ml")
    assert (result.status, result.interval("profile")) == ("undetermined", (40, np.inf))


def test_a_result_is_no_model():
    with pytest.raises(mse.MSEError, match=r"a result, not its \.model"):
        mse.fit(invented(V), mse.fit(invented(V), "IND"))
