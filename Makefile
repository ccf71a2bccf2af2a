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

# Left to itself, pip byte-compiles on one core, and every library's tests too.
$(VENV)/.gui $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/python
	@echo "Installing the libraries, which are about 1 GB unpacked. This is needed once."
	$(BIN)/python -m pip install --no-compile --editable ".[$*]"
	@echo "Byte-compiling them, so that the window opens quickly."
	-@$(BIN)/python -m compileall -qq -j 0 -x '/(tests|examples|scripts)/|\.tmpl\.py' $(VENV)/lib acquisition kernels monitor
	touch $@
