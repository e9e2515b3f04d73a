PYTHON ?= python3
BIN := .venv/bin
FOLDERS := grammar models compiler runtime

.PHONY: demo test lint types wheel clean

demo: .venv/installed
	$(BIN)/sched solve examples/orders.sched

test: .venv/installed
	$(BIN)/sched doctor
	$(BIN)/pytest -n auto

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the mapping of folders to one package, so it checks a copy laid out as installed.
types: .venv/installed
	rm -rf build/types && mkdir -p build/types
	cp -r interface build/types/schedlang && cp -r $(FOLDERS) build/types/schedlang/
	cd build/types && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p schedlang
	$(BIN)/mypy --config-file benchmarks/mypy.ini -p benchmarks

wheel: .venv/installed
	$(BIN)/pip wheel --no-deps --wheel-dir dist .

clean:
	rm -rf .venv build dist *.egg-info runtime/cp/embedded

.venv/installed: pyproject.toml setup.py
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
