"""Models, residuals, the profile and the bootstrap."""

from math import lgamma, log

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from statsmodels.api import families

import mse
from tests.plots.drawn import SATURATED, expected, legend, points, segments, words
from tests.shared import invented

HEPATITIS = mse.datasets.load("hepatitis_a_taiwan")


@pytest.mark.parametrize(("criterion", "behind"), [("aic", 69.747902 - 51.391066), ("bic", 84.156377 - 76.605898)])
def test_models_stand_at_their_reference_values(criterion, behind):
    ax = mse.plots.models(mse.select(HEPATITIS, criterion=criterion))
    estimate, *limits = expected("hepatitis_a_taiwan", SATURATED, "gc")
    independent = expected("hepatitis_a_taiwan", "serum_test + hospital + questionnaire", "gc")[0]
    assert_allclose(points(ax, "D"), [[0], [estimate]], rtol=1e-6)
    assert_allclose(segments(ax.collections[0], 1), [limits], rtol=1e-6)
    others = points(ax, "o").T
    assert len(others) == 7
    assert np.isclose(others, [behind, independent], rtol=1e-6).all(axis=1).sum() == 1


def test_any_model_of_a_comparison_can_be_marked():
    ax = mse.plots.models(mse.compare(HEPATITIS, "all"), chosen="2PD")
    assert points(ax, "D")[1] == pytest.approx(271 + 69 * 63 / 18)
    assert legend(ax) == ["Chosen", "Well supported", "Others"]


def test_models_without_an_estimate_are_counted():
    # Only A and C overlap, so the four models that let them depend on each other have no estimate.
    table = invented([0, 0, 3, 20, 0, 30, 25])
    ax = mse.plots.models(mse.select(table))
    assert ax.get_xlabel().endswith("Not drawn: 4 without an estimate")
    assert sum(len(line.get_xdata()) for line in ax.lines) == 4
    assert words(mse.plots.models(mse.select(invented([0, 30, 40]))).texts) == [
        "No model has an estimate without a correction"
    ]


def test_residuals_are_those_of_a_plain_glm():
    glm = smf.glm(
        "count ~ serum_test + hospital + questionnaire", HEPATITIS.to_frame(), family=families.Poisson()
    ).fit()
    known, large = np.array([glm.mu, glm.resid_pearson]), np.abs(np.array(glm.resid_pearson)) > 2
    ax = mse.plots.residuals(mse.fit(HEPATITIS, "IND"))
    assert_allclose(points(ax, "o"), known[:, ~large], rtol=1e-6)
    assert_allclose(points(ax, "D"), known[:, large], rtol=1e-6)
    assert words(ax.texts) == ["111", "101"]


def test_a_saturated_model_has_no_residuals_to_show():
    ax = mse.plots.residuals(mse.fit(HEPATITIS, "SAT"))
    assert (len(ax.lines), words(ax.texts)) == (0, ["The model has as many parameters as cells"])


@pytest.mark.parametrize("level", [0.95, 0.8])
def test_the_profile_of_two_lists_is_the_closed_form(level):
    def likelihood(total):
        binomials = sum(n * log(n / total) + (total - n) * log(1 - n / total) for n in (40, 50))
        return lgamma(total + 1) - lgamma(total - 80 + 1) + binomials

    peak = -minimize_scalar(lambda total: -likelihood(total), bounds=(81, 1000)).fun
    ax = mse.plots.profile(mse.fit(invented([10, 30, 40]), "IND"), confidence_level=level)
    cut, curve = ax.lines
    assert_allclose(curve.get_ydata(), [likelihood(total) - peak for total in curve.get_xdata()], atol=1e-5)
    drop = {0.95: 3.841459, 0.8: 1.642374}[level] / 2
    assert cut.get_ydata()[0] == pytest.approx(-drop)
    box = ax.patches[0].get_bbox()
    assert [peak - likelihood(total) for total in (box.x0, box.x1)] == pytest.approx([drop, drop], abs=1e-5)


def test_a_profile_without_overlap_has_no_upper_limit():
    ax = mse.plots.profile(mse.fit(invented([0, 30, 40]), "IND"))
    assert legend(ax)[0].endswith(" or more")
    assert (np.diff(ax.lines[1].get_ydata()) > 0).all()


def test_an_empty_list_gives_no_profile():
    ax = mse.plots.profile(mse.fit(invented([0, 0, 20]), "IND"))
    assert (len(ax.lines), words(ax.texts)) == (0, ["These counts do not determine the total"])


def test_every_resample_is_drawn_or_counted():
    draws = mse.bootstrap(invented([2, 30, 40]), "IND", "ml", n_resamples=200, rng=1)
    ax, totals = mse.plots.bootstrap(draws), draws.estimates
    heights, edges, _ = ax.patches[0].get_data()
    assert heights.tolist() == np.histogram(totals[np.isfinite(totals)], edges)[0].tolist()
    assert heights.sum() == np.isfinite(totals).sum() < 195
    assert ax.get_xlabel().endswith(f"Not drawn: {np.isinf(totals).sum()} infinite")
    assert legend(ax)[0] == f"Estimate: {72 + 30 * 40 // 2}"
    assert legend(ax)[1].endswith(" or more")
