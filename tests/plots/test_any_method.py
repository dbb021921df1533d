"""The plots that serve every method: totals side by side, series, charts of exhibits, the check and the gaps."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import mse
from mse.methods.exhibits import Chart, Exhibit
from mse.plots.exhibit_charts import draw_chart
from tests.methods.toy import toy  # noqa: F401 (it is a fixture)
from tests.plots.drawn import SATURATED, expected, legend, points, segments, words
from tests.shared import invented, reference

HEPATITIS = mse.datasets.load("hepatitis_a_taiwan")
YEARS = ((2020,), (2021,), (2022,), (2023,))
pytestmark = pytest.mark.filterwarnings("ignore::mse.MSEWarning")


def recommended():
    row = next(row for row in reference("multilevel_fits") if row["table"] == "hepatitis_a_taiwan")
    return [float(row[name]) for name in ("estimate", "lower", "upper")]


def test_a_table_leads_with_the_recommended_estimate():
    ax, known = mse.plots.methods(HEPATITIS), np.array([recommended(), expected("hepatitis_a_taiwan", SATURATED, "gc")])
    assert words(ax.get_yticklabels()) == ["Multilevel model (recommended)", "Selected model (range over models)"]
    assert_allclose(points(ax, "o")[0], known[:, 0], rtol=1e-4)
    assert_allclose(segments(ax.collections[0], 0), known[:, 1:], rtol=1e-4)


def test_the_recommended_estimate_is_drawn_across_the_models():
    ax = mse.plots.models(mse.estimate(HEPATITIS))
    assert legend(ax)[:2] == ["Multilevel model", "Chosen"]
    assert ax.lines[-1].get_ydata()[0] == pytest.approx(recommended()[0], rel=1e-4)


def test_multilevel_residuals_of_two_lists_are_those_of_chapmans_addition():
    ax = mse.plots.residuals(mse.estimate(invented([10, 30, 40])))
    assert_allclose(points(ax, "o"), [[11, 30, 40], [-1 / np.sqrt(11), 0, 0]], atol=1e-5)


def test_a_method_without_a_figure_keeps_its_row():
    frame = pd.DataFrame(
        [
            ("multilevel", 200, 150, 300, "ok", ""),
            ("other", np.nan, np.nan, np.nan, "not applicable", "It needs 3 lists."),
            ("chains", 777, 700, 900, "ok", "The chains disagree."),
        ],
        columns=["method", "estimate", "lower", "upper", "status", "reason"],
    )
    ax = mse.plots.methods(frame)
    assert_allclose(points(ax, "o")[0], [200, np.nan, np.nan])
    assert segments(ax.collections[0], 0).tolist() == [[150, 300]]
    assert words(ax.texts) == ["It needs 3 lists.", "not converged"]


def test_impossible_limits_are_not_drawn():
    ax = mse.plots.estimators(mse.fit(invented([1, 30, 20]), "IND").tidy("wald"))
    assert (len(ax.collections[0].get_segments()), words(ax.texts)) == (0, ["no usable interval"])
    draws = mse.bootstrap(invented([20, 60, 0]), "IND", n_resamples=20, rng=1)
    assert legend(mse.plots.bootstrap(draws)) == ["Estimate: 80"]


@pytest.mark.usefixtures("toy")
def test_a_new_method_is_drawn_with_no_other_edit():
    result = mse.estimate(invented([[5, 10, 20], [6, 1, 2]]), "toy")
    assert words(mse.plots.estimators([result]).get_yticklabels()) == ["Toy rule"]
    assert points(mse.plots.groups(result, "town"), "o")[0].tolist() == [65, 12]
    assert points(mse.plots.charts(result).axes[0], "o").tolist() == [[1, 2], [77, 110]]


@pytest.mark.usefixtures("toy")
def test_a_trend_tells_clear_changes_from_unclear_ones():
    # The toy rule gives 1,500 for each unit of size. The rows are not in the order of the years.
    table = mse.Table(("A", "B"), np.outer([1, 2, 2, 1], [100, 300, 400])[::-1], ("year",), YEARS[::-1])
    sizes, changes = mse.plots.trend(mse.estimate(table, "toy", series="year")).axes
    assert points(sizes, "o").tolist() == [[2020, 2021, 2022, 2023], [1500, 3000, 3000, 1500]]
    assert [points(changes, marker).ravel().tolist() for marker in "^ov"] == [[2021, 100], [2022, 0], [2023, -50]]


def test_a_table_is_drawn_as_one_series():
    table = mse.Table(("A", "B"), np.outer([1, 2, 2, 1], [10, 30, 40]), ("year",), YEARS)
    together = mse.estimate(table, series="year").by("year")["estimate"]
    assert_allclose(points(mse.plots.series(table, "year").axes[0], "o")[1], together)


def test_weights_get_bars_and_chains_get_lines():
    weights, traces = Figure().subplots(2)
    frame = pd.DataFrame({"graph": ["$a$", "b"], "weight": [0.75, 0.25]})
    draw_chart(Exhibit("", frame, chart=Chart("intervals", "graph", "weight", "Graph", "Weight")), weights)
    assert [bar.get_width() for bar in weights.patches] == [0.75, 0.25]
    frame = pd.DataFrame({"chain": np.repeat([1, 2, 3, 4], 500), "draw": np.tile(range(500), 4), "size": range(2000)})
    draw_chart(Exhibit("", frame, chart=Chart("lines", "draw", "size", "Draw", "Size", line="chain")), traces)
    assert [line.get_ydata()[0] for line in traces.lines] == [0, 500, 1000, 1500]
    assert legend(traces) == ["chain 1", "chain 2", "chain 3", "chain 4"]


def test_the_check_marks_who_missed():
    frame = pd.DataFrame({"held_out": ["A", "B"], "true_size": [100, 200], "method": "multilevel", "reason": ""})
    frame = frame.assign(estimate=[110, 100], lower=[90, 80], upper=[150, 120], covered=[True, False], status="ok")
    (ax,) = mse.plots.check(frame).axes
    assert ax.get_title("left") == "Multilevel model: held 1 of 2"
    assert_allclose([points(ax, "o")[0], points(ax, "X")[0]], [[1.1, np.nan], [np.nan, 0.5]])
    assert_allclose(segments(ax.collections[1], 0), [[0.4, 0.6]])


def test_a_suppressed_count_is_not_drawn_as_exact():
    figure = mse.plots.overlap(mse.Table(("A", "B"), [1, 30, 40], upper=[4, 30, 40]))
    bars, _, totals = figure.axes
    assert words(bars.texts) == ["40", "30", "1–4"]
    assert (bars.patches[-1].get_y(), bars.patches[-1].get_height()) == (1, 3)
    assert words(totals.texts)[:2] == ["31–34", "41–44"]


def test_gaps_are_drawn_along_the_covariate_that_tells_them_apart():
    strata = tuple((sex, year, age) for sex in "fm" for year in (2020, 2021) for age in ("young", "(missing)"))
    counts = [[10, 30, 40], [0, 0, 0], [10, 30, 40], [0, 0, 50]] * 2
    table = mse.Table(("A", "B"), counts, ("sex", "year", "age"), strata)
    (ax,) = mse.plots.gaps(table).axes
    assert (ax.get_title("left"), ax.get_xlabel()) == ("People whose age is blank", "year")
    assert words(ax.texts) == ["0%", "0%", "0%", "50%"]
    assert words(mse.plots.gaps(table, hide_below=5).axes[0].texts) == ["few", "few", "few", "50%"]
