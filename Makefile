PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-windows test-lowest lint bench accuracy clean

run: $(VENV)/.gui
	@echo "Starting the monitor. A first start also compiles the analysis, and shows how far it is."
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
	@echo "Making a Python environment in $(VENV)."
	$(PYTHON) -m venv $(VENV)

# Most of pip's time would go to byte-compiling modules that are never imported.
$(VENV)/.gui $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/python
	@echo "Installing the libraries, which are about 1 GB unpacked. This is needed once."
	$(BIN)/python -m pip install --no-compile --editable ".[$*]"
	@echo "Preparing the modules that the window loads."
	-@$(BIN)/python -c "import monitor.cli.live, monitor.dashboard.app" 2>/dev/null
	touch $@
