"""Program MARK's input."""

import pytest

from mse import MSEError
from tests.table.samples import COUNTS, PEOPLE, V, read

SUMMARY = "".join(f"{pattern} {count - 2} 2;\n" for pattern, count in V.items())


def animals(numbers):
    return "".join(f"/* tag {at}; */ {pattern} {numbers(at)};\r\n" for at, pattern in enumerate(PEOPLE))


@pytest.mark.parametrize(
    "text",
    [
        SUMMARY,
        SUMMARY.replace(" 2;\n", "\n  2;\n").replace("1\n  2;", "1 2;"),
        "/* two\nlines */" + "".join(f"{pattern}\t{count}; " for pattern, count in V.items()).replace("; ", ";\n", 1),
        animals(lambda at: "1"),
        animals(lambda at: f"1 {at % 2} {at // 2 % 2} {at // 4 % 2}"),
        animals(lambda at: f"{at % 2} {1 - at % 2} {at % 3} {at / 10}"),
    ],
)
def test_frequencies_are_counts_and_covariates_are_not(text):
    assert read(text).counts.tolist() == COUNTS


def test_groups_are_strata_under_their_labels():
    table = read("glabel(1)=adult;\nglabel(2) = young;\n" + SUMMARY, covariates="group")
    assert (table.strata, table.counts.sum(axis=1).tolist()) == ((("adult",), ("young",)), [103, 14])


def test_numbers_that_could_be_either_need_the_groups_named():
    text = SUMMARY + "111 4 1;\n"
    with pytest.raises(MSEError, match=r"cannot tell which.*glabel"):
        read(text)
    assert read("glabel(1)=all;\n" + text).observed == 107
    assert read("glabel(1)=a; glabel(2)=b;\n" + text).observed == 122


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("101 1 2", "row 8: the statement does not end"),
        ("101 1 2\n110 1 2;", "row 8: the statement does not end"),
        ("/* open\n101 1 2;", "row 8: a comment"),
        ("\n1.1 1 2;", "row 9: '1.1' is no history"),
        ("101 1;", "row 8: the history has 3 digits and 1 number"),
        ("glabel(2)=b; 101 -1 0;", "row 8: a negative frequency"),
    ],
)
def test_faults_are_named(more, cause):
    with pytest.raises(MSEError, match=cause):
        read(SUMMARY + more)
