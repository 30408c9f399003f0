PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint bench install pins clean

demo: .venv/.installed
	@$(BIN)/offerstream demo
	@echo "To put offerstream on your PATH first: source $(BIN)/activate" >&2

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadgroup $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: install
	$(BIN)/python -m benchmarks $(ARGS)

install: .venv/.dev

# Writes constraints.txt from the newest releases that pyproject.toml allows.
pins:
	$(PYTHON) -m venv --clear .cache/pins
	.cache/pins/bin/pip install --quiet '.[dev,local]'
	.cache/pins/bin/pip list --format freeze --exclude offerstream --exclude pip \
		--exclude setuptools > constraints.txt

clean:
	rm -rf .venv .cache build demo *.egg-info

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "offerstream needs Python 3.11 or later: set PYTHON")'
	@$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing offerstream into .venv" >&2
	@$(PIP) --editable '.[local]'
	@touch $@

.venv/.dev: pyproject.toml constraints.txt .venv/.installed
	@echo "Installing the development tools" >&2
	@$(PIP) --editable '.[dev,local]'
	@touch $@
