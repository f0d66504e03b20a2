PYTHON ?= python3
BIN := .venv/bin
# Modules are compiled when they are first imported, which is quicker than compiling all at installation.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint bench clean

# Each run gets a new folder under runs/.
run: .venv/.core
	$(BIN)/jaxfarm optimize palk-wf4

test: lint
	$(BIN)/pytest -n 2 --dist worksteal

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench
	for name in main_job grid_scaling evaluation "evaluation --gradients" large_farms lcoe sweep optimisers; do $(BIN)/python -m benchmarks.$$name || exit; done

clean:
	rm -rf .venv .mypy_cache .ruff_cache .pytest_cache .hypothesis

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("jaxfarm needs Python 3.11 or newer: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	@touch $@

.venv/.test .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[$*]'
	@touch $@ .venv/.core
