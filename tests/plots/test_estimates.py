"""Estimators, groups and series. For two lists, ml has n10·n01/n11 unseen, and gc has n10·n01/(n11 + 1)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.plots.drawn import SATURATED, band, expected, legend, points, segments, words
from tests.shared import invented

OK, INFINITE, UNDETERMINED, ZERO, SMALL = [10, 30, 40], [0, 20, 30], [0, 0, 12], [8, 0, 20], [1, 2, 1]


def years(counts, estimator="ml"):
    table = mse.Table(("A", "B"), np.array(list(counts.values())), ("year",), tuple((year,) for year in counts))
    return mse.fit_each(table, "year", "IND", estimator)


def test_estimators_stand_at_their_reference_values():
    table, names = mse.datasets.load("hepatitis_a_taiwan"), ["ml", "eb", "gc"]
    ax = mse.plots.estimators([mse.fit(table, "SAT", name) for name in names])
    known = np.array([expected("hepatitis_a_taiwan", SATURATED, name) for name in names])
    assert words(ax.get_yticklabels()) == ["Maximum likelihood", "Evans-Bonett", "Generalized Chapman"]
    assert_allclose(points(ax, "o"), [known[:, 0], [0, 1, 2]], rtol=1e-6)
    assert_allclose(segments(ax.collections[0], 0), known[:, 1:], rtol=1e-6)
    assert [bar.get_width() for bar in ax.patches] == [271] * 3
    assert ax.get_xlim()[0] == 0
    assert legend(ax) == ["Seen", "Estimate", "95% interval"]


def test_after_a_selection_the_interval_is_labelled_and_the_range_is_drawn():
    table = mse.datasets.load("kosovo")
    ax, ranked = mse.plots.estimators([mse.select(table)]), mse.compare(table, "all")
    near = ranked[ranked["aic"] <= ranked["aic"].min() + 4]
    assert legend(ax)[2:] == ["Chosen model's 95% interval", "Range over models"]
    assert_allclose(segments(ax.collections[1], 0), [[near["lower"].min(), near["upper"].max()]])


def test_a_limit_beyond_the_axis_ends_in_an_arrow():
    ax = mse.plots.estimators([mse.fit(invented(INFINITE), "IND", name) for name in ("ml", "gc")])
    assert_allclose(points(ax, "o")[0], [np.nan, 650])
    assert points(ax, ">").tolist() == [[ax.get_xlim()[1]], [1]]


def test_groups_stand_at_their_reference_values():
    model = "(hospital + primary_care)*type + type*sex"
    ax = mse.plots.groups(mse.fit(mse.datasets.load("diabetes_clwyd"), model), "type")
    known = np.array([expected("diabetes_clwyd", model, "gc", f"type={name}") for name in ("type1", "type2")])
    assert_allclose(points(ax, "o")[0], known[:, 0], rtol=1e-6)
    assert_allclose(segments(ax.collections[0], 0), known[:, 1:], rtol=1e-6)
    assert [bar.get_width() for bar in ax.patches] == [1327, 7851]


def test_a_group_without_an_estimate_says_why():
    ax = mse.plots.groups(mse.fit(invented([OK, INFINITE, UNDETERMINED, ZERO, [0, 0, 0]]), "IND", "ml"), "town")
    assert_allclose(points(ax, "o")[0], [200, np.nan, np.nan, 28, np.nan])
    assert words(ax.texts) == ["no finite estimate", "undetermined", "unseen put at zero", "nobody seen"]
    assert [text.xy[1] for text in ax.texts] == [1, 2, 3, 4]


def test_a_small_group_keeps_only_its_name():
    ax = mse.plots.groups(mse.fit(invented([SMALL, OK]), "IND", "ml"), "town", hide_below=5)
    assert words(ax.get_yticklabels()) == ["town0", "town1"]
    assert [bar.get_width() for bar in ax.patches] == [80]
    assert_allclose(points(ax, "o")[0], [np.nan, 200])
    assert segments(ax.collections[0], 1).tolist() == [[1, 1]]
    assert words(ax.texts) == ["hidden: fewer than 5 seen"]


def test_of_many_groups_the_largest_are_drawn():
    ax = mse.plots.groups(mse.fit(invented([SMALL, OK, ZERO]), "IND"), "town", most=2)
    assert words(ax.get_yticklabels()) == ["town1", "town2"]
    assert ax.get_xlabel().endswith("The 2 largest of 3 groups")


@pytest.mark.parametrize("name", [int, str, "{}/x".format])
def test_a_missing_year_is_a_gap(name):
    counts = {2011: OK, 2012: [20, 30, 40], 2014: [40, 30, 40], 2015: OK}
    frame = years({name(year): cells for year, cells in counts.items()})
    ax = mse.plots.series(frame, "year").axes[0]
    assert_allclose(points(ax, "o"), [range(2011, 2016), [200, 150, np.nan, 140, 200]])
    assert_allclose(points(ax, "s")[1], [80, 90, np.nan, 110, 80])
    assert len(ax.collections[0].get_paths()) == 2
    assert_allclose(band(ax.collections[0], 2012), frame.loc[1, ["lower", "upper"]].tolist())


def test_years_without_a_sound_estimate_leave_the_line():
    figure = mse.plots.series(years({2011: OK, 2012: INFINITE, 2013: ZERO, 2014: OK}), "year")
    ax = figure.axes[0]
    crosses, rings, line, _ = ax.lines
    assert_allclose(line.get_ydata(), [200, np.nan, np.nan, 200])
    assert list(crosses.get_xdata()) == [2012]
    assert rings.get_xydata().tolist() == [[2013, 28]]
    assert segments(ax.collections[1], 0).tolist() == [[2011, 2011], [2014, 2014]]
    assert {"No finite estimate", "Unseen put at zero"} < set(legend(figure))


def test_a_hidden_year_is_not_taken_for_a_missing_one():
    figure = mse.plots.series(years({2011: OK, 2012: SMALL, 2013: OK}), "year", hide_below=5)
    assert_allclose(points(figure.axes[0], "o")[1], [200, np.nan, 200])
    assert_allclose(points(figure.axes[0], "s")[1], [80, np.nan, 80])
    assert figure.get_supxlabel() == "Not drawn where fewer than 5 were seen"


def test_the_band_says_whose_it_is():
    figure = mse.plots.series(years({2011: OK, 2012: OK}, ["ml", "gc"]), "year")
    assert legend(figure) == ["Generalized Chapman", "Maximum likelihood", "Interval (gc)", "Seen"]
    assert_allclose(points(figure.axes[0], "o")[1], [80 + 1200 / 11] * 2 + [200] * 2)


def test_two_lists_have_no_range_over_models():
    table = mse.Table(("A", "B"), np.array([OK, ZERO]), ("year",), ((2011,), (2012,)))
    assert "Range over models" not in legend(mse.plots.series(mse.fit_each(table, "year"), "year"))


def test_panels_of_the_synthetic_register_add_up():
    table = mse.datasets.load("synthetic_homeless_register").sum_over(["age", "place", "origin"])
    axes = mse.plots.series(mse.fit_each(table, "year", "2PD", by="sex"), "year", panels="sex").axes
    (x, total), (_, women), (_, men) = (points(ax, "o") for ax in axes)
    assert [ax.get_title("left") for ax in axes] == ["All", "female", "male"]
    assert x[np.isnan(total)].tolist() == [2016]
    assert_allclose(women + men, total)
    assert np.nanmax(women) < np.nanmin(men)
