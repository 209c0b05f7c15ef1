PYTHON ?= python3
PROFILE ?= quick
BIN := .venv/bin
# Two processes with threads of their own would only wait on each other.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2

.PHONY: book read freeze test test-book test-browser test-quick test-slow lint docs benchmarks constraints clean

book: .venv/.installed
	$(BIN)/oncotrend build --profile $(PROFILE)

read: .venv/.installed
	$(BIN)/oncotrend read

freeze: .venv/.installed
	$(BIN)/oncotrend freeze

test: lint
	$(PYTEST) -m 'not slow and not book and not browser' $(PYTEST_ARGS)

test-book: .venv/.installed
	$(PYTEST) -m book $(PYTEST_ARGS)

test-browser: .venv/.installed
	$(PYTEST) -m browser $(PYTEST_ARGS)

test-quick: .venv/.installed
	$(PYTEST) -m 'not slow' tests/tables tests/measures tests/datasets tests/inference $(PYTEST_ARGS)

test-slow: .venv/.installed
	$(PYTEST) -m slow $(PYTEST_ARGS)

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.installed
	$(BIN)/python -m oncotrend.book.option_tables

benchmarks: .venv/.installed
	$(BIN)/python -m benchmarks $(ONLY)

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "oncotrend needs Python 3.11 or later: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

# Needs uv. One file serves every supported Python and platform.
constraints:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints.txt

clean:
	rm -rf _build
