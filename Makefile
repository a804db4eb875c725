PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench arm home-assistant lowest

demo: $(VENV)/.core
	$(BIN)/wristwise demo --out demo

test: $(VENV)/.test
	$(BIN)/pytest -q -n 2

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Checks against real parts, on Debian. Each fetches its own into ~/.cache/wristwise-ci.
arm home-assistant lowest: $(VENV)/.test
	VENV=$(VENV) .ci/$@

# `make bench ONLY="replay dtw"` runs some.
bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: $(VENV)/.core
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
