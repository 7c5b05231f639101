PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt $(PIP_FLAGS)

.PHONY: run test test-slow lint revisions reference setup

run: setup  ## the main job: Table 5
	$(BIN)/python -m runner sweep=tabu_length

test: setup  ## the quick tests
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow"

test-slow: setup  ## faults, clusters and the installed wheel; they wait a lot, so three run at once
	$(BIN)/python -m pytest -n 3 --dist worksteal -m slow

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

revisions: setup  ## after a change to the solver's code: record whether stored runs still count
	$(BIN)/python -m tests.solver.record_revisions $(RAISE)

reference: setup  ## rebuild the committed files in results/reference from their stored runs
	$(BIN)/python -m tests.reference_files

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) -e ".[dev]"
	touch $@
