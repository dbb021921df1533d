"""One row for each person: marks, ids and covariates."""

import pandas as pd
import pytest

from mse import MSEError, MSEWarning, Table
from tests.table.samples import COUNTS, PEOPLE, marks, persons, read, said

LISTS = ["A", "B", "C"]


@pytest.mark.parametrize(
    "pair",
    [
        "1/0",
        "TRUE/false",
        "Yes/No",
        "y/N",
        "ja/nee",
        "in/out",
        "obs/un",
        "x/",
        "X/",
        "1/",
        "1.0/0.0",
        "1.00e+00/0E+00",
        "ok/",
    ],
)
@pytest.mark.parametrize("lists", [None, LISTS])
def test_usual_marks(pair, lists):
    table = read(persons(*pair.split("/")), lists=lists)
    assert (table.counts.tolist(), table.notes) == (COUNTS, ())


@pytest.mark.parametrize(("yes", "no"), [("S", "U"), ("U", "S"), ("1", "2"), ("2", "1"), ("x", "-"), ("1", "NA")])
@pytest.mark.parametrize("lists", [None, LISTS])
def test_other_marks_must_be_named(yes, no, lists):
    with pytest.raises(MSEError, match=r"--present|--absent"):
        read(persons(yes, no), lists=lists)
    assert read(persons(yes, no), lists=lists, present=yes).counts.tolist() == COUNTS


def test_a_named_mark_that_no_list_has():
    with pytest.raises(MSEError, match="No list has the mark 's'"):
        read(persons(), lists=LISTS, present="S")


@pytest.mark.parametrize("options", [{}, {"lists": LISTS}, {"present": 1}])
def test_a_blank_among_zeros_and_ones_is_ambiguous(options):
    text = persons().replace("P3,1,1,0", "P3,1,1,").replace("P5,1,1,0", "P5,1,1,")
    with pytest.raises(MSEError, match=r"rows 5, 7, column 'C': a blank.*--absent blank"):
        read(text, **options)
    assert read(text, absent="blank", **options).counts.tolist() == COUNTS


def test_blanks_are_ambiguous_if_another_list_has_zeros():
    with pytest.raises(MSEError, match="row 3, column 'B': a blank"):
        read("A,B\n1,1\n1,\n0,1\n")


@pytest.mark.parametrize("slip", ["2", "yse", "NA", "?"])
@pytest.mark.parametrize("options", [{}, {"lists": LISTS}, {"lists": LISTS, "present": 1}])
def test_a_slip_does_not_turn_a_list_into_a_covariate(slip, options):
    with pytest.raises(MSEError, match=r"row 5, column 'C'"):
        read(persons().replace("P3,1,1,0", f"P3,1,1,{slip}"), **options)


@pytest.mark.parametrize("name", ["sex", "smoker"])
def test_a_binary_covariate_is_not_taken_for_a_list(name):
    text = persons(**{name: lambda number, _: number % 2})
    with pytest.raises(MSEError, match=f"'{name}'.*--lists"):
        read(text)
    assert read(text, lists=LISTS).counts.tolist() == COUNTS
    assert read(text, covariates=name).strata == ((0,), (1,))


def test_a_list_with_codes_of_its_own_is_not_summed_over():
    text = "A,B,C\n" + "".join(f"{pattern[0]},{pattern[1]},{2 - int(pattern[2])}\n" for pattern in PEOPLE)
    with pytest.raises(MSEError, match=r"'1' in 'C', so that column may be a list.*--lists"):
        read(text)


def test_people_on_no_list_are_counted_and_left_out():
    table = read(persons() + "Q1,0,0,0\nQ2,0,0,0\n", lists=LISTS)
    assert (table.counts.tolist(), table.notes) == (COUNTS, ("Left out for being on no list: 2 rows.",))


@pytest.mark.parametrize("cell", [lambda _, pattern: pattern.count("1"), lambda number, _: number % 4])
def test_a_false_count_is_not_inferred(cell):
    with pytest.raises(MSEError, match=r"which column counts people.*--no-count .*: 117 people"):
        read(persons(total=cell))
    for options in ({"count": False}, {"lists": LISTS}):
        table = read(persons(total=cell), **options)
        assert table.counts.tolist() == COUNTS
        assert "Summed over: total." in table.roles


def test_a_false_count_without_ids():
    text = "A,B,C,n\n" + "".join(f"{marks(pattern)},{number % 4}\n" for number, pattern in enumerate(PEOPLE))
    with pytest.raises(MSEError, match=r"--no-count .*: 117 people"):
        read(text, lists=LISTS)


