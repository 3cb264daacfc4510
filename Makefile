PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-wheel test-windows wheel simulate lint bench

demo: .venv/installed
	$(BIN)/gateway demo

# Many tests start the command, and without bytecode each start would compile it.
test: .venv/installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 4 --dist worksteal

# The main job on what users install: the wheel, with the newest dependencies that it allows.
test-wheel: wheel
	PYTHON=$(PYTHON) tests/installed/on-wheel .build/wheel/*.whl

test-windows: wheel
	tests/installed/on-windows .build/wheel/*.whl

wheel: .venv/installed-dev
	rm -rf .build/wheel
	$(BIN)/python -m build --quiet --outdir .build/wheel

simulate: .venv/installed-dev
	$(BIN)/python -m tests.simulation $(if $(SEED),--seed $(SEED),--seconds $(or $(SECONDS),60))

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev benchmarks/peer/node_modules
	$(BIN)/python -m benchmarks.peer
	$(BIN)/python -m benchmarks.wire_bytes
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.stalls
	$(BIN)/python -m benchmarks.plc_clients

benchmarks/peer/node_modules: benchmarks/peer/package.json
	npm install --prefix benchmarks/peer --no-package-lock --no-audit --no-fund --ignore-scripts --loglevel=error
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@ .venv/installed
