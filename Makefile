# Every target sets up what it needs in .venv. `make PYTHON=python3.12 demo` picks the interpreter.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PIP = $(BIN)/python -m pip --disable-pip-version-check

.PHONY: demo test lint bench thesis

demo: $(VENV)/has-rato
	@test -d out/refurbisher || $(BIN)/rato example refurbisher out/refurbisher
	$(BIN)/rato optimize out/refurbisher --out out/demo

test: $(VENV)/has-extra-test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/has-extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# SYSTEMS names further system folders to measure.
bench: $(VENV)/has-extra-bench
	$(BIN)/python -m benchmarks $(SYSTEMS)

thesis: $(VENV)/has-rato
	$(BIN)/python -m experiments

$(VENV)/has-pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("rato needs Python 3.11 or later: name one with PYTHON=...")'
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/has-rato: pyproject.toml | $(VENV)/has-pip
	$(PIP) install --quiet --editable .
	@touch $@

$(VENV)/has-extra-%: pyproject.toml | $(VENV)/has-pip
	$(PIP) install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/has-rato
