"""Tables as particular programs write them, and files that look like one layout but are another."""

import io

import pandas as pd
import pytest

import mse
from mse import MSEError, MSEWarning, Table, UnsettledReading
from mse.reading.layouts.readings import as_arguments
from tests.table.samples import COUNTS, PEOPLE, V, marks, patterns, persons, read, said

TWO = [[20, 60, 40]]


def lines(text):
    return text.replace("|", "\n") + "\n"


def people(header, row):
    return "\n".join([header, *(row(number, pattern) for number, pattern in enumerate(PEOPLE, start=1))])


def dates(number, pattern):
    return marks(pattern, f"2023-03-{10 + number % 17}", "")


def offers(text, **options):
    with pytest.raises(UnsettledReading) as caught:
        read(text, **options)
    return {" ".join(as_arguments(one.keywords)): one.table for one in caught.value.readings}


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        (",B yes,B no|A yes,20,60|A no,40,", TWO),
        ('"","0","1"|"0",0,40|"1",60,20', TWO),
        ("Count of id,Column Labels,,|Row Labels,no,yes,Grand Total|no,,40,40|yes,60,20,80|Grand Total,60,60,120", TWO),
        ("A * B Crosstabulation,,,,|Count,,,,|,,B,,Total|,,No,Yes,|A,No,0,40,40|,Yes,60,20,80|Total,,60,60,120", TWO),
        (",In survey,Not in survey,Total|In register,20,60,80|Not in register,40,?,?|Total,60,?,N", TWO),
        ("Hospital\\Police,+,-|+,20,60|-,40,", TWO),
        ("A only,B only,both|60,40,20", TWO),
        (",,C,0,1|A,B,,,|0,0,,0,20|,1,,30,6|1,0,,40,8|,1,,10,3", COUNTS),
        (",Column Labels,,|Row Labels,0,1,Total|0,30,26,56|0,,20,20|1,30,6,36|1,50,11,61|0,40,8,48|1,10,3,13", COUNTS),
        (patterns("A,B,C,n|-,-,-,persons"), COUNTS),
        (people("id,born,A,B,C,smoker", lambda n, p: f"{n},19{50 + n % 40}-01-01,{dates(n, p)},{n % 2}"), COUNTS),
        (people("id,source", lambda n, p: f"{n}," + "".join("ABC"[k] for k in range(3) if p[k] == "1")), COUNTS),
        ("sex,A,B|f,1,1|f,1,0|f,1,1|f Summe,3,2|m,0,1|m,1,1|m,1,0|m Summe,2,2|,5,4", [[3, 2, 1]]),
    ],
)
def test_a_file_is_read(text, counts):
    table = read(lines(text))
    assert table.counts.tolist() == counts


def test_a_cross_tabulation_by_pandas():
    frame = pd.DataFrame([list(map(int, pattern)) for pattern in PEOPLE], columns=list("ABC"))
    for crossed in (pd.crosstab([frame.A, frame.B], frame.C, margins=True), pd.crosstab(frame.A, [frame.B, frame.C])):
        assert Table.from_frame(crossed) == read(crossed.to_csv()) == Table(("A", "B", "C"), COUNTS)


def test_a_cross_tabulation_with_merged_headings(tmp_path):
    frame = pd.DataFrame([list(map(int, pattern)) for pattern in PEOPLE], columns=list("ABC"))
    pd.crosstab(frame.A, [frame.B, frame.C]).to_excel(tmp_path / "v.xlsx")
    assert mse.read_table(tmp_path / "v.xlsx") == Table(("A", "B", "C"), COUNTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A\\B,yes,no|yes,20,60|no,40,120", "people on no list is 120"),
        ("A\\B,yes,no,Total|yes,20,60,85|no,40,,40|Total,60,60,125", "does not equal their sum"),
        ("111,110,101,100|04-Jan,10,8,40", "is a date"),
    ],
)
def test_a_file_is_refused(text, message):
    with pytest.raises(MSEError, match=message):
        read(lines(text))


