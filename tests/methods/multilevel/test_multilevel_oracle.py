"""The fast fit against a dense one, and the properties that any fit must have."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mse
from mse.methods.contract import Work
from mse.methods.multilevel import Multilevel, covariance
from mse.table.groups import group_strata
from mse.table.patterns import patterns
from tests.methods.multilevel.dense_model import DenseModel
from tests.strategies import COUNT

Z = 1.959963984540054


def drawn(n_lists, **sizes):
    """Draw a synthetic table with absent and empty strata, in which a cell keeps its luck from year to year."""
    rng = np.random.default_rng(n_lists)
    strata = list(itertools.product(*map(range, sizes.values())))
    luck = np.exp(rng.normal(1.5, 1, (*(1 if name == "year" else n for name, n in sizes.items()), 2**n_lists - 1)))
    counts = rng.poisson(luck, (*sizes.values(), 2**n_lists - 1)).reshape(len(strata), -1)
    kept = rng.permutation(len(strata))[: 1 + len(strata) * 4 // 5]
    if len(kept) > 3:
        counts[kept[0]] = 0
    return mse.Table(tuple("ABCDE"[:n_lists]), counts[kept], tuple(sizes), tuple(strata[at] for at in kept))


@st.composite
def tables(draw):
    n_lists, sizes = draw(st.integers(2, 4)), draw(st.sampled_from([(3,), (2, 2), (3, 2), (1, 2)]))
    strata = tuple(itertools.product(*map(range, sizes)))
    n_cells = len(strata) * (2**n_lists - 1)
    counts = draw(st.lists(COUNT, min_size=n_cells, max_size=n_cells).filter(any))
    return mse.Table(tuple("ABCD"[:n_lists]), counts, tuple("xy"[: len(sizes)]), strata)


def assert_groups_agree(result, dense, names):
    groups, _ = group_strata(result, names)
    sizes = result.sizes(groups)
    for group in np.unique(groups[dense.seen]):
        weights = 1.0 * (groups == group)
        unobserved = weights @ dense.unobserved
        assert sizes.unobserved[group] == pytest.approx(unobserved, rel=1e-5)
        assert sizes.se[group] ** 2 - sizes.unobserved[group] == pytest.approx(dense.q(weights), rel=1e-5)


@pytest.mark.parametrize(
    ("n_lists", "sizes", "prior_scale"),
    [
        (2, {"town": 12}, 1),
        (2, {"town": 4, "sex": 2}, 3),
        (3, {}, 1),
        (3, {"town": 5, "same": 1, "sex": 2, "age": 3}, 1),
        # These scales have two fixed points, and only one is that of the plain iteration.
        (4, {"sex": 2, "town": 3}, 0.5),
        (5, {}, 2),
        (5, {"town": 4}, 1),
    ],
)
def test_the_fit_agrees_with_the_dense_one(n_lists, sizes, prior_scale):
    table = drawn(n_lists, **sizes)
    result, dense = Multilevel(prior_scale).fit(table, Work()), DenseModel(table, prior_scale)
    for names in [(), table.covariates[:1], table.covariates[-1:], table.covariates]:
        assert_groups_agree(result, dense, names)


@pytest.mark.parametrize("entries_at_once", [2_000_000, 500])
@pytest.mark.parametrize(
    ("n_lists", "sizes"),
    [
        (2, {"town": 9, "year": 4, "age": 3}),
        (2, {"year": 9, "town": 4, "age": 3}),
        (3, {"town": 4, "year": 3, "sex": 2}),
        (4, {"year": 4}),
    ],
)
def test_a_series_agrees_with_the_dense_one(n_lists, sizes, entries_at_once, monkeypatch):
    monkeypatch.setattr(covariance, "_ENTRIES_AT_ONCE", entries_at_once)
    table = drawn(n_lists, **sizes)
    result, dense = Multilevel().fit_series(table, "year", Work()), DenseModel(table, series="year")
    assert result.fit.recurrence.correlation == pytest.approx(dense.rho(), rel=1e-5)
    assert dense.rho() > 0.05
    for names in [(), ("year",), table.covariates[:1], table.covariates]:
        assert_groups_agree(result, dense, names)

    by = [name for name in sizes if name == "town"]
    groups, values = group_strata(result, ["year", *by])
    people = table.counts.sum(axis=1) + dense.unobserved
    changes = result.change(by).dropna()
    assert len(changes)
    for *labels, ratio, lower, upper in changes.itertuples(index=False):
        after, before = (groups == values.index((year, *labels[1:])) for year in (labels[0], labels[0] - 1))
        new, old = people @ after, people @ before
        variance = dense.q(after / new - before / old) + dense.unobserved @ (after / new**2 + before / old**2)
        assert [lower, ratio, upper] == pytest.approx(new / old * np.exp(Z * variance**0.5 * np.r_[-1, 0, 1]), rel=1e-5)


@pytest.mark.parametrize(("n_lists", "sizes"), [(3, {}), (4, {"town": 4, "sex": 2})])
def test_an_odds_ratio_is_that_of_the_fitted_cells_on_no_third_list(n_lists, sizes):
    table = drawn(n_lists, **sizes)
    dense, shown = DenseModel(table), next(Multilevel().fit(table, Work()).exhibits(0.95, False))
    cell = {tuple(np.flatnonzero(marks)): at for at, marks in enumerate(patterns(n_lists))}
    shares = dense.y.sum(axis=1) / table.observed
    for row in shown.frame.itertuples():
        i, j = table.lists.index(row.first), table.lists.index(row.second)
        contrast = shares @ (dense.x[:, cell[i, j]] - dense.x[:, cell[i,]] - dense.x[:, cell[j,]])
        expected = np.exp(contrast @ dense.theta + Z * np.sqrt(contrast @ dense.v @ contrast) * np.r_[-1, 0, 1])
        assert [row.lower, row.odds_ratio, row.upper] == pytest.approx(expected, rel=1e-5)


def test_the_refits_are_those_of_halved_and_doubled_scales():
    table = drawn(3, town=4, sex=2)
    *_, shown = Multilevel(1.5).fit(table, Work()).exhibits(0.95, False)
    expected = [table.observed + DenseModel(table, scale).m0.sum() for scale in (0.75, 1.5, 3)]
    assert (shown.name, shown.frame["factor"].tolist()) == ("prior_sensitivity", [0.5, 1, 2])
    assert shown.frame["estimate"].tolist() == pytest.approx(expected, rel=1e-5)


@given(tables())
@settings(max_examples=30)
def test_every_table_is_fitted_and_its_groups_add_up(table):
    result = Multilevel().fit(table, Work())
    assert result.status == "ok" or (result.status == "zero" and len(table.lists) == 2)
    for names in (table.covariates[0], table.covariates):
        assert result.by(names)["estimate"].sum() == pytest.approx(result.estimate, rel=1e-12)


@given(tables(), st.randoms())
@settings(max_examples=30)
def test_the_order_of_lists_covariates_levels_and_rows_changes_nothing(table, random):
    frame = table.to_frame().sample(frac=1, random_state=random.randrange(1000))
    frame["x"] = -frame["x"]
    lists = random.sample(table.lists, len(table.lists))
    shuffled = mse.Table.from_frame(frame, lists=lists, covariates=table.covariates[::-1], count="count")
    rows = random.sample(range(len(shuffled.strata)), len(shuffled.strata))
    shuffled = replace(shuffled, counts=shuffled.counts[rows], strata=tuple(shuffled.strata[at] for at in rows))
    first, second = (Multilevel().fit(one, Work()).by("x") for one in (table, shuffled))
    figures = ["estimate", "se", "lower", "upper"]
    np.testing.assert_allclose(first[figures], second.sort_values("x", ascending=False)[figures], rtol=1e-5)
