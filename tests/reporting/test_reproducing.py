"""The instruction on the page makes the same bytes again; and bad input leaves no page."""

import hashlib
import io
import shlex
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import mse
from mse.commands import main
from tests.reporting.pages import Page, page_of, write_csv
from tests.shared import invented, table_path

HEPATITIS = table_path("hepatitis_a_taiwan")


@pytest.fixture
def source(tmp_path):
    """A file with awkward names, in a folder of its own."""
    (tmp_path / "inputs").mkdir()
    rows = [line.split(",") for line in HEPATITIS.read_text().splitlines()[1:]]
    return write_csv(tmp_path / "inputs" / "-it's here.csv", [["a, b", "$x", 'say "c"', "n"], *rows])


def test_the_command_makes_the_page_again(run, source, tmp_path, monkeypatch):
    options = ["--lists", '"say ""c""","a, b"', "--lists", "$x", "--count", "n", "--estimator", "ml,gc", "--cross"]
    options += ["--model", "2PD", "--interval", "bca", "--resamples", 30, "--confidence-level", 0.9]
    options += ["--hide-below", 18, "--title", "--It's  $HOME", "--jobs", 1]
    assert run("report", source, *options, "-o", tmp_path / "page.html").exit_code == 0
    page = Page(tmp_path / "page.html")
    program, *words = shlex.split(page.instruction)
    monkeypatch.chdir(source.parent)
    assert (program, run(*words).exit_code) == ("mse", 0)
    assert Page(source.parent / "page.html").html == page.html
    record = page.sections["Reproducing this page"]
    assert f"Seed {words[words.index('--seed') + 1]} " in record
    assert hashlib.sha256(source.read_bytes()).hexdigest() in record
    assert f"mse {mse.__version__}, " in record
    assert f"numpy {np.__version__}, " in record


def test_a_series_with_settings_is_made_again_by_its_command_and_by_its_call(run, tmp_path, monkeypatch):
    (tmp_path / "inputs").mkdir()
    frame = mse.Table(("A", "B"), [[10, 30, 40], [30, 60, 80]], ("year",), ((2020,), (2021,))).to_frame()
    frame.to_csv(tmp_path / "inputs" / "years.csv", index=False)
    monkeypatch.chdir(tmp_path / "inputs")
    options = ["--series", "year", "--method", "multilevel", "--setting", "prior_scale=2"]
    assert run("report", "years.csv", *options, "-o", tmp_path / "page.html").exit_code == 0
    page = Page(tmp_path / "page.html")
    assert "scales were multiplied by 2" in page.sections["Methods"]
    assert run(*shlex.split(page.instruction)[1:]).exit_code == 0
    assert Page(tmp_path / "inputs" / "page.html").html == page.html
    called = page_of(tmp_path, "years.csv", series="year", method="multilevel", prior_scale=2)
    exec(called.instruction, {})
    assert Page(tmp_path / "inputs" / "report.html").html == called.html
    assert called.sections["The estimates"] == page.sections["The estimates"]


def test_a_piped_table_gives_a_piped_page(run, tmp_path):
    done = run("report", "-", "--output", "-", stdin=HEPATITIS.read_bytes())
    (tmp_path / "page.html").write_bytes(done.stdout_bytes)
    page = Page(tmp_path / "page.html")
    assert page.instruction == "mse report - --output -"
    assert hashlib.sha256(HEPATITIS.read_bytes()).hexdigest() in page.text


@pytest.mark.parametrize("kind", ["file", "table", "stream"])
def test_the_python_call_makes_the_page_again(kind, source, tmp_path, monkeypatch):
    def names():
        return {"table": mse.read_table(source), "source": io.BytesIO(source.read_bytes())}

    given = {"file": source, "table": names()["table"], "stream": names()["source"]}[kind]
    rng = {"file": None, "table": np.random.default_rng(1), "stream": np.int64(3)}[kind]
    page = page_of(tmp_path, given, "1PD", interval="bootstrap", n_resamples=20, rng=rng, title='A "title"')
    monkeypatch.chdir(source.parent)
    # Nor may the page depend on the user's matplotlib settings.
    with plt.rc_context({"font.size": 30, "axes.facecolor": "red"}):
        exec(page.instruction, names())
    assert Page(source.parent / "report.html").html == page.html


def test_the_options_are_those_of_estimate():
    report, estimate = (
        {tuple(option.opts) for option in main.get_command(None, name).params} for name in ("report", "estimate")
    )
    assert report - estimate == {("--hide-below",), ("--title",)}
    assert estimate - report == {("--bom",), ("--details",), ("--format",)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Missing option '--output'"),
        (["--output", "page.pdf"], "a browser prints the page to PDF"),
        (["--output", "absent/page.html"], "does not exist"),
        (["--output", "table.html"], "it is the input"),
        (["--output", "old.html", "--model", "serum_test*hosptal"], "Did you mean 'hospital'"),
        (["--output", "old.html", "--hide-below", 0], "--hide-below"),
        (["--output", "old.html", "--hide-below", 272], "would hide everything"),
    ],
)
def test_bad_input_changes_no_file(run, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    files = {"table.html": HEPATITIS.read_bytes(), "old.html": b"old"}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    done = run("report", "table.html", *options)
    assert done.exit_code == 2
    assert message in " ".join(done.stderr.split())
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == files


def test_bad_arguments_in_python(tmp_path):
    table = invented([10, 30, 40])
    for given, options, message in [
        (table.to_frame(), {}, "from_frame"),
        (mse.fit(table, "IND"), {}, "Give result.table"),
        (table, {"lists": ["A", "B"]}, "already read"),
        (table, {"hide_bellow": 5}, "Did you mean 'hide_below'"),
        (table, {"hide_below": True}, "whole number"),
    ]:
        with pytest.raises(mse.MSEError, match=message):
            page_of(tmp_path, given, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("module", ["jinja2", "matplotlib"])
def test_a_missing_extra_says_how_to_install_it(run, tmp_path, monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    done = run("report", HEPATITIS, "--output", tmp_path / "page.html")
    assert done.exit_code == 2
    assert module in done.stderr
    assert "[report]" in done.stderr
