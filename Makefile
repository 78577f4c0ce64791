# Every target sets up what it needs in .venv. `make PYTHON=python3.12 demo` picks the interpreter.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PIP = $(BIN)/python -m pip --disable-pip-version-check
PYTEST = -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: app demo test test-all lint lowest upgrade tryton fuzz bench thesis

demo: $(VENV)/has-rato
	@test -d out/refurbisher || $(BIN)/rato example refurbisher out/refurbisher
	$(BIN)/rato optimize out/refurbisher --out out/demo

# The page for planners. FOLDER is where it keeps their data and runs.
FOLDER ?= out/app
app: $(VENV)/has-rato
	$(BIN)/rato app "$(FOLDER)"

test: $(VENV)/has-extra-test
	$(BIN)/python $(PYTEST)

test-all: $(VENV)/has-extra-test
	$(BIN)/python $(PYTEST) -m 'not upgrade and not tryton'

lint: $(VENV)/has-extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The tests on the lowest versions that pyproject.toml allows. These have wheels for Python 3.11 and 3.12,
# and use what their own dependencies have since deprecated.
lowest: $(VENV)/lowest/ready
	$(VENV)/lowest/bin/python $(PYTEST) -W ignore::DeprecationWarning

# Installs this source over the first release and its warm cache.
upgrade: $(VENV)/has-extra-test
	$(BIN)/python -m pytest -m upgrade tests/release

# The round trip through a real Tryton, which gets an environment of its own.
tryton:
	$(MAKE) VENV=$(VENV)/tryton $(VENV)/tryton/has-extra-tryton
	$(VENV)/tryton/bin/python -m pytest -m tryton tests/erp/test_tryton.py

# COUNT inputs for each reader, from SEED on. Those that find a fault stay in out/fuzz.
SEED ?= 0
COUNT ?= 3000
fuzz: $(VENV)/has-rato
	PYTHONPATH=tests $(BIN)/python -m fuzz.run out/fuzz $(SEED) $(COUNT) tables settings results

# SYSTEMS names further system folders to measure. The peers hold pandas back, so they get an environment of their own.
bench:
	$(MAKE) VENV=$(VENV)/bench $(VENV)/bench/has-extra-bench
	$(VENV)/bench/bin/python -m benchmarks $(SYSTEMS)

thesis: $(VENV)/has-rato
	$(BIN)/python -m experiments

$(VENV)/has-pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("rato needs Python 3.11 or later: name one with PYTHON=...")'
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/lowest/ready: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	sed -nE '/^requires/!s/.*"([a-z0-9-]+)(\[[a-z]+\])?>=([0-9.]+).*/\1==\3/p' $< >$(@D)/versions.txt
	$(@D)/bin/python -m pip --disable-pip-version-check install --quiet -c $(@D)/versions.txt --editable '.[test]'
	@touch $@

$(VENV)/has-rato: pyproject.toml | $(VENV)/has-pip
	$(PIP) install --quiet --editable .
	@touch $@

$(VENV)/has-extra-%: pyproject.toml | $(VENV)/has-pip
	$(PIP) install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/has-rato
