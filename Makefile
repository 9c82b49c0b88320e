PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.lock

.PHONY: demo test lint servers compiled bench lock

demo: .venv/runtime
	$(BIN)/pdlife demo $(ARGS)

# Many tests wait for servers, so three workers suit two cores.
test: lint servers compiled
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n 3 $(ARGS)

# Fills numba's cache, which the workers would otherwise each compile.
compiled: .venv/development
	$(BIN)/pytest -q tests/monitor/features/test_sources.py

lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

servers:
	tests/get-servers.sh

bench: .venv/development servers
	$(BIN)/python -m benchmarks $(ARGS)

# Needs uv.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml -o requirements.lock

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/runtime: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

.venv/development: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) -e '.[dev,dask]'
	@touch $@ .venv/runtime
