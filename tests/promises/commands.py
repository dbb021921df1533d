"""The recorded runs of the commands. Each is run twice, for its JSON and for its CSV."""

import json
import shlex
from pathlib import Path

from click.testing import CliRunner

from mse.commands import main
from tests.promises.comparing import plain, read_csv

INPUTS = Path(__file__).parent / "inputs"
DATA = Path(__file__).parents[2] / "data"

HEPATITIS = "data/hepatitis_a_taiwan.csv"
SPINA_BIFIDA = "data/spina_bifida_ny.csv"
CASALE = "data/diabetes_casale.csv"
CLWYD = "data/diabetes_clwyd.csv"
DOWNS = "data/downs_massachusetts.csv"
KOSOVO = "data/kosovo.csv"
SEBER = "data/two_list_seber_p107.csv"
REGISTER = "data/synthetic_homeless_register.csv"
YEARS = "inputs/three_years.csv"
BLANKS = "inputs/blank_ages.csv"
PEOPLE = "inputs/people.csv --lists census,survey"
BY_SEX = "'shelter*police + police*benefits + (shelter + police + benefits)*sex'"
TOTALS = "--first 54 --second 30 --both 10"

COMMANDS = {
    # The default search.
    "estimate-default-two-lists": f"estimate {SEBER}",
    "estimate-default-three-lists": f"estimate {HEPATITIS}",
    "estimate-default-four-lists": f"estimate {CASALE}",
    "estimate-default-five-lists": f"estimate {DOWNS}",
    "estimate-default-by": f"estimate {CLWYD} --by type,sex",
    "estimate-default-split": f"estimate {YEARS} --split year --by sex",
    "estimate-default-estimators": f"estimate {SPINA_BIFIDA} --estimator all --details",
    # Named searches.
    "estimate-search-all-bic": f"estimate {KOSOVO} --model all --criterion bic --max-order 2",
    "estimate-search-stepwise": f"estimate {KOSOVO} --model stepwise --estimator ml",
    "estimate-search-overlap": f"estimate {DOWNS} --model overlap",
    "estimate-search-overlap-sparse": "estimate inputs/sparse.csv --model overlap --estimator ml,gc",
    "estimate-search-force": f"estimate {CASALE} --model all --force clinic:hospital --forbid clinic:supplies",
    "estimate-search-covariates": f"estimate {YEARS} --model stepwise --covariates year,sex --by year",
    "estimate-search-bootstrap": f"estimate {HEPATITIS} --model all --interval bootstrap --resamples 60 --seed 1",
    "estimate-search-bca": f"estimate {SPINA_BIFIDA} --model stepwise --interval bca --resamples 60 --seed 2",
    # Fixed models.
    "estimate-two-lists": f"estimate {SEBER} --model IND --estimator all --details",
    **{
        f"estimate-model-{model}": f"estimate {HEPATITIS} --model {model} --estimator all"
        for model in ("IND", "1PD", "2PD", "SAT", "M0", "Mt")
    },
    **{
        f"estimate-model-{family}-{form}": f"estimate {CASALE} --model '{family} {form}' --estimator all"
        for family in ("Mh", "Mth")
        for form in ("Chao", "Darroch", "Poisson2", "Gamma3.5")
    },
    "estimate-model-4PD": f"estimate {KOSOVO} --model 4PD --estimator all --details",
    "estimate-formula": f"estimate {KOSOVO} --model '(EXH + ABA + OSCE)**2 + OSCE:HRW' --confidence-level 0.8",
    "estimate-sparse": "estimate inputs/sparse.csv --model 'A*B + C + D' --estimator all --details",
    "estimate-by": f"estimate {CLWYD} --model '(hospital + primary_care)*(type + sex)' --covariates type "
    "--by sex --details",
    "estimate-by-estimators": f"estimate {YEARS} --model {BY_SEX} --covariates sex --by sex --estimator all",
    "estimate-split": f"estimate {YEARS} --model {BY_SEX} --split year --by sex --estimator ml,gc",
    "estimate-split-details": f"estimate {CLWYD} --model IND --split type --details",
    "estimate-register": f"estimate {REGISTER} --split year --covariates sex,age,place,origin "
    "--model 'shelter*police + police*benefits + (shelter + police + benefits)*(sex + age + place + origin)'",
    # Intervals.
    **{
        f"estimate-interval-{interval}": f"estimate {HEPATITIS} --model 2PD --estimator ml,gc --interval {interval} "
        "--confidence-level 0.9 --resamples 200 --seed 3"
        for interval in ("log", "lognormal", "wald", "bootstrap", "bca")
    },
    **{
        f"estimate-by-interval-{interval}": f"estimate {YEARS} --model {BY_SEX} --covariates sex --by sex "
        f"--interval {interval} --resamples 100 --seed 4"
        for interval in ("lognormal", "wald", "bootstrap", "bca")
    },
    "estimate-interval-profile": f"estimate {HEPATITIS} --model 2PD --estimator ml --interval profile",
    "estimate-interval-profile-gc": f"estimate {SPINA_BIFIDA} --model IND --interval profile",
    "estimate-split-bootstrap": f"estimate {YEARS} --model 2PD --split year --interval bootstrap --resamples 100 "
    "--seed 5",
    # Statuses, and limits at the edge.
    "estimate-zero": "estimate inputs/nested.csv --lists A,B --model IND --estimator all",
    "estimate-zero-saturated": "estimate inputs/nobody_on_all.csv --model SAT --estimator all",
    "estimate-zero-bootstrap": "estimate inputs/nested.csv --lists A,B --model IND --interval bootstrap "
    "--resamples 50 --seed 6",
    "estimate-infinite": "estimate inputs/no_overlap.csv --model IND --estimator all",
    "estimate-undetermined": "estimate inputs/one_overlap.csv --model SAT --estimator all",
    "estimate-no-range": "estimate inputs/one_overlap.csv --model all",
    "estimate-wald-below-seen": "estimate inputs/one_on_both.csv --model IND --estimator ml,gc --interval wald",
    "estimate-failed-resamples": "estimate inputs/one_on_both.csv --model IND --estimator ml --interval bootstrap "
    "--resamples 100 --seed 7",
    "estimate-statuses-by": "estimate inputs/towns.csv --model '(A + B)*town' --by town --estimator ml,gc",
    "estimate-statuses-split": "estimate inputs/towns.csv --model IND --split town --estimator ml,gc",
    # Blank covariates, and reading.
    "estimate-blank-default": f"estimate {BLANKS} --by age",
    "estimate-blank-search": f"estimate {BLANKS} --by age --model all",
    "estimate-blank-model": f"estimate {BLANKS} --by age --model 'A*age + B + C'",
    "estimate-drop-missing": f"estimate {BLANKS} --by age --drop-missing --model IND",
    "estimate-drop-missing-default": f"estimate {BLANKS} --by age --drop-missing",
    "estimate-drop-list": f"estimate {CASALE} --drop-list supplies --model 2PD",
    "estimate-merge": f"estimate {CASALE} --merge clinic,hospital --model IND",
    "estimate-people": f"estimate {PEOPLE} --by sex --model '(census + survey)*sex'",
    "estimate-long-rows": "estimate inputs/long.csv --id person --list-column source --model IND",
    "estimate-patterns": "estimate inputs/patterns.csv --pattern pattern --count count --model IND",
    "describe-three-lists": f"describe {HEPATITIS}",
    "describe-five-lists": f"describe {DOWNS}",
    "describe-covariates": f"describe {CLWYD} --covariates type,sex --cross",
    "describe-split": f"describe {YEARS} --split year",
    "describe-sparse-strata": "describe inputs/towns.csv --covariates town",
    "describe-blank": f"describe {BLANKS} --covariates age",
    "describe-drop-missing": f"describe {BLANKS} --covariates age --drop-missing",
    "describe-people": f"describe {PEOPLE} --covariates sex",
    "compare-default": f"compare {HEPATITIS}",
    "compare-four-lists": f"compare {KOSOVO} --max-order 2 --criterion bic --force EXH:ABA --forbid ABA:HRW",
    "compare-named": f"compare {CASALE} --model 'IND,2PD,4PD,Mth Chao,Mh Darroch' --estimator ml,gc "
    "--confidence-level 0.9",
    "compare-stepwise": f"compare {CASALE} --model stepwise",
    "compare-overlap": f"compare {DOWNS} --model overlap",
    "compare-test": f"compare {HEPATITIS} --model IND,2PD,SAT --test IND 2PD --test 2PD SAT",
    "compare-test-sparse": "compare inputs/sparse.csv --model IND --test IND 'A*B + C + D'",
    "compare-test-empty-cells": "compare inputs/sparse.csv --model IND --test 'A*B + C + D' SAT",
    "compare-split": f"compare {YEARS} --split year --model IND,2PD --test IND 2PD",
    "compare-covariates": f"compare {CLWYD} --covariates sex",
    "compare-blank": f"compare {BLANKS} --covariates age --model IND --model 'A*age + B + C'",
    "compare-zero": "compare inputs/nobody_on_all.csv --model IND,2PD,SAT --estimator ml,gc",
    "compare-failures": "compare inputs/one_overlap.csv --model IND,1PD,2PD,SAT --estimator ml,gc",
    **{
        f"two-lists-interval-{interval}": f"two-lists {TOTALS} --interval {interval}"
        for interval in ("log", "lognormal", "wald", "profile", "exact")
    },
    "two-lists-no-overlap": "two-lists --first 40 --second 25 --both 0",
    "two-lists-nested": "two-lists --first 80 --second 20 --both 20",
    "two-lists-inverse": f"two-lists {TOTALS} --estimator inverse",
    "two-lists-combined": "two-lists --first 40 --second 25 --both 0 --extra 12 --estimator combined",
    "two-lists-sensitivity": f"two-lists {TOTALS} --sensitivity",
    "two-lists-chosen-sensitivity": f"two-lists {TOTALS} --estimator ml --change 2 --odds-ratio 0.5 --odds-ratio 3",
    "two-lists-file": f"two-lists {SEBER} --confidence-level 0.9",
    "two-lists-every-pair": f"two-lists {CASALE}",
    "two-lists-pair": f"two-lists {CASALE} --pair clinic,hospital",
    "plan-sizes": "plan --population 400 --precision 0.25",
    "plan-second-size": "plan --population 1000 --precision 0.25 --first 100 --estimator ml --confidence-level 0.9",
    "plan-probabilities": "plan --population 200 --precision 0.3 --design probabilities",
    "plan-second-probability": "plan --population 300 --precision 0.25 --first-probability 0.5",
    "plan-exact-sizes": "plan --population 500 --first 50 --second 50",
    "plan-coverage": "plan --population 200 --first 40 --second 30 --given-overlap --estimator ml,chapman "
    "--interval log,lognormal,wald,profile,exact",
    "plan-exact-probabilities": "plan --population 60 --first-probability 0.4 --second-probability 0.3 --interval log",
    "plan-inverse": "plan --population 500 --first 50 --both 8",
    "plan-combined": "plan --population 500 --first 30 --second 30 --design combined",
    "simulate-tables": "simulate inputs/tables.toml --replications 30 --seed 8",
    "simulate-keep": "simulate inputs/failures.toml --failures keep",
    "simulate-drop": "simulate inputs/failures.toml",
    "simulate-replace": "simulate inputs/failures.toml --failures replace",
    "simulate-people": "simulate inputs/people.toml --seed 9",
    "simulate-exact": "simulate inputs/exact.toml --seed 1",
    "horvitz-thompson-no-covariates": f"horvitz-thompson {SEBER} --resamples 50 --seed 10",
    "horvitz-thompson-counts": f"horvitz-thompson {CLWYD} --categorical type,sex --resamples 50 --seed 11 --details",
    "horvitz-thompson-categorical": f"horvitz-thompson {PEOPLE} --categorical sex --resamples 50 --seed 12",
    "horvitz-thompson-continuous": f"horvitz-thompson {PEOPLE} --continuous age --resamples 20 --seed 13 --details",
    "horvitz-thompson-both": f"horvitz-thompson {PEOPLE} --continuous age --categorical sex --resamples 20 --seed 14 "
    "--confidence-level 0.8",
    "horvitz-thompson-log": f"horvitz-thompson {PEOPLE} --continuous age --categorical sex --interval log",
    "horvitz-thompson-drop-missing": f"horvitz-thompson {BLANKS} --drop-list C --categorical age --drop-missing "
    "--interval log",
    "horvitz-thompson-infinite": "horvitz-thompson inputs/no_overlap.csv --interval log",
    "horvitz-thompson-zero": "horvitz-thompson inputs/nested.csv --lists A,B --interval log",
}
# These add tables for which a CSV has no place, so the release refuses to write one.
JSON_ONLY = {
    "two-lists-sensitivity",
    "two-lists-chosen-sensitivity",
    "horvitz-thompson-counts",
    "horvitz-thompson-continuous",
}


def invoke(line):
    """Run a command line, in which data/ and inputs/ stand for those folders, and return its standard output."""
    folders = {"data": DATA, "inputs": INPUTS}
    arguments = []
    for word in shlex.split(line):
        folder, _, name = word.partition("/")
        arguments.append(str(folders[folder] / name) if folder in folders else word)
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    if result.exit_code != 0:
        raise AssertionError(f"mse {line} ended with the code {result.exit_code}: {result.stderr}")
    return result.stdout


def run_command(name):
    """Return the JSON and the CSV of a run as plain data."""
    document = json.loads(invoke(f"{COMMANDS[name]} --format json"))
    if name in JSON_ONLY:
        return plain({"json": document})
    header, columns = read_csv(invoke(f"{COMMANDS[name]} --format csv"))
    return plain({"json": document, "csv_columns": header, "csv": columns})
