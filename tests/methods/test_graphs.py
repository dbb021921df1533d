"""The average over decomposable graphs, against the R package dga."""

from functools import cache

import numpy as np
import pytest

import mse
from mse.methods.graphs import graph_posterior
from tests.shared import invented, real_table, reference

ROWS = [row for row in reference("other_methods") if row["package"] == "dga"]


@cache
def fitted(table, settings):
    given = dict(setting.split("=") for setting in settings.split(";"))
    return mse.estimate(
        real_table(table), "graphs", delta=float(given["delta"]), complete=given["complete"] == "yes", most_unseen=30
    )


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['table']} {row['settings']} {row['quantity']}")
def test_the_values_of_dga(row):
    result = fitted(row["table"], row["settings"])
    (posterior,), (lower, upper) = result.posteriors, result.interval()
    found = {
        "mean": result.observed + posterior.mean,
        "median": result.estimate,
        "lower": lower,
        "upper": upper,
        "best_graph_weight": posterior.weights.max(),
        "last_tenth_mass": posterior.last_tenth,
    }
    assert found[row["quantity"]] == pytest.approx(float(row["value"]), abs=float(row["tolerance"]), rel=0)


def test_runs_of_sizes_give_what_single_sizes_give(monkeypatch):
    table = mse.datasets.load("kosovo")
    exact = mse.estimate(table, "graphs")
    monkeypatch.setattr(graph_posterior, "_EXACT", 400)
    in_runs = mse.estimate(table, "graphs")
    assert [in_runs.estimate, *in_runs.interval()] == pytest.approx([exact.estimate, *exact.interval()], abs=1)


def test_a_large_table_gives_the_estimate_of_independence():
    # Three independent lists each see half of eight million people.
    result = mse.estimate(invented([10**6] * 7), "graphs")
    assert result.estimate == pytest.approx(8e6, rel=1e-4)
    assert result.se == pytest.approx(mse.fit(result.table, "IND").se, rel=0.1)


def test_a_total_comes_from_summed_draws():
    counts = [[30, 70, 60, 150, 50, 140, 120], [20, 50, 60, 130, 40, 110, 120], [0] * 7]
    result = mse.estimate(invented(counts), "graphs")
    alone = [mse.estimate(invented(own), "graphs") for own in counts[:2]]
    laws = [np.diff(np.interp(np.arange(-1, 5000), one.unseen, one.cumulative)) for one in result.posteriors[:2]]
    exact = result.observed + np.searchsorted(np.convolve(*laws).cumsum(), [0.025, 0.5, 0.975])
    assert [result.interval()[0], result.estimate, result.interval()[1]] == pytest.approx(exact, rel=0.004)
    assert result.by("town")["estimate"].tolist() == [alone[0].estimate, alone[1].estimate, 0]
    assert "summed draws" in " ".join(result.summary().split())


def test_the_output_shows_the_weights_and_the_effect_of_the_prior():
    result = mse.estimate(mse.datasets.load("hepatitis_a_taiwan"), "graphs")
    exhibits = {one.name: one.frame for one in result.exhibits(0.95, details=False)}
    assert exhibits["graph_weights"]["weight"].sum() == pytest.approx(1, abs=1e-5)
    assert exhibits["delta_sensitivity"].set_index("delta")["estimate"][[0.125, 1]].tolist() == [402, 420]


def test_a_posterior_that_reaches_its_bound_is_a_warning():
    with pytest.warns(mse.MSEWarning, match="reaches the prior's bound"):
        mse.estimate(invented([0, 0, 0, 20, 0, 20, 20]), "graphs")


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (invented([5, 9, 9]), {}, "at least 3 lists.*apply: multilevel and search"),
        (invented([1] * 63), {}, "at most 5 lists.*latent-classes and sample-coverage"),
        (invented([10**10] * 7), {}, "too many"),
        (invented([9] * 7), {"delta": 0}, "delta is 0"),
        (invented([9] * 7), {"complete": "yes"}, "complete"),
        (mse.Table(("A", "B", "C"), [[9] * 7] * 2, ("age",), (("old",), ("(missing)",))), {}, "'age' is blank"),
        (mse.Table(("A", "B", "C"), [1] + [9] * 6, upper=[4] + [9] * 6), {}, "needs a complete table"),
    ],
)
def test_what_it_cannot_take_is_refused(table, settings, message):
    with pytest.raises(mse.MSEError, match=message):
        mse.estimate(table, "graphs", **settings)
