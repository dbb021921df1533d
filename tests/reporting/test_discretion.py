"""What the page must not hold: small counts, ids and folders."""

import re
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import mse
from tests.methods.toy import toy  # noqa: F401 (it is a fixture)
from tests.reporting.pages import Page, page_of, write_csv
from tests.shared import invented

# The small counts are numbers that no tick, year or version could be.
SMALL = {137, 173, 211}
COUNTS = [137, 173, 211, 52_000, 1_900, 43_000, 61_000]
YEARS = ((2020,), (2021,), (2022,))


def overlap_plots(page):
    return re.findall(r"<svg.*?</svg>", page.html, flags=re.DOTALL)[:2]


def test_no_small_count_is_on_the_page(tmp_path):
    shown = page_of(tmp_path, invented(COUNTS), "2PD")
    assert shown.numbers() >= SMALL
    assert "Pearson residual" in shown.text
    page = page_of(tmp_path, invented(COUNTS), "2PD", hide_below=1900)
    assert not SMALL & page.numbers()
    assert "The counts, and the model's fit to them" in shown.tables
    assert "The counts, and the model's fit to them" not in page.tables
    assert page.text.count("<1,900") == 2 * 3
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
    done = run("report", file, "--method", "search", "--hide-below", 5, "--output", tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert revealing in " ".join(done.stderr.split())
    assert revealing not in page.text
    assert discreet in page.finding
    assert "on more than one" not in page.sections["The data"]
    assert page.text.count("on more than one") == page.text.count("Almost nobody is on more than one") == 1


@pytest.mark.parametrize("role", ["by", "split"])
def test_a_small_group_keeps_only_its_name(tmp_path, role):
    table = invented([[9_000, 30_000, 40_000], [137, 173, 211]])
    page = page_of(tmp_path, table, "IND", "ml", hide_below=600, **{role: "town"})
    assert page.tables["By town (ml)"][2] == ["town1", "Hidden: fewer than 600 seen"]
    assert not {*SMALL, 521, round(173 * 211 / 137), round(521 + 173 * 211 / 137)} & page.numbers()


def test_notes_from_other_processes_are_discreet_too(tmp_path):
    table = mse.Table(("A", "B"), [[3, 40, 50], [1, 1, 1], [20, 40, 50]], ("year",), YEARS)
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        page = page_of(tmp_path, table, method="search", split="year", hide_below=5, executor=executor)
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


def test_a_hidden_period_is_not_given_away_by_the_changes(tmp_path):
    table = mse.Table(("A", "B"), [[900, 3000, 4000], [137, 173, 211], [900, 3000, 4000]], ("year",), YEARS)
    shown, page = (page_of(tmp_path, table, series="year", hide_below=least) for least in (None, 600))
    hidden = {521, round(mse.estimate(table, series="year").by("year")["estimate"][1])}
    assert hidden <= shown.numbers()
    assert not hidden & page.numbers()
    assert "The population rose" in shown.finding
    assert "the change is" not in page.text
    assert [row[-1] for row in page.tables["Changes by year"][1:]] == ["Hidden: fewer than 600 seen"] * 2
    assert "Clear rise" not in page.text


@pytest.mark.usefixtures("toy")
def test_an_exhibit_is_withheld_unless_it_says_that_it_reveals_no_cell(tmp_path):
    page = page_of(tmp_path, invented(COUNTS), method=["multilevel", "toy"], hide_below=1900)
    assert "Dependence between the lists" in page.tables
    assert "Toy total" not in page.text
    assert "could be read from them: Other toy factors" in page.sections["Toy rule"]


def test_small_numbers_of_blanks_are_hidden(tmp_path):
    table = mse.Table(("A", "B"), [[9000, 30_000, 40_000], [0, 137, 5000]], ("age",), (("young",), ("(missing)",)))
    page = page_of(tmp_path, table, "IND", hide_below=600)
    assert page.tables["Blank values"][1:] == [["A", "age", "39,137", "<600"], ["B", "age", "54,000", "5,000"]]
    assert 137 not in page.numbers()
