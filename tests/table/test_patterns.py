"""Patterns with a count, pattern strings and two totals."""

import pytest

from mse import MSEError, MSEWarning, Table
from tests.table.samples import COUNTS, V, patterns, read, said


@pytest.mark.parametrize("name", ["n", "count", "Freq", "y", "total", "COUNT", "_FREQ_"])
def test_the_count_is_inferred_and_stated(name):
    table = read(patterns(f"A,B,C,{name}"))
    assert table.counts.tolist() == COUNTS
    assert table.roles == ("Lists (inferred): A, B, C.", f"Count (inferred): {name}.")
    assert table.notes == ()


def test_named_roles_leave_nothing_to_state_and_set_the_order():
    table = read(patterns(), lists=["C", "A", "B"], count="n")
    assert (table.roles, table.counts.tolist()) == ((), [[3, 8, 6, 20, 10, 40, 30]])


def test_absent_patterns_are_zeros_and_repeats_are_summed():
    table = read(patterns(counts={"110": 10, "101": 8, "100": 15, "010": 30, "001": 20}) + "1,0,0,25\n")
    assert table.counts.tolist() == [[0, 10, 8, 40, 0, 30, 20]]


@pytest.mark.parametrize("count", ["0", "", "NA", "?"])
def test_the_unseen_row_may_be_blank_or_zero(count):
    table = read(patterns() + f"0,0,0,{count}\n")
    assert (table.counts.tolist(), table.notes) == (COUNTS, ())


def test_a_count_for_the_unseen_row_is_refused():
    with pytest.raises(MSEError, match=r"v.csv, row 9: .* 50.*reversed"):
        read(patterns() + "0,0,0,50\n")


def test_reversed_coding_is_settled_by_naming_the_mark():
    assert read(patterns(yes="0", no="1"), present=0).counts.tolist() == COUNTS


@pytest.mark.parametrize(
    "name",
    ["I", "Q", "class", "2019", "1", "0", "A-B", "GP records", "drug.treat", "Intercept", "Policía", "count", "y"],
)
@pytest.mark.parametrize("named", [False, True])
def test_any_name_serves_for_a_list(name, named):
    table = read(patterns(f"{name},B,C,n"), lists=[name, "B", "C"] if named else None)
    assert (table.lists, table.counts.tolist()) == ((name, "B", "C"), COUNTS)


@pytest.mark.parametrize(
    ("count", "cause"),
    [("-1", "'-1' is negative"), ("c", "'c' is not a number"), ("2.5", "'2.5' is not a whole"), ("", "is blank"),
     ("inf", "'inf' is not a number"), ("1e99", "above the limit"), ("NA", "'NA' is not a number")],
)  # fmt: skip
def test_a_faulty_count_is_named_with_its_row(count, cause):
    with pytest.raises(MSEError, match=f"v.csv, row 4, column 'n': the count .*{cause}"):
        read(patterns(counts={**V, "101": count}))


def with_count(cell, separator):
    return patterns(counts={**V, "100": "@"}).replace(",", separator).replace("@", cell)


@pytest.mark.parametrize(
    ("cell", "separator", "count"),
    [('"1,234"', ",", 1234), ("1.234", ";", 1234), ("1 234", "\t", 1234), ("1\u202f234", ";", 1234),
     ("1'234", ",", 1234), ("1.234.567", "\t", 1234567), ('"1,234.00"', ",", 1234), ("1e+05", ",", 100000),
     ("40,0", ";", 40), ("1.000", ";", 1000)],
)  # fmt: skip
def test_counts_that_the_files_conventions_settle(cell, separator, count):
    assert read(with_count(cell, separator)).counts[0, 3] == count


@pytest.mark.parametrize(("cell", "separator"), [("1.234", ","), ("1,234", ";"), ("1,234", "\t"), ("1.000", ",")])
def test_counts_that_they_do_not_settle(cell, separator):
    with pytest.raises(MSEError, match=f"row 5, column 'n': the count '{cell}' .*--thousands"):
        read(with_count(cell, separator))
    assert read(with_count(cell, separator), thousands=cell[1]).counts[0, 3] == int(cell[0] + cell[2:])


def test_three_decimals_throughout_are_not_taken_for_thousands():
    with pytest.raises(MSEError, match="--thousands"):
        read(patterns(counts={pattern: f"{count}.000" for pattern, count in V.items()}).replace(",", ";"))


def test_an_unquoted_thousands_comma_is_not_cut_off():
    with pytest.raises(MSEError, match="row 5: there are more cells"):
        read(with_count("1,234", ","))


@pytest.mark.parametrize("lists", [None, ["A", "B", "C"]])
@pytest.mark.parametrize("header", ["A,B,C,cases", "A,B,C,2019"])
def test_a_count_under_an_unusual_name_is_never_summed_over(header, lists):
    assert read(patterns(header), lists=lists).counts.tolist() == COUNTS
    assert read(patterns(header), lists=lists, count=False).observed == 7


def test_two_possible_counts_are_refused():
    with pytest.raises(MSEError, match=r"--count n .* 117 people.*--count total .* 152 people"):
        read(patterns("A,B,C,n,total", counts={pattern: f"{count},{count + 5}" for pattern, count in V.items()}))


def by_sex(total):
    rows = [(sex, {p: f"{sex},{factor * n}" for p, n in V.items()}) for sex, factor in (("f", 1), ("m", 2), total)]
    return "A,B,C,sex,n" + "".join(patterns("", counts=counts).rstrip() for _, counts in rows)


