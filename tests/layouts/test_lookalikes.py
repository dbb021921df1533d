"""Rows and columns that look like people, counts or ids, and are something else."""

import random
from itertools import zip_longest

import pandas as pd
import pytest

from mse import MSEError, MSEWarning, read_table
from tests.layouts.test_kinds import TWO, dates, lines, offers, people
from tests.table.samples import COUNTS, PEOPLE, V, marks, patterns, read

ON_EACH = [sum(pattern[at] == "1" for pattern in PEOPLE) for at in range(3)]


def seen(text, **options):
    return {flags: table.observed for flags, table in offers(lines(text), **options).items()}


@pytest.mark.parametrize("name", ["kids", "n_children"])
def test_three_rows_with_small_numbers_may_be_persons(name):
    assert seen(f"A,B,{name}|1,1,2|1,0,4|0,1,5") == {f"--count {name}": 11, "--no-count": 3}
    assert read(lines("A,B,osoby|1,1,20|1,0,60|0,1,40")).counts.tolist() == TWO


@pytest.mark.parametrize(
    "text",
    [
        "unit,A,B,n|N,1,1,20|N,1,0,60|N,0,1,40|%,1,1,17|%,1,0,50|%,0,1,33",
        ",11,10,01|Number,20,60,40|Percent,17,50,33",
        "who,11,10,01|Total,20,60,40|of which women,9,31,7",
        ",n1,n2,m|N,80,60,20|% of total,67,50,17",
        "who,A,B,n|Total,1,1,20|Total,1,0,60|Total,0,1,40|of which men,1,1,9|of which men,1,0,31|of which men,0,1,7",
    ],
)
def test_percentages_and_parts_are_not_added_to_the_people(text):
    assert offers(lines(text))["--totals drop"].counts.tolist() == TWO


def test_parts_that_make_up_a_total_are_people():
    groups = {"Total": (20, 60, 40), "of which men": (9, 31, 7), "unknown": (11, 29, 33)}
    rows = [f"{label},{','.join(map(str, counts))}" for label, counts in groups.items()]
    assert read(lines("|".join(["who,11,10,01", *rows]))).counts.tolist() == TWO


def test_a_total_of_rounded_counts_is_asked_about():
    text = "area,11,10,01|North,15,40,25|South,10,35,30|East,20,55,15|England,{},125,70"
    assert seen(text.format(50)) == {"--totals drop": 245, "--totals keep": 490}
    assert read(lines(text.format(80))).observed == 520


def visits(number, pattern):
    return [int(on) * (1 + number % 4) for on in pattern]


@pytest.mark.parametrize("label", ["Kokku", ""])
def test_a_total_below_visits_or_dates_is_no_person(label):
    sums = [sum(own) for own in zip(*(visits(*row) for row in enumerate(PEOPLE, start=1)), strict=True)]
    for text, figures in [
        (people("id,A,B,C", lambda n, p: ",".join(map(str, [n, *visits(n, p)]))), sums),
        (people("id,A,B,C", lambda n, p: f"{n},{dates(n, p)}"), ON_EACH),
    ]:
        assert read("\n".join([text, ",".join(map(str, [label, *figures]))])).counts.tolist() == COUNTS


def test_subtotals_among_visits():
    text = "id,A,B|1,1,2|2,3,0|3,0,1|North Total,4,{}|4,2,0|5,0,1|6,1,1|South Total,3,2"
    assert read(lines(text.format(3))).counts.tolist() == [[2, 2, 2]]
    assert seen(text.format(5)) == {"--totals drop": 6, "--totals keep": 8}


@pytest.mark.parametrize(("groups", "name"), [("2019,2020", "sex"), ("men,women", "age"), ("men,women", "year")])
def test_groups_are_not_named_as_a_covariate_of_another_kind(groups, name):
    with pytest.raises(MSEError, match=f"Unknown column '{name}'"):
        read(lines(f"A,B,{groups}|1,1,12,8|1,0,33,27|0,1,15,25"), covariates=name)


def test_a_column_of_totals_beside_suppressed_counts():
    table = read(lines("A,B,F,M,Razem|1,1,1-4,17,20|1,0,33,27,60|0,1,15,25,40"), covariates="sex")
    assert table.counts.tolist() == [[1, 33, 15], [17, 27, 25]]