@pytest.mark.parametrize(
    ("text", "advice", "observed"),
    [
        ("name,A,B,C,visits|Ann,1,0,0,4|Bo,0,1,0,2|Cy,0,0,1,7|Di,1,1,0,3|Ed,1,0,1,9", "--no-count", 5),
        ("A,B,men,women,0-17,18+|1,1,12,8,5,15|1,0,35,25,20,40|0,1,22,18,11,29", "--totals drop", 120),
        (
            people("id,A,B,C,smoker,insured", lambda n, p: f"{n},{dates(n, p)},{n % 2},{n % 3 % 2}"),
            "--lists A,B,C",
            117,
        ),
        ("A,B,AB|80,60,20", "--layout list-totals", 120),
    ],
)
def test_a_file_with_two_meanings_is_asked_about(text, advice, observed):
    assert offers(lines(text))[advice].observed == observed


def test_a_small_stratum_that_equals_its_neighbour_is_no_total():
    text = "A,B,town,sex,n|1,0,All Saints,f,1|0,1,All Saints,m,1|1,0,Best,f,1|0,1,Oss,f,1|1,1,Oss,m,3"
    assert read(lines(text)).observed == 7


@pytest.mark.parametrize(
    "text",
    [
        "A\\B,yes,no|yes,<5,60|no,40,",
        "11,10,01|<5,60,40",
        "pattern,n|11,<5|10,60|01,40",
        "A,B,cases|1,1,<5|1,0,60|0,1,40",
        "source,n|A + B,<5|A only,60|B only,40",
    ],
)
def test_every_layout_of_counts_holds_intervals(text):
    table = read(lines(text))
    assert (table.counts.tolist(), table.upper.tolist()) == ([[0, 60, 40]], [[4, 60, 40]])


LATE = Table(
    ("A", "B", "C"), [[0, 5, 0, 30, 0, 20, 0], *COUNTS], ("year",), ((2011,), (2012,)), operating=[[1, 1, 0], [1, 1, 1]]
)


def test_a_late_list_in_pattern_strings():
    later = "".join(f"{pattern},2012,{count}\n" for pattern, count in V.items())
    assert read(lines("pattern,year,n|11.,2011,5|10.,2011,30|01.,2011,20") + later) == LATE


def test_a_late_list_among_blank_counts_is_offered():
    text = lines("year,111,110,101,100,011,010,001|2011,,5,,30,,20,|2012,3,10,8,40,6,30,20")
    assert offers(text)["--not-operating C:year=2011 --suppressed blank=0"] == LATE


def test_a_list_that_is_blank_in_part_of_a_year_names_the_year():
    later = "".join(f"{marks(pattern)},2012,{count}\n" for pattern, count in V.items())
    text = lines("A,B,C,year,n|1,1,,2011,5|1,0,,2011,30|0,1,0,2011,20") + later
    assert offers(text)["--not-operating C:year=2011"] == LATE
    with pytest.raises(MSEError, match="only some rows of year=2011"):
        read(text)


@pytest.mark.parametrize("name", ["year", "report_month", "Jahr"])
def test_a_period_that_is_summed_over_gets_a_warning(name):
    text = persons(**{name: lambda number, _: 2019 + number % 2})
    with pytest.warns(MSEWarning, match=f"'{name}' looks like a period.*--series.*--split"):
        read(text)
    assert read(text, split=name).notes == ()


def test_a_year_of_birth_or_a_single_year_is_no_series():
    assert read(persons(birth_year=lambda number, _: 1950 + number % 9, year=lambda *_: 2020)).notes == ()


def test_labels_and_missing_codes_of_spss(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    frame, path = pd.read_csv(io.StringIO(persons(sex=lambda number, _: 1 + number % 3))), tmp_path / "v.sav"
    pyreadstat.write_sav(frame, path, variable_value_labels={"sex": {1: "m", 2: "other", 3: "other"}})
    assert "share a value label were joined: 'other'" in said(mse.read_table(path, covariates="sex"))
    frame.loc[4, "B"] = 9
    pyreadstat.write_sav(frame, path, missing_ranges={"B": [9]})
    with pytest.raises(MSEError, match="row 5, column 'B': the file declares this code missing"):
        mse.read_table(path, absent="blank")


@pytest.mark.parametrize("ids", [True, False])
def test_a_mistyped_covariate_does_not_turn_figures_into_counts(ids):
    text = people("id,A,B,C,age,year,kids", lambda n, p: f"{n},{marks(p)},{20 + n % 50},{2019 + n % 3},{n % 4}")
    with pytest.raises(MSEError, match="Unknown column 'nope'"):
        read(text if ids else "\n".join(line.partition(",")[2] for line in text.split("\n")), covariates="nope")
