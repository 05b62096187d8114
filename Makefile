PYTHON ?= python3
BIN := .venv/bin
INSTALL := python scripts/install.py
ROUNDS ?= 3
WORKERS ?= 3
BESIDE = build/beside-$(subst /,-,$(REV))
SOURCES := pyproject.toml setup.py $(shell $(PYTHON) src/crossbook/build.py)

.PHONY: install demo test test-interpreted lint bench bench-beside docs clean
.NOTPARALLEL:  # two pips must not change .venv at once

install: .venv/installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Crossbook needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# Only Crossbook's dependencies, so this never replaces an install of Crossbook itself.
.venv/runtime: pyproject.toml | $(BIN)/pip
	@echo "Installing what Crossbook needs to run."
	@$(BIN)/$(INSTALL) --runtime
	@touch $@

# Editable, with the compiled modules beside their source. After an edit the package runs
# interpreted until this is run again.
.venv/installed: $(SOURCES) | $(BIN)/pip
	@echo "Installing the test tools and compiling; this takes a few minutes."
	@$(BIN)/$(INSTALL) --editable '.[dev]'
	@$(BIN)/crossbook --version
	@touch .venv/runtime $@

# It does not wait for a compile, but uses the compiled modules if they are there.
demo: .venv/runtime
	PYTHONPATH=src $(BIN)/python -m crossbook demo
	@test -e .venv/installed || printf '\n%s\n  %s\n' \
		"First get that command, and the faster compiled build. It takes a few minutes:" \
		"make install && . .venv/bin/activate"

# Many tests wait for leases and sockets, so even two cores keep three workers busy.
test: install
	$(BIN)/pytest -q -n $(WORKERS)

test-interpreted: install
	CROSSBOOK_INTERPRETED=1 $(BIN)/pytest -q -n auto --maxprocesses 4 tests/engine

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict src
	$(BIN)/lint-imports

bench: install
	$(BIN)/$(INSTALL) --requirement benchmarks/requirements.txt
	$(BIN)/python -m benchmarks --json bench.json $(ONLY)

# The same benchmarks, in turn with those of an earlier commit: make bench-beside REV=8f39264
bench-beside: install
	@test -n "$(REV)" || { echo "Name a commit: make bench-beside REV=8f39264" >&2; exit 2; }
	test -d $(BESIDE) || git clone --quiet --no-checkout . $(BESIDE)
	git -C $(BESIDE) checkout --quiet --detach $$(git rev-parse --verify '$(REV)')
	$(MAKE) -C $(BESIDE) install
	$(BESIDE)/$(BIN)/$(INSTALL) --requirement $(BESIDE)/benchmarks/requirements.txt
	$(BIN)/$(INSTALL) --requirement benchmarks/requirements.txt
	$(BIN)/python -m benchmarks.beside $(BESIDE) --rounds $(ROUNDS) $(ONLY)

docs: install
	$(BIN)/python -m tests.generated_docs

clean:
	rm -rf .venv build src/*.egg-info src/crossbook/native.stamp
	find src -name '*.so' -delete