@pytest.mark.parametrize("label", ["Total", "all", "Total men and women"])
@pytest.mark.parametrize("covariates", [None, "sex"])
def test_subtotals_do_not_count_people_twice(label, covariates):
    table = read(by_sex((label, 3)), covariates=covariates)
    assert table.observed == 3 * 117
    assert "add up the others" in said(table)
    with pytest.raises(MSEError, match="looks like a total"):
        read(by_sex((label, 4)), covariates=covariates)


def test_a_subtotal_under_any_name_is_pointed_out():
    with pytest.raises(MSEError, match=r"'NL' equal the sum.*--totals drop.* 351 people.*--totals keep.* 702 people"):
        read(by_sex(("NL", 3)))
    assert read(by_sex(("All others", 4))).notes == ()


def test_labels_written_once_for_each_group_are_not_missing_values():
    table = read("sex,A,B,n\nm,1,1,3\n,1,0,5\n,0,1,6\nf,1,1,2\n,1,0,7\n", covariates="sex")
    assert table.counts.tolist() == [[2, 7, 0], [3, 5, 6]]
    table = read("sex,A,B,n\nm,1,1,3\n,1,1,5\nm,1,0,6\n,1,0,2\nm,0,1,7\n,0,1,1\n", covariates="sex")
    assert table.counts.tolist() == [[3, 6, 7], [5, 2, 1]]


def test_a_table_that_has_lost_its_counts_is_not_quietly_read_as_persons():
    with pytest.raises(MSEError, match="column 'n': the count is blank"):
        read(patterns(counts=dict.fromkeys(V, "")))
    with pytest.warns(MSEWarning, match="column of counts is lacking"):
        read(patterns("A,B,C,", counts=dict.fromkeys(V, "")))


def test_a_column_of_counts_for_each_group():
    table = read(patterns("A,B,C,men,women", counts={pattern: f"{n},{n + 5}" for pattern, n in V.items()}), split="sex")
    assert (table.strata, table.counts.sum(axis=1).tolist()) == ((("men",), ("women",)), [117, 152])


def test_naming_some_lists_of_a_table_counts_the_people_left_out():
    table = read(patterns(), lists=["A", "B"])
    assert table.counts.tolist() == [[13, 48, 36]]
    assert "only on C: 20 people" in said(table)
    with pytest.raises(MSEError, match="reversed"):
        read(patterns(yes="0", no="1"), lists=["A", "B"])


@pytest.mark.parametrize(
    ("counts", "cause"),
    [({"110": 5, "100": 9, "010": 7}, "'C' is empty"), ({"111": 5, "100": 9, "011": 7}, "'B' and 'C' are identical")],
)
def test_empty_and_identical_lists(counts, cause):
    with pytest.raises(MSEError, match=f"{cause}.*--lists"):
        read(patterns(counts=counts))
    with pytest.warns(MSEWarning, match=cause):
        assert cause in said(read(patterns(counts=counts), lists=["A", "B", "C"]))


def test_nobody_alone_on_a_named_list_is_only_a_note():
    assert read("A,B,n\n1,1,20\n1,0,60\n", lists=["A", "B"]).notes == ("Nobody is on 'B' alone.",)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (patterns(counts=dict.fromkeys(V, 0)), {"count": "n"}, "nobody was seen"),
        ("A,B,n\n", {}, "nobody was seen"),
        (patterns("A,B,A,n"), {}, "columns 1 and 3 are both called 'A'"),
        (patterns(), {"lists": ["A"]}, "at least two lists"),
        ("A,n\n1,20\n", {}, "at least two lists"),
        (patterns("shelter,police,C,n"), {"lists": ["shelter", "polce"]}, "Did you mean 'police'"),
        (patterns(), {"covariates": ["sex"]}, "Unknown column 'sex'"),
        (patterns(), {"lists": ["A", "B"], "covariates": "A"}, "'A' is named twice"),
    ],
)
def test_bad_input(text, options, message):
    with pytest.raises(MSEError, match=message):
        read(text, **options)


def strings(header="pattern,n\n", write=str):
    return header + "".join(f"{write(pattern)},{count}\n" for pattern, count in V.items())


@pytest.mark.parametrize("header", ["pattern,n\n", "ABC,people seen\n", ""])
def test_pattern_strings(header):
    table = read(strings(header))
    assert (table.lists, table.counts.tolist(), table.notes) == (("A", "B", "C"), COUNTS, ())


def test_lost_leading_zeros_are_restored_and_reported():
    table = read(strings(write=int), lists=["x", "y", "z"])
    assert (table.lists, table.counts.tolist()) == (("x", "y", "z"), COUNTS)
    assert "padded to 3 digits" in said(table)


@pytest.mark.parametrize("pattern", ["01", "11", "021", "", "0110"])
def test_a_faulty_pattern_string(pattern):
    with pytest.raises(MSEError, match=r"row 9, column 'pattern': .* is no pattern of 3"):
        read(strings() + f"{pattern},4\n", lists=["A", "B", "C"])


def test_pattern_strings_of_persons():
    assert read("ch\n11\n10\n10\n01\n").counts.tolist() == [[1, 2, 1]]


def test_two_totals():
    assert (
        read("n1,n2,m\n80,60,20\n").counts.tolist() == Table.from_totals(80, 60, 20).counts.tolist() == [[20, 60, 40]]
    )
    assert read("sex,n1,n2,m\nm,80,60,20\nf,9,5,2\n", covariates="sex").counts.tolist() == [[2, 7, 3], [20, 60, 40]]
    with pytest.raises(MSEError, match="row 2: the overlap 'm' is above"):
        read("n1,n2,m\n80,60,61\n")


@pytest.mark.parametrize("totals", [(80, 60, 61), (0, 0, 0), (80, -1, 0), (80.5, 60, 2), ("80", 60, 2), (10**20, 5, 1)])
def test_impossible_totals(totals):
    with pytest.raises(MSEError):
        Table.from_totals(*totals)
