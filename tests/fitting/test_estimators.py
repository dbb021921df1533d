import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import mse
from mse.modifiers import registered
from tests.shared import ROOT, invented
from tests.strategies import cases, counts

V = [3, 10, 8, 40, 6, 30, 20]
Z = {
    "SAT": [1, -1, -1, 1, -1, 1, 1],
    "2PD": [0, 0, -1, 1, 0, 0, 1],
    "1PD": [-1 / 3, 1 / 3, -1 / 3, 1 / 3, -1 / 3, 1 / 3, 1],
    "IND": [-1 / 2, 0, 0, 1 / 2, 0, 1 / 2, 1 / 2],
}


@pytest.mark.parametrize("model", Z)
def test_z_vectors(model):
    seen = []

    def by_pseudoinverse(design, counts, x0):
        seen.append(x0 @ np.linalg.pinv(design))
        return 0

    mse.fit(invented(V), model, by_pseudoinverse)
    assert seen[0] == pytest.approx(Z[model], abs=1e-12)
    added = mse.fit(invented(V), model).additions.to_numpy()
    assert added == pytest.approx(np.maximum(-np.array(Z[model]), 0), abs=1e-12)
    assert (added[np.array(Z[model]) >= 0] == 0).all()


def test_additions_with_four_lists():
    table = invented(np.arange(1, 16))
    triples = dict.fromkeys([(1, 1, 1, 0), (1, 1, 0, 1), (1, 0, 1, 1), (0, 1, 1, 1)])
    for model, expected in {
        "IND": {(1, 1, 1, 1): 3 / 11} | dict.fromkeys(triples, 1 / 11),
        "4PD": {(1, 0, 1, 0): 3 / 7, (0, 1, 0, 1): 3 / 7} | dict.fromkeys(triples, 1 / 7),
    }.items():
        added = mse.fit(table, model).additions
        assert added[added != 0].to_dict() == pytest.approx(expected)


@given(counts(3, st.integers(1, 200)), st.sampled_from(["gc", "ac"]))
def test_closed_forms_with_three_lists(y, estimator):
    n111, n110, n101, n100, n011, n010, n001 = y
    for model, expected in {
        "SAT": n111 * n100 * n010 * n001 / ((n110 + 1) * (n101 + 1) * (n011 + 1)),
        "2PD": n100 * n001 / (n101 + 1),
        "1PD": n001 * (n110 + n100 + n010) / (n111 + n101 + n011 + 1),
    }.items():
        result = mse.fit(invented(y), model, estimator, solver="batch")
        assert result.unobserved == pytest.approx(expected, rel=1e-7)
        assert result.estimate == pytest.approx(sum(y) + expected)


@given(counts(2))
def test_closed_forms_with_two_lists(y):
    m, n1, n2 = y[0], y[0] + y[1], y[0] + y[2]
    for name in ("chapman", "gc", "ac", "rl"):
        assert mse.fit(invented(y), "IND", name).estimate == pytest.approx((n1 + 1) * (n2 + 1) / (m + 1) - 1)
    assert mse.fit(invented(y), "IND", "bailey").estimate == pytest.approx(max(n1 * (n2 + 1) / (m + 1), sum(y)))
    if m:
        assert mse.fit(invented(y), "IND", "ml").estimate == pytest.approx(n1 * n2 / m)


def test_bailey_is_zero_when_the_first_list_lies_inside_the_second():
    assert mse.fit(invented([20, 0, 30]), "IND", "bailey").status == "zero"


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("IND", [1 / 4, 1 / 6, 0, 0]),
        ("Mth Chao", [1 / 4, 1 / 6, 0, 0]),
        ("Mth Poisson2", [3 / 16, 1 / 4, 1 / 16, 0]),
        ("Mth Darroch", [1 / 8, 1 / 3, 0, 0]),
        ("1PD", [1 / 8, 1 / 3, 0, 0]),
    ],
)
def test_rivest_levesque_schemes(model, expected):
    added = mse.fit(invented(np.arange(1, 16)), model, "rl").additions
    assert added.tolist() == pytest.approx([expected[sum(pattern) - 1] for pattern in added.index])


def test_adaptive_chapman_maximises_its_penalised_likelihood():
    y = np.array([0, 0, 1, 2, 0, 3, 1, 40, 0, 1, 2, 30, 1, 25, 14])
    design = np.array([[1, *map(int, f"{number:04b}")] for number in range(15, 0, -1)])

    def loss(beta):
        mu = np.exp(design @ beta)
        return -(y @ np.log(mu) - mu.sum() + np.linalg.slogdet(design.T * mu @ design)[1] / 2 - beta[0] / 2)

    best = minimize(loss, [5, -2, -2, -2, -2], method="BFGS", jac="3-point", tol=1e-9).x
    assert mse.fit(invented(y), "IND", "ac").unobserved == pytest.approx(np.exp(best[0]), rel=1e-6)


