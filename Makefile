# Each target makes the virtual environment that it needs, so it works alone on a fresh clone.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt
BUILT_FROM := pyproject.toml setup.py constraints.txt $(wildcard csrc/*/*.[ch] csrc/*/build.py)
FUZZ_SECONDS ?= 600

.PHONY: demo test lint bench soak fuzz hardware clean

demo: $(VENV)/.core
	$(BIN)/myowire demo -o demo-output --force

test: $(VENV)/.test
	$(BIN)/python -m pytest --numprocesses auto --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

hardware: $(VENV)/.dev
	$(BIN)/python -m hardware.build build/hardware
	$(BIN)/python -m hardware.input_filter build/hardware
	cp build/hardware/*-parts.csv hardware/

clean:
	rm -rf $(VENV) build dist demo-output

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: $(BUILT_FROM) | $(VENV)/pyvenv.cfg
	$(INSTALL) --editable .
	touch $@

$(VENV)/.test: $(BUILT_FROM) | $(VENV)/pyvenv.cfg
	$(INSTALL) --editable ".[test]"
	touch $@ $(VENV)/.core

$(VENV)/.dev: $(BUILT_FROM) | $(VENV)/pyvenv.cfg
	$(INSTALL) --editable ".[dev]"
	touch $@ $(VENV)/.core $(VENV)/.test