@pytest.mark.parametrize(
    ("text", "column"),
    [("A\\B,yes,no|yes,20,6O|no,40,", "no"), ("A,B,men,women|1,1,12,8.5|1,0,33,27|0,1,15,25", "women")],
)
def test_a_bad_count_is_reported_under_its_own_heading(text, column):
    with pytest.raises(MSEError, match=f"row 2, column '{column}'"):
        read(lines(text), **({"count": ["men", "women"]} if column == "women" else {}))


def linked(header, cluster, own=None):
    """Write long rows. Each source numbers its records in an order of its own, unless ``own`` gives the ids."""
    ids = {name: random.Random(name).sample(range(1, 200), len(PEOPLE)) for name in "ABC"}
    rows = [
        f"{cluster(number, pattern)},{name},{own(number, name) if own else ids[name][number]}"
        for number, pattern in enumerate(PEOPLE)
        for name, on in zip("ABC", pattern, strict=True)
        if on == "1"
    ]
    return "|".join([header, *rows])


def test_a_linkers_id_prevails_over_ids_that_meet_by_chance():
    assert read(lines(linked("cluster_id,source,id", lambda n, p: n))).counts.tolist() == COUNTS
    assert seen(linked("cluster_id,source,person_id", lambda n, p: n))["--id cluster_id"] == 117


def test_a_key_of_letters_is_a_rival_to_the_id():
    text = linked("key,source,id", lambda n, p: "".join(random.Random(n).choices("ABCDEFGH", k=8)))
    assert seen(text)["--id key"] == 117


def test_the_clusters_of_a_survey_are_not_persons():
    text = linked("cluster,source,id", lambda n, p: n if n % 3 else n + 1, lambda n, name: 500 + 3 * n)
    assert read(lines(text)).counts.tolist() == COUNTS


def test_blank_clusters_are_named_as_the_fault():
    text = linked("cluster_id,source,id", lambda n, p: n if p.count("1") > 1 else "", lambda n, name: f"{name}{n}")
    with pytest.raises(MSEError, match="column 'cluster_id'"):
        read(lines(text))


