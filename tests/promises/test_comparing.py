"""The comparisons catch a broken promise, and let through what later releases may do."""

import math

import pytest

from tests.promises.comparing import broken_promises, differences, plain, recorded
from tests.promises.corrections import CORRECTIONS, Correction
from tests.promises.interface import flag_differences, parameters, signature_differences


@pytest.mark.parametrize(
    ("released", "now", "fields"),
    [
        ({"se": 100.0}, {"se": 100.00005, "new": 1}, []),
        ({"se": 100.0}, {"se": 100.0002}, ["se"]),
        ({"p_value": 1e-5}, {"p_value": 1.0001e-5}, ["p_value"]),
        ({"deviance": 1e-14}, {"deviance": 0.0}, []),
        ({"upper": math.nan}, {"upper": math.inf}, ["upper"]),
        ({"upper": None}, {"upper": 12.0}, ["upper"]),
        ({"notes": ["Few overlap."]}, {"notes": ["The lists barely overlap.", "Take care."]}, []),
        ({"notes": []}, {}, ["notes"]),
        ([{"status": "ok"}], [{"status": "zero"}], ["status.0"]),
        ([{"se": 1}], [{"se": 1}, {"se": 2}], ["se.length"]),
        ([{"group": {}}], [{"group": {"sex": "male"}}], ["group.0"]),
        ({"csv_columns": ["a", "b"]}, {"csv_columns": ["a", "b", "c"]}, []),
        ({"csv_columns": ["a", "b"]}, {"csv_columns": ["a", "c", "b"]}, ["csv_columns.1"]),
    ],
)
def test_only_a_change_to_a_released_value_is_a_difference(released, now, fields):
    assert [field for field, _ in differences(plain(released), plain(now))] == fields


@pytest.mark.parametrize(
    ("now", "names"),
    [
        (lambda table, model="IND", series=None, *, rng=None, missing=None: None, []),
        (lambda table, series=None, model="IND", *, rng=None: None, ["model"]),
        (lambda table, *, model="IND", rng=None: None, ["model"]),
        (lambda table, model="SAT", *, rng=None: None, ["model"]),
        (lambda table, model="IND", *, seed=None: None, ["rng"]),
        (lambda table, model="IND", *, rng=None, missing: None, ["missing"]),
    ],
)
def test_a_signature_may_only_gain_optional_parameters(now, names):
    released = parameters(lambda table, model="IND", *, rng=None: None)
    assert [name for name, _ in signature_differences(released, parameters(now))] == names


@pytest.mark.parametrize(
    "change", [{"values": 2}, {"repeatable": False}, {"required": True}, {"default": "bic"}, {"choices": ["aic"]}]
)
def test_a_flag_may_not_accept_less_or_mean_something_else(change):
    flag = {"values": 1, "repeatable": True, "required": False, "default": "aic", "choices": ["aic", "bic"]}
    assert not list(flag_differences({"--criterion": flag}, {"--criterion": flag, "--new": flag}))
    assert len(list(flag_differences({"--criterion": flag}, {"--criterion": flag | change}))) == 1


def test_a_correction_excuses_its_own_run_and_field_alone():
    corrections = [Correction("zero", "*.upper.*", "The interval was too narrow.")]
    upper, lower = ("csv.upper.0", "changed"), ("csv.lower.0", "changed")
    assert broken_promises("zero", [upper, lower], corrections) == ["csv.lower.0 changed."]
    assert broken_promises("other", [upper], corrections) == ["csv.upper.0 changed."]
    assert "excuses no difference" in broken_promises("zero", [], corrections)[0]


def test_every_correction_names_a_recorded_run_and_a_reason():
    runs = {run for name in ("names", "flags", "commands", "calls", "studies") for run in recorded(name)}
    assert [each for each in CORRECTIONS if each.run not in runs or not each.reason.strip()] == []
