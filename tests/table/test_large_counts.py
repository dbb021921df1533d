"""Tables of counts with more rows than the sample from which columns are judged."""

import pytest

from tests.table.samples import COUNTS, V, marks, read, said

TOWNS = 3_000
EXPECTED = [[TOWNS * count for count in COUNTS[0]]]


def towns(by_pattern=False):
    rows = [(f"town {number}", pattern) for number in range(TOWNS) for pattern in V]
    rows = sorted(rows, key=lambda row: row[1]) if by_pattern else rows
    return "".join(f"{town},{marks(pattern)},{V[pattern]}\n" for town, pattern in rows)


@pytest.mark.parametrize("by_pattern", [False, True])
@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("covariates", [None, "town"])
def test_totals_over_many_towns_are_not_counted_again(by_pattern, first, covariates):
    totals = "".join(f"Total,{marks(pattern)},{TOWNS * count}\n" for pattern, count in V.items())
    rows = totals + towns(by_pattern) if first else towns(by_pattern) + totals
    table = read("town,A,B,C,n\n" + rows, covariates=covariates)
    assert [table.counts.sum(axis=0).tolist()] == EXPECTED
    assert "Total" in said(table)


@pytest.mark.parametrize("by_pattern", [False, True])
def test_a_count_with_an_unusual_name_is_not_passed_over(by_pattern):
    text = "town,A,B,C,cases\n" + towns(by_pattern)
    assert read(text).counts.tolist() == EXPECTED
