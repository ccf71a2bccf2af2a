PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-windows test-lowest lint bench accuracy clean

run: $(VENV)/.gui
	$(BIN)/bedside live

test: lint
	$(BIN)/pytest -n 2 --dist loadfile

test-windows test-lowest: test-%: $(VENV)/.dev
	PATH="$(abspath $(BIN)):$$PATH" .ci/$*

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks.speed $(ONLY)

accuracy: $(VENV)/.dev
	$(BIN)/python -m benchmarks.accuracy $(ONLY)

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.gui $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