@pytest.mark.parametrize("scale", [1, 1000, 10**6])
def test_adaptive_chapman_runs_to_zero_whatever_the_size_of_the_counts(scale):
    result = mse.fit(invented(np.array([0, 6, 2, 40, 3, 30, 20]) * scale), "SAT", "ac")
    assert (result.status, result.unobserved) == ("zero", 0)


def test_adaptive_chapman_says_so_when_it_finds_no_root(monkeypatch):
    monkeypatch.setattr("mse.modifiers.adaptive._MOST_STEPS", 1)
    result = mse.fit(invented(V), "IND", "ac")
    assert result.status == "undetermined"
    assert "found no solution" in result.notes[0]


@given(cases())
def test_no_estimate_is_below_the_number_seen_and_gc_and_ac_are_finite(case):
    y, formula = case
    for name in ("ml", "eb", "rl", "gc", "ac"):
        result = mse.fit(invented(y), formula, name, solver="batch")
        assert not result.estimate < sum(y)
        if name in ("gc", "ac"):
            assert result.status in ("ok", "zero")
            assert np.isfinite(result.estimate)


@given(cases(), st.sampled_from(["ml", "eb", "rl", "gc", "ac"]), st.randoms(use_true_random=False))
def test_the_order_of_rows_and_lists_and_the_names_change_nothing(case, estimator, random):
    y, formula = case
    table = invented(y)
    frame = table.to_frame()
    names = dict(zip(table.lists, random.sample(["C", "1", "A-B", "GP records", "class", "Policía"], 4), strict=False))
    shuffled = frame.iloc[random.sample(range(len(frame)), len(frame))].rename(columns=names)
    other = mse.Table.from_frame(shuffled, lists=random.sample(list(names.values()), len(names)), count="count")
    renamed = "".join(f"`{names[char]}`" if char in names else char for char in formula)
    first, second = mse.fit(table, formula, estimator), mse.fit(other, renamed, estimator)
    assert second.status == first.status
    for name in ("estimate", "se", "aic"):
        assert getattr(second, name) == pytest.approx(getattr(first, name), rel=1e-7, nan_ok=True)


@pytest.mark.parametrize(
    ("spelling", "name"),
    [("GC", "gc"), ("generalized chapman", "gc"), ("Rivest-Lévesque", "rl"), ("evans_bonett", "eb"), ("ML", "ml")],
)
def test_names_in_any_spelling(spelling, name):
    assert mse.fit(invented(V), "IND", spelling).estimator == name


@pytest.mark.parametrize(
    ("model", "estimator", "message"),
    [
        ("IND", "chapman", "two lists"),
        ("IND", "bailey", "two lists"),
        ("Mh Chao", "rl", "Mh Chao"),
        ("IND", "gcc", "'gc'"),
    ],
)
def test_estimators_that_do_not_apply(model, estimator, message):
    with pytest.raises(mse.MSEError, match=message):
        mse.fit(invented(V), model, estimator)


def test_a_users_modifier_works_everywhere_and_pickles():
    table = invented(V)
    half = mse.fit(table, "SAT", lambda design, counts, x0: np.full(len(counts), 0.5))
    assert half.unobserved == pytest.approx(3.5 * 40.5 * 30.5 * 20.5 / (10.5 * 8.5 * 6.5))
    assert pickle.loads(pickle.dumps(half)).additions.tolist() == [0.5] * 7

    def own_gc(design, counts, x0):
        return np.maximum(-(x0 @ np.linalg.pinv(design)).round(10), 0)

    assert mse.compare(table, "all", own_gc)["estimate"].tolist() == pytest.approx(
        mse.compare(table)["estimate"].tolist()
    )
    assert mse.fit_many(table, [V], "2PD", own_gc)["estimate"][0] == pytest.approx(117 + 40 * 20 / 9)
    towns = invented([V, V[::-1]])
    assert mse.fit(towns, "A+B+C+town", own_gc).estimate == pytest.approx(mse.fit(towns, "A+B+C+town").estimate)


@pytest.mark.parametrize(
    ("modifier", "message"),
    [
        (lambda design, counts, x0: [1, 2], "shape"),
        (lambda design, counts, x0: counts * np.nan, "finite"),
        (lambda design, counts, x0: -2 * counts, "negative"),
        (lambda counts: counts, r"\(design, counts, x0\)"),
    ],
)
def test_a_faulty_modifier_is_named(modifier, message):
    with pytest.raises(mse.MSEError, match=message):
        mse.fit(invented(V), "IND", modifier)


def test_a_newly_registered_estimator_is_offered_by_the_command(run, monkeypatch):
    monkeypatch.setitem(registered, "twin", replace(registered["eb"], name="twin", title="Same again"))
    output = run("estimate", ROOT / "data/kosovo.csv", "--model", "IND", "--estimator", "all").stdout
    assert "Same again (twin)" in output
