"""What holds for every plot: the canvas, labels, bad input and a missing extra."""

import io
import sys
from functools import cache
from itertools import combinations
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import mse
from mse import plots, two_lists
from tests.shared import invented

ODD = ("<b>", "$x$", "$^$", "_hidden")
LONG = tuple(f"Emergency shelters and day centres of the metropolitan area, district {at}" for at in range(8))
PANELS = ("overlap", "series", "study_curves")
FIGURES = (*PANELS, "charts", "check", "gaps", "trend")


def towns(names):
    strata = tuple((name, year) for name in names for year in (2020, 2021))
    table = mse.Table(("A", "B"), np.tile([10, 30, 40], (len(strata), 1)), ("town", "year"), strata)
    return mse.fit_each(table, "year", "IND", by="town")


def labelled(plot, names):
    if plot == "overlap":
        return plots.overlap(mse.Table(names, np.arange(1, 2 ** len(names)) * 7))
    if plot == "groups":
        return plots.groups(towns(names).query("year == 2020"), "town").figure
    if plot == "series":
        return plots.series(towns(names), "year", panels="town")
    return plots.study_curves(pd.DataFrame({"N": 100, "estimator": names, "ratio_mean": 1.0}), bands=False)


@cache
def arguments():
    table = mse.datasets.load("hepatitis_a_taiwan")
    result, frame = mse.fit(table, "IND"), towns(("north", "south"))
    study = pd.DataFrame({"N": [100, 200], "estimator": "gc", "ratio_mean": 1.0, "ratio_lower": 0.8, "ratio_upper": 2})
    return {
        "bootstrap": [mse.bootstrap(table, "IND", n_resamples=20, rng=1)],
        "charts": [mse.estimate(table)],
        "check": [mse.check(mse.datasets.load("kosovo"), "multilevel")],
        "estimators": [[result]],
        "gaps": [mse.Table(("A", "B"), [[20, 60, 40], [0, 0, 30]], ("age",), (("young",), ("(missing)",)))],
        "methods": [table],
        "trend": [mse.estimate(invented([[10, 30, 40], [20, 60, 80]]), series="town")],
        "groups": [frame, ["year", "town"]],
        "models": [mse.select(table)],
        "overlap": [table],
        "profile": [result],
        "reliability_map": [two_lists.reliability_map([100, 200], [0.2, 0.5])],
        "residuals": [result],
        "sensitivity": [two_lists.dependence_sensitivity(two_lists.estimate(54, 30, 10))],
        "series": [frame, "year"],
        "study_curves": [study],
    }


def test_only_the_plots_are_public():
    assert dir(plots) == sorted(arguments())


@pytest.mark.parametrize("name", plots.__all__)
def test_a_plot_draws_where_it_is_told_and_changes_nothing_else(name):
    figure, settings = Figure(), dict(plt.rcParams)
    key, canvas = ("figure", figure) if name in FIGURES else ("ax", figure.add_subplot())
    assert getattr(plots, name)(*arguments()[name], **{key: canvas}) is canvas
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert figure.axes[0].has_data()
    assert not plt.get_fignums()
    assert dict(plt.rcParams) == settings


@pytest.mark.parametrize("name", plots.__all__)
def test_the_wrong_kind_of_argument_is_refused(name):
    first, *rest = arguments()[name]
    with pytest.raises(mse.MSEError, match="Expected"):
        getattr(plots, name)("table.csv", *rest)
    key = "figure" if name in FIGURES else "ax"
    with pytest.raises(mse.MSEError, match="leave it out"):
        getattr(plots, name)(first, *rest, **{key: "left"})
    assert not plt.get_fignums()


@pytest.mark.parametrize("name", plots.__all__)
def test_without_matplotlib_the_extra_is_named(name, monkeypatch):
    for module in [module for module in sys.modules if module.partition(".")[0] == "matplotlib"]:
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(mse.MSEError, match=r"matplotlib.*pip install.*\[report\]"):
        getattr(plots, name)(*arguments()[name])


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.series(towns(ODD), "yaer"), "Did you mean 'year'"),
        (lambda: plots.groups(towns(ODD), "town"), "they differ in year"),
        (lambda: plots.series(towns(ODD).head(0), "year"), "no rows"),
        (lambda: plots.series(towns(ODD).drop(columns="upper"), "year"), "no column 'upper'"),
        (lambda: plots.series(towns(map(str, range(40))), "year", panels="town"), "the limit is 36"),
        (lambda: plots.models(*arguments()["profile"]), "one fixed model"),
        (lambda: plots.models(*arguments()["models"], chosen="5PD"), "Unknown model '5PD'"),
        (lambda: plots.profile(mse.fit(mse.datasets.load("diabetes_clwyd"), "IND")), "one stratum"),
        (lambda: plots.profile(*arguments()["charts"]), "has no profile likelihood.*plots.charts"),
        (lambda: plots.estimators(arguments()["trend"]), "plots.trend"),
        (lambda: plots.trend(*arguments()["charts"]), "Expected the result of a series"),
        (lambda: plots.charts(*arguments()["charts"], "Traces"), "The choices are: Dependence between the lists"),
        (lambda: plots.charts(*arguments()["profile"]), "no charts of its own"),
        (lambda: plots.gaps(*arguments()["overlap"]), "no gaps"),
        (lambda: plots.overlap(*arguments()["overlap"], hide_below=2.5), "whole number"),
    ],
)
def test_bad_input_says_what_is_wrong(draw, message):
    with pytest.raises(mse.MSEError, match=message):
        draw()


@pytest.mark.parametrize("plot", ["groups", *PANELS])
def test_labels_stay_text(plot):
    file = io.BytesIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        labelled(plot, ODD).savefig(file, format="svg")
    texts = {element.text for element in ElementTree.fromstring(file.getvalue()).iterfind(".//{*}text")}
    assert set(ODD) <= texts


@pytest.mark.parametrize("plot", ["groups", *PANELS])
def test_long_labels_stay_apart_and_inside_the_figure(plot):
    figure = labelled(plot, LONG)
    figure.draw_without_rendering()
    found = {
        text for text in figure.findobj(plt.Text) if text.get_text().startswith("Emergency") and text.get_visible()
    }
    boxes = [text.get_window_extent() for text in found]
    assert sorted(text.get_text()[-1] for text in found) == list("01234567")
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
