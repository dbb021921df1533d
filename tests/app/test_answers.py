"""What the page asks of the package, without a browser."""

import ast
import html
import json
import os
import re
import shlex
import shutil
import subprocess

import pytest

from mse.app import bringing, recipes
from mse.app.answers import answer
from mse.app.bringing import Data
from mse.app.confirming import preview
from mse.app.controls import EVERY_SETTING, fields_of, tool_controls
from mse.app.downloads import download
from mse.app.panels import Job
from mse.app.views import skeleton
from mse.output.formats import render
from mse.plots.pictures import Picture
from mse.wording import option, people
from tests.methods.toy import toy  # noqa: F401 (it is a fixture)
from tests.shared import ROOT, absent, table_path

ODD = 'it\'s,"a,b",-c,$(age),year,n\n' + "".join(
    f"{marks},{age},{year},{count + age // 10 + year % 2}\n"
    for year in (2011, 2012)
    for age in (15, 25, 45)
    for marks, count in zip(
        ["1,1,1", "1,1,0", "1,0,1", "1,0,0", "0,1,1", "0,1,0", "0,0,1"], [3, 10, 8, 40, 6, 30, 20], strict=True
    )
)
GAPS = "A,B,C,year,n\n1,1,1,1,*\n1,1,0,1,12\n1,0,1,1,9\n1,0,0,1,40\n0,1,1,1,7\n0,1,0,1,30\n0,0,1,1,20\n" + (
    "1,1,0,2,15\n1,0,0,2,50\n0,1,0,2,35\n"
)


def linked(code):
    """Return a linker's output for two years, with 36 people in each. The unmatched records have this code."""
    rows = ["cluster_id,source,year"]
    for year in (2011, 2012):
        rows += [f"{year}{person},{source},{year}" for person in range(6) for source in ("shelter", "police")]
        rows += [f"{code},{source},{year}" for source in ("shelter", "police")] * 15
    return {"linked.csv": "\n".join(rows).encode()}


FILES = {
    "linked": linked(-1),
    "odd": {"-my 'file'.csv": ODD.encode()},
    "gaps": {"gaps.csv": GAPS.encode()},
    "patterns": {"p.csv": b"ch,the sex,n\n11,f,9\n10,f,20\n01,f,30\n11,m,8\n10,m,25\n01,m,15\n"},
    "kosovo": {"kosovo.csv": table_path("kosovo").read_bytes()},
}
INSTRUCTION = re.compile("<pre>(.*)</pre>")
BINS = {"bins": ["$(age) = 18, 30"]}
CASES = [
    ("estimate", "odd", fields_of({"by": ["$(age)"], "series": "year", "confidence_level": 0.8}) | BINS, {}),
    ("estimate", "odd", fields_of({"split": ["year"], "lists": ["-c", "a,b", "it's"], "count": "n"}), {}),
    (
        "estimate",
        "gaps",
        fields_of({"covariates": ["year"]}) | {"suppressed": ["* = 1-4"], "not_operating": ["C: year = 2"]},
        {},
    ),
    ("methods", "odd", {}, fields_of({"method": ["multilevel", "sample-coverage"]}) | {"settings": ["prior_scale=2"]}),
    ("models", "odd", {"merge": ['new = "a,b", -c']}, fields_of({"criterion": "bic", "estimator": "ml"})),
    ("model", "kosovo", {"drop_list": ["HRW"]}, fields_of({"interval": "bootstrap"}) | {"model": ["EXH*ABA + OSCE"]}),
    ("estimate", "patterns", fields_of({"by": ["the sex"]}) | {"list_names": ["GP, police"]}, {}),
    ("estimate", "linked", fields_of({"series": "year", "reading": {"unmatched": "-1"}}), {}),
    ("check", "kosovo", {}, fields_of({"method": ["sample-coverage"]})),
    ("plan", "kosovo", {}, {"population": ["200"], "precision": ["30"], "first": ["80"]}),
]


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    monkeypatch.setattr(Picture, "markup", lambda *_: "")


def in_a_job(work):
    job = Job(work, lambda _: None)
    job.start()
    job.join()
    return job


def figures(record):
    """Return the figures of a record as they are written for people, give or take their rounding."""
    prefix = "recommended_" if "recommended" in record else ""
    names = [name for name in (f"{prefix}lower", "second") if name in record]
    return [{people(record[name] + shift) for shift in (-0.5, 0)} for name in names]


