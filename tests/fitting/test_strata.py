import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from patsy import dmatrix
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

import mse
from data import make_synthetic_homeless_register as generator
from mse.design.blocks import block_design
from tests.evidence.register import evidence
from tests.shared import ROOT, invented
from tests.strategies import counts

V = [3, 10, 8, 40, 6, 30, 20]
ESTIMATORS = ["ml", "eb", "rl", "gc", "ac"]
FORMULAS = [
    "A + B + C + town + sex",
    "A*B + C + town*sex",
    "A*town + B*sex + C",
    "(A + B + C + sex)*town",
    "(A + B + C)*sex + town",
    "A*B*sex + C*town",
]


def register(towns=17, mean=4.0, seed=0, missing=0):
    """Towns by sex, of which the first few combinations do not occur."""
    strata = tuple(itertools.product([f"t{number:02}" for number in range(towns)], "fm"))
    strata = tuple(stratum for at, stratum in enumerate(strata) if at not in range(0, 3 * missing, 3))
    y = np.random.default_rng(seed).poisson(mean * np.array([1, 2, 2, 5, 2, 4, 3]), (len(strata), 7))
    return mse.Table(("A", "B", "C"), y, ("town", "sex"), strata)


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
@pytest.mark.parametrize("missing", [0, 2])
@pytest.mark.parametrize("formula", FORMULAS)
def test_generalized_chapman_equals_its_definition_on_a_dense_design(formula, missing):
    table = register(missing=missing)
    cells = table.to_frame()
    unseen = cells[::7].assign(A=0, B=0, C=0)
    whole = np.asarray(dmatrix(formula, pd.concat([cells, unseen])))
    design, targets = whole[: len(cells)], whole[len(cells) :]
    result = mse.fit(table, formula)
    assert result.df == len(cells) - np.linalg.matrix_rank(design)
    influence, unobserved = [], []
    for stratum in (0, 1):
        x0 = targets[stratum]
        added = np.maximum(-x0 @ np.linalg.pinv(design), 0)
        fit = GLM(cells["count"].to_numpy() + added, design, family=Poisson()).fit(tol=1e-12)
        unobserved.append(np.exp(x0 @ fit.params))
        variance = np.linalg.pinv(design.T * fit.mu @ design, hermitian=True, rcond=1e-11)
        influence.append(unobserved[-1] * np.sqrt(fit.mu) * (design @ variance @ x0))
        assert result.additions.iloc[:, stratum].to_numpy() == pytest.approx(added, abs=1e-9)
    assert result.by(["town", "sex"])["unobserved"][:2].tolist() == pytest.approx(unobserved, rel=1e-7)
    if not missing:
        assert result.by("town")["se"][0] == pytest.approx(
            np.sqrt((sum(influence) ** 2).sum() + sum(unobserved)), rel=1e-6
        )


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_glm_of_own_fits_is_that_of_the_unmodified_counts(formula):
    table = register(towns=3)
    expected = smf.glm(f"count ~ {formula}", table.to_frame(), family=Poisson()).fit()
    result = mse.fit(table, formula)
    assert result.glm.params.sort_index().to_numpy() == pytest.approx(
        expected.params.rename(lambda name: ":".join(sorted(name.split(":"), key=lambda part: "IABCts".index(part[0]))))
        .sort_index()
        .to_numpy(),
        abs=1e-6,
    )
    assert result.aic == pytest.approx(expected.aic)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("mean", [0.15, 3])
def test_absorbing_strata_changes_nothing(formula, estimator, mean, monkeypatch):
    table = register(mean=mean, missing=1)
    absorbed = mse.fit(table, formula, estimator).by("town")
    monkeypatch.setattr("mse.design.absorbed._FEWEST_ABSORBED", 10**9)
    monkeypatch.setattr("mse.design.blocks.block_design", block_design.__wrapped__)
    pd.testing.assert_frame_equal(absorbed, mse.fit(table, formula, estimator).by("town"), rtol=1e-7)


@pytest.mark.parametrize("estimator", ["ml", "gc"])
@pytest.mark.parametrize("formula", FORMULAS)
def test_sparse_strata_get_the_same_statuses_from_both_solvers(formula, estimator):
    table = register(towns=9, mean=0.12, seed=3)
    found = [mse.fit(table, formula, estimator, solver=name).by(["town", "sex"]) for name in ("batch", "statsmodels")]
    pd.testing.assert_frame_equal(*found, rtol=1e-8)


