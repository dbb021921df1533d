"""The studies of which the release left half-finished checkpoints.

A checkpoint knows a user's function by its code. Never edit the three below, or the studies: the release cannot write
checkpoints for new ones without everything being recorded again.
"""

import json

import numpy as np
from scipy import stats

import mse
from mse import simulation
from mse.simulation import Effect, OnPeople, OnTable, Population, Scenario, Study
from tests.promises.commands import invoke
from tests.promises.comparing import plain

# Each command finds its checkpoint by the automatic name. The number is that of the scenarios that were finished.
STUDY_COMMANDS = {
    "resume-tables": ("simulate inputs/tables.toml", 3),
    "resume-people": ("simulate inputs/people.toml --seed 21", 2),
    "resume-exact": ("simulate inputs/exact.toml", 2),
    "resume-replace": ("simulate inputs/failures.toml --failures replace --replications 20", 1),
    "resume-shipped-zult2025": ("simulate zult2025 --replications 5", 7),
    "resume-shipped-sparse": ("simulate sparse --replications 3 --seed 22", 4),
    "resume-shipped-crisp": ("simulate crisp --replications 2", 12),
}
FACTOR = 1.5


def scaled(table):
    return FACTOR * table.observed


def add_half(design, counts, x0):
    return np.full(len(counts), 0.5)


def young_men(age, sex):
    return np.where((age < 30) & (sex == "male"), -1.0, 0.0)


def objects():
    """Return a study of the objects that only Python can give."""
    fitted = Scenario.from_result(mse.fit(mse.datasets.load("hepatitis_a_taiwan"), "IND", "ml"), size=400)
    people = Population(
        300,
        {"shelter": 0.5, "police": 0.4},
        covariates={"income": stats.norm(0, 1)},
        effects=[Effect("income", "linear", slope=0.3)],
    )
    scenarios = {"fitted": fitted, "people": people, "plain": Scenario(200, [0.4, 0.3])}
    return Study(scenarios, "IND", {"plain": "ml", "corrected": "gc"}, name="objects", replications=10)


def functions():
    """Return a study with a user's function in each place that takes one."""
    people = Population(200, effects=[Effect(["age", "sex"], young_men)])
    estimators = [
        "gc",
        scaled,
        add_half,
        OnTable(lambda table: mse.fit(table, "IND", "ml"), "fitted"),
        OnPeople(lambda frame: 2 * len(frame), "doubled"),
    ]
    return Study(people, "IND", estimators, name="functions", grid={"size": [200, 300, 400]}, replications=5)


PYTHON_STUDIES = {"resume-python-objects": (objects, 2), "resume-python-functions": (functions, 2)}
STUDIES = STUDY_COMMANDS | PYTHON_STUDIES


def run_study(name):
    """Run a study in the current folder, going on from any checkpoint there, and return its rows as plain data."""
    study, _ = STUDIES[name]
    if name in PYTHON_STUDIES:
        return plain(simulation.run(study(), rng=23, checkpoint="kept.json"))
    return plain(json.loads(invoke(f"{study} --format json"))["results"])
