"""The reading options, through mse describe."""

import hashlib
import io
import json

import pytest

from mse.commands.reading import Source, preamble
from tests.table.samples import patterns, persons, read


def test_output_begins_with_the_roles_and_totals(run):
    done = run("describe", "-", stdin=persons(town=lambda number, _: "pq"[number % 2]))
    assert done.stdout.splitlines()[:5] == [
        "Lists (inferred): A, B, C.",
        "Each row is one person (inferred).",
        "Id (inferred): id.",
        "Summed over: town.",
        "117 people seen. On each list: A 61, B 49, C 37.",
    ]


def test_named_roles_give_one_line():
    assert preamble(read(patterns(), lists=["A", "B", "C"], count="n")).count("\n") == 0


@pytest.mark.parametrize(
    ("text", "options", "totals"),
    [
        (patterns(), ["--merge", "AB=A,B"], {"AB": 97, "C": 37}),
        (patterns(), ["--merge", "A,B"], {"A_or_B": 97, "C": 37}),
        (patterns(), ["--drop-list", "B"], {"A": 61, "C": 37}),
        (patterns(), ["--no-count"], {"A": 4, "B": 4, "C": 4}),
        (persons("S", "U"), ["--present", "S", "--lists", "C,A"], {"C": 37, "A": 61}),
        ("1:1\n1:0\n0:1\n", ["--header-row", "0", "--separator", ":"], {"column 1": 2, "column 2": 2}),
    ],
)
def test_options_reach_the_reader(run, text, options, totals):
    found = json.loads(run("describe", "-", *options, "--format", "json", stdin=text).stdout)
    assert {row["list"]: row["total"] for row in found["lists"]} == totals


def test_csv_output_reads_back(run):
    text = persons(year=lambda number, _: 2019 + number % 2)
    done = run("describe", "-", "--split", "year", "--format", "csv", stdin=text)
    assert read(done.stdout, covariates="year") == read(text, covariates="year")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["nothing.csv"], "no such file"), (["."], "a folder"), (["-", "-"], "named twice"), (["-"], "is empty"),
     (["-", "--count", "n", "--no-count"], "contradict"), (["-", "--encoding", "rot13"], "Unknown encoding"),
     (["-", "--separator", "::"], "one character")],
)  # fmt: skip
def test_bad_input_exits_with_2(run, arguments, message):
    done = run("describe", *arguments, stdin="")
    assert done.exit_code == 2
    assert message in done.stderr


def test_standard_input_gives_a_table_and_its_checksum(monkeypatch):
    content = patterns().encode("utf-16")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
    source = Source(("-",))
    assert source.table().observed == 117
    assert source.checksums() == {"standard input": hashlib.sha256(content).hexdigest()}
