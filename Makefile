PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint docs bench campaign

demo: $(VENV)/has-base
	$(BIN)/transopt route examples/data/hill_mine.csv --depot Portal --vehicles 3 --verify

test: $(VENV)/has-dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/has-docs
	$(BIN)/python -m mkdocs build --strict

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks
	$(BIN)/python -m benchmarks.wide
	$(BIN)/python -m benchmarks.fleets
	$(BIN)/python -m benchmarks.haulage
	$(BIN)/python -m benchmarks.own_models
	$(BIN)/python -m benchmarks.routes
	$(BIN)/python -m benchmarks.rules

campaign: $(VENV)/has-dev
	$(BIN)/python -m benchmarks.campaign

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
