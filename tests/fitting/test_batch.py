"""The batch solver against statsmodels and linear programming."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import mse
from mse.design.blocks import block_design
from mse.design.symmetric import factored
from tests.shared import invented
from tests.strategies import cases, counts

V = [3, 10, 8, 40, 6, 30, 20]
ESTIMATORS = st.sampled_from(["ml", "eb", "rl", "gc", "ac"])
# One of its fitted counts is 3e-21, where statsmodels' own link goes astray.
EXTREME = [3, 0, 57, 0, 11, 0, 0, 2, 34, 2, 2, 9, 0, 4, 0, 0, 0, 0, 0, 0, 0, 1, 0, 112, 0, 0, 734, 0, 0, 2, 3]


def assert_same(y, model, estimator):
    one, many = (mse.fit(invented(y), model, estimator, solver=name) for name in ("statsmodels", "batch"))
    assert many.status == one.status
    assert [many.unobserved, many.se, many.aic] == pytest.approx(
        [one.unobserved, one.se, one.aic], rel=1e-8, nan_ok=True
    )


@given(cases(most_lists=5), ESTIMATORS)
@example((EXTREME, "(A+B+C+D+E)**2"), "gc")
@example(([3, 10**9, 8, 4 * 10**9, 6, 3 * 10**8, 2], "A*B + B*C"), "gc")
def test_the_solvers_agree(case, estimator):
    assert_same(*case, estimator)


@given(cases(st.sampled_from([0, 0, 0, 1, 2, 30]), most_lists=5), ESTIMATORS)
def test_the_solvers_agree_on_sparse_tables(case, estimator):
    assert_same(*case, estimator)


@given(
    counts(4),
    st.sampled_from(["M0", "Mh Chao", "Mh Gamma3.5", "Mth Darroch", "Mth Poisson2"]),
    st.sampled_from(["ml", "gc", "ac"]),
)
def test_the_solvers_agree_on_the_heterogeneity_models(y, model, estimator):
    assert_same(y, model, estimator)


@pytest.mark.parametrize("estimator", ["ml", "rl", "gc", "ac"])
@pytest.mark.parametrize("model", ["IND", "1PD", "2PD", "SAT"])
def test_every_pattern_of_zeros_in_one_batch(model, estimator):
    rows = np.array([[count * (number >> at & 1) for at, count in enumerate(V)] for number in range(1, 128)])
    many = mse.fit_many(invented(V), rows, model, estimator)
    singles = [mse.fit(invented(row), model, estimator, solver="statsmodels") for row in rows]
    assert many["status"].tolist() == [one.status for one in singles]
    for name in ("observed", "estimate", "se"):
        assert many[name].tolist() == pytest.approx([getattr(one, name) for one in singles], rel=1e-8, nan_ok=True)
    for at in np.flatnonzero(many["status"] == "ok"):
        assert tuple(many.loc[at, ["lower", "upper"]]) == pytest.approx(singles[at].interval(), rel=1e-7)


def test_linear_programming_takes_over_when_least_squares_has_no_proof(monkeypatch):
    rows = np.random.default_rng(1).poisson(0.6, (60, 15))
    expected = mse.fit_many(invented(rows[0]), rows, "(A+B+C+D)**2", "ml")
    block_design.cache_clear()
    monkeypatch.setattr("scipy.optimize.nnls", lambda matrix, target: (np.ones(matrix.shape[1]), 0.0))
    pd.testing.assert_frame_equal(mse.fit_many(invented(rows[0]), rows, "(A+B+C+D)**2", "ml"), expected)
    assert expected["status"].nunique() == 4


@pytest.mark.parametrize("systems", [3, 100])
def test_a_singular_system_spoils_no_other(systems):
    matrices = np.repeat(np.array([[2.0, 1], [1, 2]])[:, :, None], systems, axis=2)
    matrices[:, :, 1] = 1
    with np.errstate(all="ignore"):
        solved = factored(matrices).solve(np.full((2, 1), 3.0))
    assert not np.isfinite(solved[:, 1]).any()
    assert np.delete(solved, 1, axis=1) == pytest.approx(1)


def test_stratified_tables_in_the_order_of_to_frame():
    rows = np.random.default_rng(2).poisson(V * 3, (5, 21))
    many = mse.fit_many(invented([V] * 3), pd.DataFrame(rows, index=list("vwxyz")), "A*B + C + town")
    for row, (_, found) in zip(rows, many.iterrows(), strict=True):
        frame = invented([V] * 3).to_frame().assign(count=row)
        one = mse.fit(
            mse.Table.from_frame(frame, lists=list("ABC"), covariates=["town"], count="count"), "A*B + C + town"
        )
        assert (found["estimate"], found["se"]) == pytest.approx((one.estimate, one.se))
    assert many.index.tolist() == list("vwxyz")


def test_no_tables_and_an_empty_table():
    assert mse.fit_many(invented(V), np.empty((0, 7)), "IND").shape == (0, 6)
    assert mse.fit_many(invented(V), [[0] * 7, V], "IND", "ml")["status"].tolist() == ["undetermined", "ok"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([V, [-1, *V[1:]]], r"counts\[1, 0\] is -1"),
        ([[*V[:6], 2.5]], r"counts\[0, 6\] is 2.5"),
        ([[*V[:6], np.nan]], "is nan"),
        ([[*V[:6], "many"]], "not an array of numbers"),
        (V, "7 counts"),
        ([V[:6]], "7 counts"),
    ],
)
def test_bad_counts(rows, message):
    with pytest.raises(mse.MSEError, match=message):
        mse.fit_many(invented(V), rows, "IND")