@pytest.mark.parametrize("name", ["id", "PersonID", "client_nr", "dossier"])
def test_a_repeated_id_stops_the_run(name):
    text = persons().replace("id,", f"{name},") + "P7 ,1,0,0\n"
    with pytest.raises(MSEError, match=f"rows 9, 119, column '{name}': the id 'P7' repeats.*--no-id"):
        read(text)
    assert read(text, id=False).observed == 118


def test_ids_are_text():
    assert read("id,A,B\n7,1,1\n007,1,0\n8,0,1\n").observed == 3


def test_only_a_split_explains_a_repeated_id():
    text = persons(year=lambda *_: 2019) + "P7,1,0,0,2020\n"
    assert read(text, split="year").counts.sum(axis=1).tolist() == [117, 1]
    with pytest.raises(MSEError, match=r"repeats.*--split year"):
        read(text, covariates="year")
    with pytest.raises(MSEError, match=r"rows 119, 120.*within one year"):
        read(text + "P7,0,1,0,2020\n", split="year")


def strata(*labels, **options):
    table = read(persons(group=lambda number, _: labels[number % len(labels)]), covariates="group", **options)
    return [stratum[0] for stratum in table.strata], table


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["2020", "2019.0", "2019", "998"], [998, 2019, 2020]),
        (["007", "7", "10"], ["007", "7", "10"]),
        (["NA", "None", "null"], ["NA", "None", "null"]),
        (["10-14", "5-9", "<5", "65+"], ["<5", "5-9", "10-14", "65+"]),
        (["2", "", "1"], [1, 2, "(missing)"]),
        (["1.0", "1.5", "1.50"], ["1.0", "1.5", "1.50"]),
        (["Cádiz", "Ca\u0301diz"], ["Cádiz"]),
    ],
)
def test_stratum_values(labels, expected):
    values, table = strata(*labels)
    assert [(value, type(value)) for value in values] == [(value, type(value)) for value in expected]
    assert table.observed == 117


def test_spellings_of_one_label_are_joined():
    values, table = strata("Male", "male ", "MALE", "Male", "Female")
    assert values == ["Female", "Male"]
    assert "'MALE' and 'Male' and 'male ' as 'Male'" in said(table)


@pytest.mark.parametrize("labels", [("Cadiz", "Cádiz"), ("male", "male."), ("01", "1"), ("18 - 29", "18–29")])
def test_labels_that_look_alike_stay_apart_with_a_note(labels):
    values, table = strata(*labels)
    assert set(values) == set(labels)
    assert "look alike" in said(table)


def test_labels_that_differ_in_a_sign_get_no_note():
    assert strata("<5", "5", "5+", "1.5", "15")[1].notes == ()


def test_a_blank_covariate_is_kept_unless_dropped():
    assert "blank for 39 people" in said(strata("a", "b", " ")[1])
    values, table = strata("a", "b", " ", drop_missing=True)
    assert (values, table.observed) == (["a", "b"], 78)
    assert "39 people" in said(table)


def test_undeclared_columns_are_named():
    table = read(persons(age=lambda number, _: 20 + number % 50, town=lambda number, _: "pq"[number % 2]))
    assert table.counts.tolist() == COUNTS
    assert "Summed over: age, town." in table.roles


@pytest.mark.parametrize(("ordered", "expected"), [(True, ["low", "high"]), (False, ["high", "low"])])
def test_a_categorical_has_no_stratum_for_an_unused_level(ordered, expected):
    level = pd.Categorical(["high", "low", "low"], ["low", "middle", "high"], ordered=ordered)
    frame = pd.DataFrame({"A": [1, 1, 0], "B": [1, 0, 1], "level": level})
    table = Table.from_frame(frame, covariates="level", cross=True)
    assert dict(zip(table.strata, table.counts.tolist(), strict=True)) == {("high",): [1, 0, 0], ("low",): [0, 1, 1]}
    assert [stratum[0] for stratum in table.strata] == expected


def test_strata_are_those_that_occur_unless_crossed():
    text = "A,B,sex,age,n\n1,1,m,old,3\n1,0,m,old,4\n0,1,f,young,5\n0,1,f,old,0\n"
    assert read(text, covariates=["sex", "age"]).strata == (("f", "old"), ("f", "young"), ("m", "old"))
    crossed = read(text, covariates=["sex", "age"], cross=True)
    assert crossed.counts.tolist() == [[0, 0, 0], [0, 0, 5], [3, 4, 0], [0, 0, 0]]


def test_a_file_pasted_twice_does_not_pass_in_silence():
    twice = 2 * persons().partition("\n")[2]
    with pytest.raises(MSEError, match="repeats"):
        read(f"id,A,B,C\n{twice}")
    with pytest.warns(MSEWarning, match="'ref' looks like an id, but 234 rows hold only 117"):
        read(f"ref,A,B,C\n{twice}")
    for name in ("id", "ref"):
        assert read(f"{name},A,B,C\n{twice}", id=False).notes == ()
