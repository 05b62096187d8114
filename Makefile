PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(shell $(PYTHON) src/crossbook/build.py)

.PHONY: install demo test test-interpreted lint bench docs clean

install: .venv/installed

# Editable, with the compiled modules beside their source. After an edit the package runs
# interpreted until this is run again.
.venv/installed: $(SOURCES)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Crossbook needs Python 3.11 or later: make PYTHON=python3.11")'
	test -d .venv || $(PYTHON) -m venv .venv
	@echo "Installing and compiling; this takes a few minutes."
	$(BIN)/pip install --quiet --editable '.[dev]'
	@$(BIN)/crossbook --version
	@touch $@

demo: install
	$(BIN)/crossbook demo

test: install
	$(BIN)/pytest -q -n auto --maxprocesses 4

test-interpreted: install
	CROSSBOOK_INTERPRETED=1 $(BIN)/pytest -q -n auto --maxprocesses 4 tests/engine

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict src
	$(BIN)/lint-imports

bench: install
	$(BIN)/pip install --quiet --requirement benchmarks/requirements.txt
	$(BIN)/python -m benchmarks --json bench.json $(ONLY)

docs: install
	$(BIN)/python -m tests.generated_docs

clean:
	rm -rf .venv build src/*.egg-info src/crossbook/native.stamp
	find src -name '*.so' -delete
