"""One suite of checks for every method. A method that registers itself joins it with no edit here."""

import dataclasses
import pickle
from functools import cache

import numpy as np
import pytest

import mse
from mse.methods.contract import Work
from mse.methods.horvitz_thompson.estimation import HorvitzThompson
from mse.methods.loglinear.fixed_model import LogLinear
from mse.methods.registry import check_applies, known_methods
from mse.notes import Audience, Note
from tests.methods.toy import Toy

# Synthetic counts, with labels that must stay text.
STRATA = (("<b>north", "f"), ("<b>north", "m"), ("{south}", "f"), ("{south}", "m"))
THREE_LISTS = [
    [9, 22, 19, 61, 14, 48, 37],
    [7, 18, 21, 55, 16, 41, 44],
    [5, 17, 12, 49, 11, 39, 30],
    [8, 20, 15, 58, 13, 45, 33],
]
# Settings that keep a method that draws quick.
QUICK = {"latent-classes": {"sweeps": 4000, "burn_in": 2000}}
METHODS = [
    *(kind(**QUICK.get(name, {})) for name, kind in known_methods().items()),
    LogLinear("1PD"),
    HorvitzThompson(),
    Toy(),
]


def table_for(method, counts=THREE_LISTS):
    table = mse.Table(("A", "B", "C"), counts, ("region", "sex"), STRATA)
    return table if method.most_lists > 2 else table.drop_lists("C")


@cache
def fitted(method):
    return method.fit(table_for(method), Work(rng=1))


@pytest.fixture(params=METHODS, ids=lambda method: method.name)
def method(request):
    return request.param


@pytest.fixture
def result(method):
    return fitted(method)


def test_the_total_is_the_seen_and_the_unseen(result):
    lower, upper = result.interval()
    assert isinstance(result, mse.Estimate)
    assert (result.status, result.observed) == ("ok", result.table.observed)
    assert result.estimate == pytest.approx(result.observed + result.unobserved)
    assert result.observed <= lower < result.estimate < upper
    assert result.se > 0


def test_groups_add_up(result):
    for names in ("region", ["region", "sex"]):
        groups = result.by(names)
        assert groups["observed"].sum() == result.observed
        # The median of a sum of draws is only near the sum of their medians.
        summed_draws = "posterior" in result.intervals
        assert groups["estimate"].sum() == pytest.approx(result.estimate, rel=0.1 if summed_draws else 1e-9)
        assert (groups["lower"] <= groups["estimate"]).all()
        assert (groups["estimate"] <= groups["upper"]).all()


def test_a_lower_level_gives_a_narrower_interval(result):
    (lower, upper), (inner_lower, inner_upper) = result.interval(), result.interval(confidence_level=0.5)
    assert lower < inner_lower < inner_upper < upper


def test_the_row_and_the_text_agree_with_the_attributes(result):
    row = result.tidy().iloc[0]
    assert (row["estimate"], row["se"], row["lower"], row["upper"]) == pytest.approx(
        (result.estimate, result.se, *result.interval())
    )
    assert f"{result.estimate:,.0f}" in result.summary()
    assert "<table" in result._repr_html_()
    assert "<b>" not in result._repr_html_()


def test_a_result_is_immutable(result):
    for name in ("estimate", "table", "anything"):
        with pytest.raises(AttributeError):
            setattr(result, name, 0)
    before = result.by("sex")
    changed = result.by("sex")
    changed.loc[:, "unobserved"] = 0.0
    assert result.by("sex").equals(before)


def test_a_result_pickles(result):
    copy = pickle.loads(pickle.dumps(result))
    assert copy.by("sex").equals(result.by("sex"))
    assert [(note, note.kind) for note in copy.notes] == [(note, note.kind) for note in result.notes]


def test_one_seed_gives_one_result(method, result):
    again = method.fit(table_for(method), Work(rng=1 if method.random else 2))
    assert again.tidy().equals(result.tidy())


def test_notes_are_values_with_the_warnings_first(result):
    assert all(isinstance(note, Note) and note.render(Audience(True, 10)) for note in result.notes)
    assert result.notes[: len(result.warnings)] == result.warnings


def test_exhibits_can_be_written(result):
    for exhibit in result.exhibits(0.95, details=True):
        rows = exhibit.frame.to_dict("records")
        assert all(isinstance(column.cell(row), str) for column in exhibit.columns for row in rows)
        assert exhibit.chart is None or {exhibit.chart.x, exhibit.chart.y} <= set(exhibit.frame)


def test_a_stratum_with_nobody_gives_a_status_and_no_error(method):
    result = method.fit(table_for(method, [*THREE_LISTS[:3], [0] * 7]), Work(rng=1))
    assert np.isfinite(result.estimate) == (result.status in ("ok", "zero"))
    assert result.status == "ok" or result.warnings
    assert result.by("region")["status"][0] == "ok"


def test_bad_input_is_refused(method, result):
    with pytest.raises(mse.MSEError, match="Unknown interval"):
        result.interval("wide")
    with pytest.raises(mse.MSEError, match="Unknown covariate"):
        result.by("age")
    with pytest.raises(mse.MSEError, match="Nobody was seen"):
        check_applies(method, dataclasses.replace(result.table, counts=0 * result.table.counts))