@settings(max_examples=25)
@given(st.lists(counts(3), min_size=2, max_size=4), st.sampled_from(ESTIMATORS), st.sampled_from(["A+B+C", "A*B+B*C"]))
def test_a_fully_stratified_fit_equals_separate_fits(rows, estimator, formula):
    apart = [mse.fit(invented(row), formula, estimator) for row in rows]
    for model in (formula, f"({formula})*town"):
        result = mse.fit(invented(rows), model, estimator)
        assert result.by("town")["status"].tolist() == [one.status for one in apart]
        assert result.estimate == pytest.approx(sum(one.estimate for one in apart), rel=1e-7, nan_ok=True)
        assert result.aic == pytest.approx(sum(one.aic for one in apart))
        if result.status == "ok":
            assert result.se**2 == pytest.approx(np.nansum([one.se**2 for one in apart]), rel=1e-7)


@settings(max_examples=25)
@given(st.sampled_from(FORMULAS), st.sampled_from(ESTIMATORS), st.permutations(range(4)), st.integers(0, 99))
def test_recoding_and_reordering_levels_changes_nothing(formula, estimator, order, seed):
    table = register(towns=4, mean=0.6, seed=seed, missing=1)
    towns = {f"t{old:02}": 2000 + new for old, new in enumerate(order)}
    frame = table.to_frame().sample(frac=1, random_state=seed)
    frame = frame.assign(town=frame["town"].map(towns), sex=frame["sex"].map({"f": "woman", "m": "man"}))
    other = mse.Table.from_frame(frame, lists=["C", "A", "B"], covariates=["sex", "town"], count="count")
    first = mse.fit(table, formula, estimator).by("town").drop(columns="town")
    second = mse.fit(other, formula, estimator).by("town").set_index("town").loc[list(towns.values())]
    pd.testing.assert_frame_equal(first, second.reset_index(drop=True), rtol=1e-6)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_groups_add_up_to_the_total(estimator):
    result = mse.fit(register(), "A*sex + B + C + town", estimator)
    for names in ("sex", "town", ["sex", "town"]):
        assert result.by(names)[["observed", "estimate"]].sum().tolist() == pytest.approx(
            [result.observed, result.estimate]
        )
    # Shared parameters make the groups' errors move together.
    assert (result.by("town")["se"] ** 2).sum() < 0.5 * result.se**2


def test_a_stratum_without_an_estimate_keeps_its_row_and_spoils_the_total():
    result = mse.fit(invented([[20, 60, 40], [0, 9, 7], [5, 8, 0]]), "IND", "ml")
    assert result.by("town")["status"].tolist() == ["ok", "infinite", "zero"]
    assert (result.status, result.estimate) == ("infinite", np.inf)
    assert any("infinite in 1 of the 3 strata" in note and "(town=town1)" in note for note in result.notes)
    assert mse.fit(invented([[0, 0, 0], [0, 9, 7]]), "IND", "ml").status == "undetermined"
    assert mse.fit(invented([[20, 60, 40], [5, 8, 0]]), "IND", "ml").status == "ok"
    assert mse.fit(invented([[20, 60, 0], [5, 8, 0]]), "IND", "ml").status == "zero"


@pytest.mark.parametrize("towns", [100, 600])
def test_thin_strata_fitted_apart_are_warned_of_with_the_shared_total(towns):
    shares = [0.08 ** number.bit_count() * 0.92 ** (3 - number.bit_count()) for number in range(7, -1, -1)]
    table = invented(np.random.default_rng(1).multinomial(60, shares, towns)[:, :-1])
    with pytest.warns(mse.MSEWarning, match="too low") as caught:
        apart = mse.fit(table, "IND")
    shared = mse.fit(table, "A + B + C + town", "gc" if towns == 100 else "ml")
    assert apart.estimate < 0.8 * 60 * towns < shared.estimate
    assert any(f"total is {shared.estimate:,.0f}" in str(warning.message) for warning in caught)
    assert not any("too low" in note for note in mse.fit(register(mean=10), "IND").notes)


