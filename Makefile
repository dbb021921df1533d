# Each target sets up what it needs in a virtual environment. Python 3.11 or newer: make demo PYTHON=python3.12
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint docs benchmarks

demo: $(VENV)/.core
	@echo "== A real table: children born with spina bifida in New York"
	$(BIN)/mse estimate data/spina_bifida_ny.csv
	@echo; echo "== A synthetic register over years"
	$(BIN)/mse estimate data/synthetic_homeless_register.csv --series year --covariates sex,age,place,origin --method multilevel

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
	for name in targets multilevel incomplete other_methods many_fits reading two_lists people studies; do $(BIN)/python -m tests.benchmarks.$$name || exit; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.extra-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
