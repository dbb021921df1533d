"""The reading options, through mse describe."""

import hashlib
import io
import json

import pytest

from mse.commands.reading import Source
from mse.output.descriptions import preamble
from tests.table.samples import V, long_rows, patterns, persons, read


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


NAMES = ["I", "Q", "class", "2019", "1", "A-B", "GP records", "drug.treat", "Intercept", "Policía", "exit(3)"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (patterns(counts={pattern: n for pattern, n in V.items() if pattern[1:] != "11"}), 267.8603),
        (patterns() + "0,0,0,0\n", 218.4225),
        (patterns(counts={**V, "100": 15}) + "1,0,0,25\n", 218.4225),
        (patterns(yes="ja", no="nee"), 218.4225),
        (persons("x", "") + "Q1,,,\n", 218.4225),
        (long_rows() + "000,A\n", 218.4225),
        ("pattern,n\n" + "".join(f"{int(pattern)},{n}\n" for pattern, n in V.items()), 218.4225),
        *((patterns(f"{name},B,C,n"), 218.4225) for name in NAMES),
    ],
    ids=["absent rows", "000 row", "split row", "ja nee", "persons", "long rows", "strings", *NAMES],
)
def test_the_traps_of_a_plain_glm_give_the_right_estimate(run, text, expected):
    """The figures are those of a Poisson GLM of independence on the seven cells, with absent patterns as zeros."""
    done = run("estimate", "-", "--model", "IND", "--estimator", "ml", "--format", "json", stdin=text)
    assert json.loads(done.stdout)["estimates"][0]["estimate"] == pytest.approx(expected, abs=5e-5)
