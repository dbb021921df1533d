"""What the page must not hold: small counts, ids and folders."""

import re
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import mse
from tests.reporting.pages import Page, page_of, write_csv
from tests.shared import invented

# The small counts are numbers that no tick, year or version could be.
SMALL = {137, 173, 211}
COUNTS = [137, 173, 211, 52_000, 1_900, 43_000, 61_000]


def overlap_plots(page):
    return re.findall(r"<svg.*?</svg>", page.html, flags=re.DOTALL)[:2]


def test_no_small_count_is_on_the_page(tmp_path):
    shown = page_of(tmp_path, invented(COUNTS), "2PD")
    assert shown.numbers() >= SMALL
    assert "Pearson residual" in shown.text
    page = page_of(tmp_path, invented(COUNTS), "2PD", hide_below=1900)
    assert not SMALL & page.numbers()
    assert [row[1:] for row in page.tables["The counts"][1:]] == [
        [count] for count in ("<1,900", "<1,900", "<1,900", "52,000", "1,900", "43,000", "61,000")
    ]
    assert "Pearson residual" not in page.text
    assert "By subtraction" in page.sections["Hidden counts"]


def test_the_bars_do_not_depend_on_the_hidden_counts(tmp_path):
    # The people on AB and CD, or on AC and BD, leave each list's total the same.
    first, second = (
        np.array([50, 50, 50, ab, 50, ac, 50, 90, 50, 50, ac, 80, ab, 70, 60]) for ab, ac in ((1, 8), (8, 1))
    )
    hidden = [overlap_plots(page_of(tmp_path, invented(counts), "IND", hide_below=10)) for counts in (first, second)]
    assert hidden[0] == hidden[1]
    assert "On one list only" in hidden[0][1]


def test_a_threshold_that_hides_nothing_keeps_the_residuals(tmp_path):
    page = page_of(tmp_path, invented(COUNTS), "2PD", hide_below=137)
    assert "Pearson residual" in page.text


@pytest.mark.parametrize(
    ("counts", "revealing", "discreet"),
    [([3, 40, 50], "holds 3 people", "hangs on few overlaps"), ([0, 40, 50], "B) is empty", "hold too few people")],
)
def test_notes_lose_their_counts_but_not_their_warning(run, tmp_path, counts, revealing, discreet):
    file = write_csv(tmp_path / "in.csv", [["A", "B", "count"], *zip((1, 1, 0), (1, 0, 1), counts, strict=True)])
    done = run("report", file, "--hide-below", 5, "--output", tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert revealing in " ".join(done.stderr.split())
    assert revealing not in page.text
    assert discreet in page.finding
    assert "on more than one" not in page.text


@pytest.mark.parametrize("role", ["by", "split"])
def test_a_small_group_keeps_only_its_name(tmp_path, role):
    table = invented([[9_000, 30_000, 40_000], [137, 173, 211]])
    page = page_of(tmp_path, table, "IND", "ml", hide_below=600, **{role: "town"})
    assert page.tables["Estimates by town (Maximum likelihood)"][2] == ["town1", "<600", "Hidden"]
    assert not {*SMALL, 521, round(173 * 211 / 137), round(521 + 173 * 211 / 137)} & page.numbers()


def test_notes_from_other_processes_are_discreet_too(tmp_path):
    table = mse.Table(
        ("A", "B"), np.array([[3, 40, 50], [1, 1, 1], [20, 40, 50]]), ("year",), ((2020,), (2021,), (2022,))
    )
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        page = page_of(tmp_path, table, split="year", hide_below=5, executor=executor)
    assert "year 2020: The figure hangs on few overlaps" in page.text
    assert "holds 3" not in page.text
    assert "year 2021" not in page.text
    assert "Not drawn where fewer than 5 were seen" in page.finding


def test_no_id_folder_or_small_count_comes_from_reading_the_file(run, tmp_path):
    marks = [(1, 1)] * 200 + [(1, 0)] * 300 + [(0, 1)] * 400 + [(0, 0)] * 137
    rows = [[f"client-{at:04}", *pair] for at, pair in enumerate(marks)]
    file = write_csv(tmp_path / "in.csv", [["Export for client-0001"], ["id", "A", "B"], *rows])
    pages = []
    for options in ([], ["--hide-below", 150]):
        assert run("report", file, *options, "--output", tmp_path / "report.html").exit_code == 0
        pages.append(Page(tmp_path / "report.html"))
    assert [137 in page.numbers() for page in pages] == [True, False]
    for page in pages:
        assert "Reading the file gave" in page.finding
        assert "client-" not in page.html
        assert tmp_path.name not in page.html


def test_a_threshold_that_hides_everything_is_refused(tmp_path):
    with pytest.raises(mse.MSEError, match="would hide everything"):
        page_of(tmp_path, invented([1, 2, 3]), hide_below=7)
    assert not list(tmp_path.iterdir())
