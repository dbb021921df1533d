"""The plots of studies and of two-list designs."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse import two_lists
from tests.plots.drawn import band, legend, points, words

STUDY = pd.DataFrame(
    [
        {"N": n, "p": p, "estimator": name, "ratio_mean": 1 + bias / n + p, "ratio_median": 1 + p}
        | {"ratio_lower": 1 - 10 / n, "ratio_upper": 2 + bias / n}
        for n in (1000, 100)
        for p in (0.1, 0.2)
        for name, bias in (("ml", 50), ("_own", 0))
    ]
)


def test_study_curves_have_a_line_and_a_band_for_each_estimator():
    figure = mse.plots.study_curves(STUDY, panels="p")
    assert [ax.get_title("left") for ax in figure.axes] == ["p = 0.1", "p = 0.2"]
    assert legend(figure) == ["ml", "_own"]
    assert_allclose(points(figure.axes[1], "o"), [[100, 1000, 100, 1000], [1.7, 1.25, 1.2, 1.2]])
    assert_allclose(band(figure.axes[1].collections[0], 100), [0.9, 2.5])


def test_study_curves_of_the_median_without_bands():
    ax = mse.plots.study_curves(STUDY[STUDY["p"] == 0.1], centre="median", bands=False).axes[0]
    assert_allclose(points(ax, "o")[1], 1.1)
    assert (ax.get_ylabel(), len(ax.collections)) == ("Median estimate / N", 0)


def test_an_infinite_mean_is_marked_at_the_top():
    frame = pd.DataFrame({"N": [100, 200], "estimator": "ml", "ratio_mean": [np.inf, 1.1]})
    ax = mse.plots.study_curves(frame, bands=False).axes[0]
    assert points(ax, "^").tolist() == [[100], [ax.get_ylim()[1]]]


def test_scenarios_are_never_averaged():
    with pytest.raises(mse.MSEError, match="they differ in p"):
        mse.plots.study_curves(STUDY)


def test_the_reliability_map_puts_each_error_on_its_tile():
    grid = {"population": [100, 100, 5000, 5000], "first": 0.3, "second": [0.1, 0.5] * 2}
    ax = mse.plots.reliability_map(pd.DataFrame(grid | {"relative_rmse": [np.inf, 0.3, 0.07, 0.001]}))
    tiles = {text.get_position(): text.get_text() for text in ax.texts}
    assert tiles == {(0.5, 0.5): "∞", (1.5, 0.5): "30%", (0.5, 1.5): "7%", (1.5, 1.5): "<1%"}
    assert (words(ax.get_xticklabels()), words(ax.get_yticklabels())) == (["0.1", "0.5"], ["100", "5,000"])
    classes = [legend(ax)[int(at)] for at in ax.collections[0].get_array().ravel()]
    assert classes == ["Infinite", "25–50%", "5–10%", "RMSE < 5%"]
    assert ax.get_xlabel() == "Inclusion probability of the second list"


def test_dependence_multiplies_the_unseen():
    ax = mse.plots.sensitivity(two_lists.dependence_sensitivity(two_lists.estimate(54, 30, 10), [2, 0.5, 1]))
    assert_allclose(points(ax, "o"), [[0.5, 1, 2], [74 + 40, 154, 74 + 160]])
    assert_allclose(points(ax, "D"), [[1], [154]])
    assert list(ax.get_xticks()) == [0.5, 1, 2]


def test_the_overlap_moves_the_estimate_as_far_as_infinity():
    ax = mse.plots.sensitivity(two_lists.overlap_sensitivity(two_lists.estimate(54, 30, 2, estimator="ml"), 2))
    assert_allclose(points(ax, "o"), [range(5), [np.nan, 1620, 810, 540, 405]])
    assert points(ax, "x")[0].tolist() == [0]
    assert_allclose(points(ax, "D"), [[2], [810]])
