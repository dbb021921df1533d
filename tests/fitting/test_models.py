import numpy as np
import pytest

import mse
from tests.shared import invented

V = [3, 10, 8, 40, 6, 30, 20]
AWKWARD = ["C", "I", "Q", "class", "2019", "1", "0", "A-B", "GP records", "drug.treat", "Intercept", "Policía", "count"]


@pytest.mark.parametrize("name", [*AWKWARD, "a`b", "x ~ y", "print(1)", "SAT", "v1", "(a)"])
def test_any_column_name_works(name):
    table = invented(V, [name, "second", "third"])
    result = mse.fit(table, "IND", "ml")
    assert result.estimate == pytest.approx(218.4225, abs=1e-4)
    assert mse.fit(table, result.model, "ml").estimate == result.estimate
    assert len(result.glm.params) == 4


@pytest.mark.parametrize("name", AWKWARD)
def test_most_names_need_no_backticks(name):
    result = mse.fit(invented(V, [name, "second", "third"]), f"({name} + second + third)**2", "ml")
    assert result.estimate == pytest.approx(267)


@pytest.mark.parametrize(
    "formula",
    ["(A+B+C)^2", "count ~ (A + B + C)**2", "~A:B + B:C + A:C", "n ~ 1 + A*B*C - A:B:C", "sat", "A*(B+C) + `B`:C"],
)
def test_spellings_of_all_pairs(formula):
    result = mse.fit(invented(V), formula, "ml")
    assert (result.model, result.estimate) == ("A + B + C + A:B + A:C + B:C", pytest.approx(267))


def test_named_models_show_their_formulas():
    table = invented(np.arange(1, 16))
    assert mse.fit(table, "4PD").model == "A + B + C + D + A:B + A:D + B:C + C:D"
    assert mse.fit(table, "mt").model == "A + B + C + D"
    assert "2PD: A + B + C + D + A:B + B:C" in mse.fit(table, "2PD").summary()


def test_the_hierarchy_is_completed_and_a_vain_removal_is_noted():
    assert mse.fit(invented(V), "A:B").model == "A + B + C + A:B"
    assert any("takes out A," in note for note in mse.fit(invented(V), "A*B + C - A").notes)


def test_chaos_model_is_his_lower_bound():
    y = np.array([2, 3, 1, 9, 4, 7, 8, 40, 2, 6, 5, 30, 7, 25, 14])
    sizes = np.array([number.bit_count() for number in range(15, 0, -1)])
    result = mse.fit(invented(y), "Mh Chao", "ml")
    assert result.unobserved == pytest.approx(3 / 4 * y[sizes == 1].sum() ** 2 / (2 * y[sizes == 2].sum()))
    assert any("lower bound" in note for note in result.notes)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("A*B*C", "cannot be identified"),
        ("4PD", "at least 4"),
        ("2DP", "Unknown model"),
        ("Mth Daroch", "Did you mean 'Mth Darroch'"),
        ("A + Bb", "Did you mean 'B'"),
        ("A + `D`", "Unknown column 'D'"),
        ("A + + ", "Cannot read"),
        ("(A + B", "Cannot read"),
        ("`A` `B`", "Cannot read"),
        ("A + `B", "backtick"),
        ("A + B + C - 1", "intercept"),
        ("0 + A + B + C", "intercept"),
        ("(A + B + C)**x", "whole number"),
        ("A ~ B + C", "before the ~"),
        ("A / B", "Unknown column"),
        ("stepwise", "mse.select"),
        ("", "give a formula"),
        (None, "give a formula"),
    ],
)
def test_bad_models(model, message):
    with pytest.raises(mse.MSEError, match=message):
        mse.fit(invented(V), model)


@pytest.mark.parametrize("model", ["1PD", "Mth Darroch", "A*B"])
def test_two_lists_cannot_identify_dependence(model):
    with pytest.raises(mse.MSEError, match="cannot be identified"):
        mse.fit(invented([5, 9, 7]), model)


def test_no_text_is_run(tmp_path):
    call = f"open({str(tmp_path / 'ran')!r}, 'w')"
    for formula in (f"A + {call}", f"C({call})", f"A + I({call})"):
        with pytest.raises(mse.MSEError, match="is run"):
            mse.fit(invented(V), formula)
    assert mse.fit(invented(V, [call, "B", "C"]), f"`{call}`*B + C").glm is not None
    assert not list(tmp_path.iterdir())


def test_a_name_that_could_be_a_formula_needs_backticks():
    with pytest.raises(mse.MSEError, match="backticks"):
        mse.fit(invented(V, ["A", "B", "A:B"]), "A + B + A:B")


@pytest.mark.parametrize("model", ["SAT", "(A+B+C+D+E+F+G+H+I+J+K+L+M+N)**9", "A*B*C*D*E*F*G*H*I*J*K*L*M"])
def test_a_huge_model_is_refused(model):
    with pytest.raises(mse.MSEError, match=r"limit|too large"):
        mse.fit(invented(np.ones(2**14 - 1)), model)


def test_fourteen_lists_are_fitted():
    shares = np.array([0.1 ** number.bit_count() * 0.9 ** (14 - number.bit_count()) for number in range(2**14)])
    result = mse.fit(invented(np.random.default_rng(1).multinomial(5000, shares)[:0:-1]), "IND", "ml")
    assert abs(result.estimate - 5000) < 4 * result.se < 400
