PYTHON ?= python3
# More than the cores of a small machine, since the stories spend half their time waiting.
WORKERS ?= 4
KILLS ?= 1000
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# With bytecode kept, or each process that a test starts would compile the whole package again.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n $(WORKERS) --dist worksteal

.PHONY: run demo test test-all check faults simulate mutations bench

run: .venv/installed  ## The bot: on Telegram if a token is set, else the demo
	@$(BIN)/qidsbot run

demo: .venv/installed
	@$(BIN)/qidsbot demo

test: .venv/installed-dev  ## On SQLite, and on PostgreSQL where the kind of database matters
	$(PYTEST) -m "not extra" --ignore tests/browser

test-all: test  ## Then the rest: PostgreSQL and every channel in full, real processes, the browser, deploy/
	$(PYTEST) -m extra

check: .venv/installed-dev  ## Style, types and import rules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

faults: .venv/installed-dev  ## The fault test at full size
	STORM_KILLS=$(KILLS) $(BIN)/pytest -q -s tests/faults

simulate: .venv/installed-dev  ## 100,000 random steps, checked against the safety rules
	$(BIN)/python -m tests.simulation

mutations: .venv/installed-dev  ## Breaks the code in a scratch copy, to show that the simulator notices
	$(BIN)/python -m tests.simulation.mutations

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "qidsbot needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv. This takes about a minute."
	@$(INSTALL) -e .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, with the test tools. This takes a minute or two."
	@$(INSTALL) -e '.[dev]'
	@touch $@ .venv/installed
