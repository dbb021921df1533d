# Each target sets up what it needs in a virtual environment. Python 3.11 or newer: make demo PYTHON=python3.12
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint docs benchmarks

demo: $(VENV)/.core
	$(BIN)/mse estimate data/hepatitis_a_taiwan.csv --model 2PD --estimator all

test: $(VENV)/.extra-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses auto --maxprocesses 4

lint: $(VENV)/.extra-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.extra-dev
	$(BIN)/sphinx-build -q -W --keep-going docs docs/_build

benchmarks: $(VENV)/.extra-test
	for name in multilevel other_methods many_fits strata reading two_lists people studies; do $(BIN)/python -m tests.benchmarks.$$name || exit; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.extra-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