@pytest.mark.parametrize("estimator", ["eb", "rl"])
def test_per_cell_schemes_warn_when_strata_share_parameters(estimator):
    with pytest.warns(mse.MSEWarning, match="over-corrects"):
        mse.fit(register(), "A + B + C + town + sex", estimator)
    assert not any("over-corrects" in note for note in mse.fit(register(), "IND", estimator).notes)


def test_towns_within_regions_are_seen_to_share_nothing():
    table = mse.Table(("A", "B"), [[5, 9, 7], [8, 4, 6], [3, 9, 9]], ("town", "region"), (("a", 1), ("b", 1), ("c", 2)))
    assert mse.fit(table, "(A + B)*town + region", "chapman").unobserved == pytest.approx(63 / 6 + 24 / 9 + 81 / 4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mse.fit(register(), "A + B + C + sex"), "not 'town'"),
        (lambda: mse.fit(invented([[5, 9, 7]] * 2), "A + B + town", "chapman"), "shares parameters"),
        (lambda: mse.fit(register(), "A + B + C + age"), "must be declared"),
        (lambda: mse.fit(register(), "IND").interval("profile"), "one stratum"),
        (lambda: mse.fit(invented([V] * 50_001), "A + B + C + town"), "limit is 50,000"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(mse.MSEError, match=message):
        call()


def test_a_covariate_named_like_a_result_column_does_not_replace_it():
    table = mse.Table(("A", "B"), [[5, 9, 7], [8, 4, 6]], ("status",), (("married",), ("single",)))
    assert mse.fit(table, "IND").by("status")[["status_", "status"]].values.tolist() == [
        ["married", "ok"],
        ["single", "ok"],
    ]


def test_additions_that_were_too_many_to_keep_are_computed_again(monkeypatch):
    kept = mse.fit(register(), FORMULAS[0]).additions
    monkeypatch.setattr("mse.methods.loglinear.fit._MOST_ADDITIONS", 0)
    pd.testing.assert_frame_equal(mse.fit(register(), FORMULAS[0]).additions, kept)


def test_small_chunks_change_nothing(monkeypatch):
    expected = mse.fit(register(), FORMULAS[2], "ac").by("sex")
    monkeypatch.setattr("mse.design.base._CHUNK_ENTRIES", 1000)
    pd.testing.assert_frame_equal(mse.fit(register(), FORMULAS[2], "ac").by("sex"), expected, rtol=1e-8)


def test_each_part_is_analysed_on_its_own():
    table = mse.Table(
        ("A", "B"), [[20, 60, 40], [10, 30, 30], [0, 9, 7], [4, 9, 7], [0, 0, 0]], ("year", "sex"),
        ((2019, "f"), (2019, "m"), (2020, "f"), (2020, "m"), (2021, "f")),
    )  # fmt: skip
    with pytest.warns(mse.MSEWarning, match="year=2020"):
        frame = mse.fit_each(table, "year", "IND", ["ml", "gc"], by="sex")
    totals = frame[frame["sex"].isna()].set_index(["year", "estimator"])
    assert totals.loc[(2019, "ml"), "estimate"] == pytest.approx(240 + 160)
    assert totals.loc[(2019, "gc"), "relative_difference"] == pytest.approx((190 + 2400 / 21 + 900 / 11) / 400 - 1)
    assert totals["status"].tolist() == ["ok", "ok", "infinite", "ok", "undetermined", "undetermined"]
    assert "Nobody was seen" in totals.loc[(2021, "gc"), "notes"]
    assert frame["sex"].notna().sum() == 8


def test_the_shipped_register_is_what_its_generator_makes():
    seen, truth = generator.register()
    pd.testing.assert_frame_equal(pd.read_csv(ROOT / "data/synthetic_homeless_register.csv"), seen, check_dtype=False)
    pd.testing.assert_frame_equal(
        pd.read_csv(ROOT / "data/synthetic_homeless_register_truth.csv"), truth, check_dtype=False
    )
    assert truth.groupby("year")["true_size"].sum().to_dict() == generator.SIZES


def test_the_corrections_remove_the_bias_on_the_synthetic_register():
    found = evidence(2000, ["ml", "gc", "ac"]).set_index("estimator")
    corrected = found.loc[["gc", "ac"]]
    assert (corrected["bias"].abs() < 0.02).all()
    assert corrected["coverage"].between(0.93, 0.97).all()
    assert (found.loc["ml", "bias"] > 0.03).all()
