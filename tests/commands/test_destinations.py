"""Nothing is lost on the way to a file, a stream or a terminal."""

import codecs
import io
import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import pytest

from mse.commands import main
from mse.output.formats import Findings, render
from tests.table.samples import ids, patterns, read

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")
BOOTSTRAP = ["estimate", "-", "--model", "IND", "--interval", "bootstrap"]


def test_a_bootstrap_can_be_repeated_from_its_csv(run):
    first = run(*BOOTSTRAP, "--resamples", 40, "--format", "csv", stdin=patterns()).stdout
    seed, resamples = pd.read_csv(io.StringIO(first))[["seed", "resamples"]].iloc[0]
    assert (
        run(*BOOTSTRAP, "--resamples", resamples, "--seed", seed, "--format", "csv", stdin=patterns()).stdout == first
    )
    assert "seed" not in run(*BOOTSTRAP[:4], "--format", "csv", stdin=patterns()).stdout


def test_a_workbook_keeps_every_digit_of_the_seed(run, tmp_path):
    run(*BOOTSTRAP, "--resamples", 40, "--seed", 2**70 + 1, "-o", tmp_path / "out.xlsx", stdin=patterns())
    settings = pd.read_excel(tmp_path / "out.xlsx", "settings", dtype=str, engine="calamine")
    assert settings.to_numpy().tolist() == [["seed", str(2**70 + 1)], ["resamples", "40"]]


def test_a_byte_order_mark_comes_only_when_asked_for(run):
    plain, marked = (run("describe", "-", "--format", "csv", *more, stdin=patterns()) for more in ([], ["--bom"]))
    assert marked.stdout_bytes == codecs.BOM_UTF8 + plain.stdout_bytes
    assert plain.stdout.startswith("A,B")
    assert "--bom is for CSV" in run("describe", "-", "--bom", stdin=patterns()).stderr


def test_our_own_csv_reads_back_with_its_labels(run):
    text = "A,-B,age,n\n" + "".join(f"{marks},{age},9\n" for age in ("-17", "+65") for marks in ("1,1", "1,0", "0,1"))
    written = run("describe", "-", "--covariates", "age", "--format", "csv", stdin=text).stdout
    assert "'-17" in written
    table = read(written, covariates="age")
    assert (table.lists, set(table.strata)) == (("A", "-B"), {("-17",), ("+65",)})


def test_control_characters_are_escaped_for_a_terminal_only():
    label = "\x1b[31m\x9bred"
    findings = Findings("", {"cells": pd.DataFrame({label: [label]})})
    assert render(findings, "csv", terminal=True) == b"\\x1b[31m\\x9bred\n" * 2
    assert render(findings, "csv").decode() == f"{label}\n" * 2
    shown = render(findings, "json", terminal=True)
    assert shown.isascii()
    assert json.loads(shown)["cells"] == [{label: label}]


def test_a_read_only_file_is_left_alone(run, tmp_path):
    kept = tmp_path / "kept.csv"
    kept.write_text("published")
    kept.chmod(0o444)
    done = run("describe", "-", "-o", kept, stdin=patterns())
    assert (done.exit_code, "read-only" in done.stderr, kept.read_text()) == (2, True, "published")


@posix_only
@pytest.mark.parametrize("path", ["/dev/stdout", "/dev/fd/1"])
def test_redirected_output_keeps_what_else_is_written_there(tmp_path, path):
    script = f"from mse.saving import write_whole; print('a'); write_whole({path!r}, b'b'); print('c')"
    with (tmp_path / "log").open("w") as log:
        subprocess.run([sys.executable, "-c", script], stdout=log, check=True, timeout=60)
    assert (tmp_path / "log").read_text() == "a\nbc\n"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize("ending", ["txt", "json", "csv", "xlsx"])
def test_a_file_name_that_is_not_utf8(run, tmp_path, ending):
    files = [tmp_path / os.fsdecode(name) for name in (b"polic\xeda.csv", b"shelter.csv")]
    for at, file in enumerate(files):
        file.write_text("\n".join(["A title,2020,x", "", "id,a,b", *(f"{id},a,b" for id in ids(at) * 2)]))
    output = tmp_path / f"out.{ending}"
    assert run("describe", *files, "-o", output).exit_code == 0
    written = pd.read_excel(output, engine="calamine").columns[0] if ending == "xlsx" else output.read_text("utf-8")
    assert "polic\\xeda" in written.replace("\\\\", "\\")


def test_on_windows_a_star_stands_for_files_only_among_the_files(run, tmp_path, monkeypatch):
    for at, name in enumerate(["A.csv", "B.csv"]):
        (tmp_path / name).write_text("\n".join(["id", *ids(at)]))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mse.commands.reading.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr("click.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["mse", "describe", "*.csv", "--lists", "A*,B", "-o", "out.txt"])
    main(standalone_mode=False)
    assert "A* 61, B 49" in (tmp_path / "out.txt").read_text()
