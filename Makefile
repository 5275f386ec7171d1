# Everything is installed into .venv, so the system's Python is left alone.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(PYTHON) -m pip --disable-pip-version-check --python $(BIN)/python

.PHONY: run install test lint benchmark

run: install
	$(BIN)/tuner tune quadrotor

install: .venv/has-product

test: .venv/has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadgroup

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: install
	$(BIN)/python -m benchmarks

# Debian's Python lacks ensurepip unless python3-venv is installed. The system's pip then does the work.
.venv/ready:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "iqc-tuner needs Python 3.11 or later; try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv >/dev/null 2>&1 || { $(PYTHON) -m venv --without-pip .venv && $(PIP) install --quiet pip; }
	@touch $@

.venv/has-product: pyproject.toml .venv/ready
	$(BIN)/python -m pip --disable-pip-version-check install --quiet --editable .
	@touch $@

.venv/has-%: pyproject.toml .venv/ready
	$(BIN)/python -m pip --disable-pip-version-check install --quiet --editable ".[$*]"
	@touch $@