def test_an_id_of_households_gets_a_warning():
    with pytest.warns(MSEWarning, match="'household_id' was taken for the id"):
        read(lines(linked("household_id,source,sex", lambda n, p: n // 2, lambda n, name: "fm"[n % 2])))


@pytest.mark.parametrize("code", ["0", "-1", "99999", "unmatched", "kein Treffer", "NA", ""])
@pytest.mark.parametrize("own", [None, lambda n, name: f"{name}{n}"])
def test_the_cluster_of_unmatched_records_is_no_person(code, own):
    text = linked("cluster_id,source,id", lambda n, p: n + 1 if p.count("1") > 1 else code, own)
    found = {flags.split("--unmatched ")[-1]: table.counts.tolist() for flags, table in offers(lines(text)).items()}
    assert found == {code.casefold() or "blank": COUNTS}


def test_an_id_like_a_placeholder_may_be_a_person():
    text = "id,list|0,A|0,A|0,A|0,B|1,A|2,B|3,A|3,B"
    assert seen(text) == {"--unmatched 0": 7, "--no-unmatched": 4}
    with pytest.warns(MSEWarning, match="'0' comes 3 times on one list"):
        assert read(lines(text + "|3,A|3,A")).observed == 4
    assert seen("id,list|-1,A|-1,B|1,A|2,B|3,A|3,B") == {"--unmatched -1": 5, "--no-unmatched": 4}


def test_the_weight_of_a_pattern_is_its_count():
    assert read("ch,weight\n" + "".join(f"{key},{count}\n" for key, count in V.items())).counts.tolist() == COUNTS
    assert read(patterns("A,B,C,weight")).counts.tolist() == COUNTS
    assert seen("A,B,weight|1,1,70|1,0,82|0,1,65") == {"--count weight": 217, "--no-count": 3}


@pytest.mark.parametrize(
    "below",
    [
        "Mean,0.521,0.419,0.316",
        "Total,61,49,37|Mean,0.52,0.42,0.32",
        "%,52,42,32",
        "Anteil,52.1%,41.9%,31.6%",
        "Total,61,49,37|Percent,52.1,41.9,31.6",
        "N,117,117,117|Mean,0.52,0.42,0.32|SD,0.50,0.50,0.47",
    ],
)
def test_means_and_percentages_below_persons_are_left_out(below):
    text = people("id,A,B,C", lambda n, p: f"{n},{marks(p)}")
    assert read(lines(f"{text}|{below}")).counts.tolist() == COUNTS


def test_fractions_that_are_no_means_are_refused():
    with pytest.raises(MSEError, match="row 119"):
        read(lines(people("id,A,B,C", lambda n, p: f"{n},{marks(p)}") + "|118,0.9,0.4,0.3"))


@pytest.mark.parametrize("prefix", ["", "P"])
@pytest.mark.parametrize("form", ["under each", "in a row", "labelled"])
def test_totals_below_columns_of_ids_are_no_ids(prefix, form):
    columns = [[f"{prefix}{500 + n}" for n, pattern in enumerate(PEOPLE) if pattern[at] == "1"] for at in range(3)]
    if form == "under each":
        rows = [*zip_longest(*([*ids, len(ids)] for ids in columns), fillvalue="")]
    else:
        rows = [*zip_longest(*columns, fillvalue=""), ON_EACH]
    text = ["A,B,C", *(",".join(map(str, row)) for row in rows)]
    if form == "labelled":
        text = [*(f",{line}" for line in text[:-1]), f"Kokku,{text[-1]}"]
    assert read(lines("|".join(text))).counts.tolist() == COUNTS


def id_files(folder, *forms):
    for at, form in enumerate(forms):
        ids = [str(500 + n) for n, pattern in enumerate(PEOPLE) if pattern[at] == "1"]
        (folder / f"{'ABC'[at]}.csv").write_text(lines(form.format(ids="|".join(ids), size=len(ids))))
    return sorted(folder.glob("*.csv"))


@pytest.mark.parametrize("form", ["id|{ids}|{size}", "id|{ids}||n={size}"])
def test_a_total_below_a_file_of_ids_is_no_id(tmp_path, form):
    assert read_table(id_files(tmp_path, form, form, form)).counts.tolist() == COUNTS
    with pytest.raises(MSEError, match=r"--totals drop .*: 117 people"):
        read_table(id_files(tmp_path, form, "id|{ids}", "id|{ids}"))


def test_the_heading_0_that_pandas_writes_is_no_id(tmp_path):
    paths = id_files(tmp_path, *["0|{ids}"] * 3)
    with pytest.raises(MSEError, match="--header-row"):
        read_table(paths)
    assert read_table(paths, header_row=1).counts.tolist() == COUNTS


def test_a_cross_tabulation_that_pandas_wrote_as_ods(tmp_path):
    pytest.importorskip("odf")
    a, b, c = (pd.Series([pattern[at] for pattern in PEOPLE], name=name) for at, name in enumerate("ABC"))
    sex = pd.Series(["fm"[n % 2] for n in range(len(PEOPLE))], name="sex")
    pd.crosstab([sex, a], [b, c], margins=True).to_excel(tmp_path / "v.ods")
    assert read_table(tmp_path / "v.ods").counts.tolist() == COUNTS


@pytest.mark.parametrize("label", ["uncaptured", "missing", "Nein"])
def test_a_code_1_whose_label_means_absent(tmp_path, label):
    pytest.importorskip("pyreadstat")
    frame = pd.DataFrame([[1 - int(on) for on in pattern] for pattern in PEOPLE], columns=list("ABC"))
    labels = {name: {0: "in the sample", 1: label} for name in "ABC"}
    frame.to_stata(tmp_path / "v.dta", value_labels=labels, write_index=False)
    with pytest.raises(MSEError, match=r"--present 0 .*: 117 people"):
        read_table(tmp_path / "v.dta")


def test_the_procedures_at_the_top_of_marks_input():
    histories = "|".join(f"{pattern} {count} 7;" for pattern, count in V.items())
    assert read(lines(f"proc title mice;|proc chmatrix occasions=3 groups=1;|{histories}")).counts.tolist() == COUNTS
