PYTHON ?= python3
BIN := .venv/bin
FOLDERS := grammar models compiler runtime

.PHONY: demo test test-all lint copy layers types wheel clean

demo: .venv/installed
	$(BIN)/sched solve examples/orders.sched

# With PYTHONDONTWRITEBYTECODE set, each process that a test starts would compile the whole package anew.
test: .venv/installed
	$(BIN)/python -m compileall -q interface $(FOLDERS)
	$(BIN)/sched doctor
	$(BIN)/pytest -n auto

test-all: .venv/installed
	$(BIN)/python -m compileall -q interface $(FOLDERS)
	$(BIN)/sched doctor
	$(BIN)/pytest -n auto -m ""

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy and import-linter cannot follow the mapping of folders to one package, so they check a copy laid out as installed.
copy: .venv/installed
	rm -rf build/types && mkdir -p build/types
	cp -r interface build/types/schedlang && cp -r $(FOLDERS) build/types/schedlang/

layers: copy
	cd build/types && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache

types: copy
	cd build/types && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p schedlang
	$(BIN)/mypy --config-file benchmarks/mypy.ini -p benchmarks

wheel: .venv/installed
	$(BIN)/pip wheel --no-deps --wheel-dir dist .

clean:
	rm -rf .venv build dist *.egg-info runtime/engines/minizinc/embedded runtime/engines/kernels/shipped

.venv/installed: pyproject.toml setup.py
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