@pytest.mark.parametrize(("tool", "files", "settings", "fields"), CASES)
def test_the_command_and_the_python_give_the_same_result(
    tool, files, settings, fields, run, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    for name, content in FILES[files].items():
        (tmp_path / name).write_bytes(content)
    found = answer(tool, Data(FILES[files]), settings, fields)
    expected = json.loads(render(found.findings, "json"))
    table = next(iter(found.findings.tables))

    done = run(*shlex.split(found.command)[1:], "--format", "json")
    assert done.exit_code == 0, done.stderr
    assert json.loads(done.stdout)[table] == expected[table]

    exec(found.python, {})
    report = tmp_path / "report.html"
    printed = report.read_text(encoding="utf-8") if report.exists() else capsys.readouterr().out
    record = expected[table][0]
    if tool == "check":
        assert f"{record['lower']:.6f}" in printed
    else:
        (forms,) = figures(record)
        assert any(form in printed for form in forms)
        assert any(form in found.html for form in forms)


def test_the_reports_own_command_makes_it_again(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = bringing.from_counts(["A", "count"], ["3", "30", "25"])
    (tmp_path / "counts.csv").write_bytes(data.files["counts.csv"])
    found = answer("estimate", data, fields_of(data.settings), {})
    page = download(found, data, {"file": ["report"], "title": ["Our town"], "hide_below": ["5"]}).content
    assert b"Counts below 5 are hidden" in page
    command = html.unescape(re.sub("<.*?>", "", INSTRUCTION.search(page.decode())[1]))
    assert run(*shlex.split(command)[1:]).exit_code == 0
    # The two may give the options in another order.
    assert INSTRUCTION.sub("", (tmp_path / "report.html").read_text("utf-8")) == INSTRUCTION.sub("", page.decode())


@pytest.mark.usefixtures("toy")
def test_a_new_method_appears_with_no_edit():
    assert 'name="method" value="&#34;toy&#34;"' in skeleton()[1]
    data = bringing.from_counts(["A", "B"], ["5", "10", "20"])
    # The toy method misses as many people as are on one list only.
    assert "estimated at 65 people" in answer("methods", data, {}, fields_of({"method": ["toy"]})).html


def test_a_shell_takes_every_label_as_text():
    if shutil.which("bash") is None:
        absent("bash is not installed")
    labels = ["$(echo ran)", "`echo ran`; it's", 'a "b" \\ c', "two\nlines \x1b[31m'7 é", "*", "!!"]
    command = recipes.command("estimate", labels, {})
    assert command.isprintable()
    script = f"mse() {{ printf '%s\\0' \"$@\"; }}; {command}"
    words = subprocess.run(["bash", "-c", script], capture_output=True, check=True).stdout.split(b"\0")
    assert list(map(os.fsdecode, words)) == ["estimate", *labels, ""]


def test_messages_name_controls_on_the_page_and_options_elsewhere():
    data = Data({"marks.csv": b"A,B\nred,red\nred,green\ngreen,red\n"})
    shown = in_a_job(lambda: preview(data, fields_of({"list_column": "A", "pattern": "B"}))).result.html
    assert "“List-name column”" in shown
    assert "--" not in shown
    assert in_a_job(lambda: option("missing", "model")).result == "“As unknown” under “Blank covariates”"
    assert option("lists") == "--lists (lists= in Python)"


def test_no_option_is_named_before_the_page_can_rename_it():
    early = []
    for path in (ROOT / "mse").rglob("*.py"):
        body = ast.parse(path.read_text(encoding="utf-8")).body
        constants = [node for statement in body if isinstance(statement, ast.Assign) for node in ast.walk(statement)]
        early += [path.name for node in constants if isinstance(node, ast.Name) and node.id == "option"]
    assert early == []


@pytest.mark.parametrize(
    ("settings", "label"),
    [({"bins": ["age 18"]}, "Bins"), ({"rng": ["1.5"]}, "Seed"), ({"not_operating": ["A = 1"]}, "did not operate")],
)
def test_a_control_that_cannot_be_read_is_named(settings, label):
    assert f"{label}” holds" in in_a_job(lambda: answer("estimate", Data(FILES["odd"]), settings, {})).fault


def test_every_control_is_an_option_of_a_command(run):
    helps = "".join(run(name, "--help").stdout for name in ("report", "plan"))
    for control in [*EVERY_SETTING, *(one for group in tool_controls().values() for one in group)]:
        name = control.name.replace("list_names", "lists")
        assert f"{recipes.command('report', [], {name: True}).split()[2]} " in helps.replace(",", " ")


@pytest.mark.parametrize("name", ["diabetes_clwyd", "synthetic_homeless_register", "two_list_seber_p107"])
def test_an_example_is_read_without_a_question(name):
    data = bringing.from_example(name)
    assert "Is that what you expect?" in preview(data, fields_of(data.settings)).html


@pytest.mark.parametrize("code", ["0", "-1", "4711"])
def test_the_answer_about_unmatched_records_outlasts_a_choice_of_periods(code):
    data, chosen = Data(linked(code)), fields_of({"reading": {"unmatched": code}})
    assert f'value="{chosen["reading"][0]}"' in html.unescape(preview(data, {}).html)
    settings = chosen | fields_of({"series": "year"})
    shown = html.unescape(preview(data, settings).html)
    assert f'value="{chosen["reading"][0]}" checked' in shown
    assert "hold 72 people" in shown
    found = answer("estimate", data, settings, {})
    assert f"--unmatched {code}" in found.command
    assert f"unmatched='{code}'" in found.python
