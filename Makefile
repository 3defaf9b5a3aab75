# Each target makes the virtual environment that it needs, so it works alone on a fresh clone.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
INSTALL := $(PIP) --constraint constraints.txt
BUILT_FROM := pyproject.toml setup.py constraints.txt $(wildcard csrc/*/*.[ch] csrc/*/build.py)
FUZZ_SECONDS ?= 600
SANITIZE := -g -fsanitize=address,undefined -fno-sanitize-recover=all
STUBS_pico2w := micropython-rp2-rpi-pico2-w-stubs
STUBS_esp32s3 := micropython-esp32-esp32-generic-s3-stubs
BOARDS := $(patsubst STUBS_%,%,$(filter STUBS_%,$(.VARIABLES)))

.PHONY: demo test browser images silicon windows wheels validate lint sanitize bench hours soak fuzz hardware clean

demo: $(VENV)/.core
	$(BIN)/myowire demo -o demo-output --force

test: $(VENV)/.test
	$(BIN)/python -m pytest --numprocesses auto --dist loadfile

browser: $(VENV)/.test
	$(BIN)/python -m pytest tests/report/browser

images: $(VENV)/.test
	tests/images/install.sh
	MYOWIRE_RENODE=$(CURDIR)/build/images/renode/bin/renode \
	    $(BIN)/python -m pytest --numprocesses 2 --dist loadfile tests/images

silicon: $(VENV)/.test
	$(BIN)/python -m tests.silicon.tools
	$(BIN)/python -m pytest --numprocesses auto tests/silicon

windows: $(VENV)/.dev
	$(BIN)/python packaging/wheels.py win_amd64
	$(BIN)/python -m pytest -rP tests/windows

wheels: $(VENV)/.dev
	$(BIN)/python packaging/wheels.py
	$(BIN)/python -m pytest tests/wheels

validate: $(VENV)/.test
	$(BIN)/python -m tests.validation

lint: $(VENV)/.dev $(BOARDS:%=$(VENV)/stubs/%)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32 host/myowire
	for board in $(BOARDS); do \
	    MYPYPATH=$(VENV)/stubs/$$board $(BIN)/mypy --config-file device/mypy.ini \
	        --custom-typeshed-dir $(VENV)/stubs/$$board --cache-dir .mypy_cache/$$board \
	        device/myowire_device/*.py device/myowire_device/boards/$$board*.py || exit 1; \
	done
	$(BIN)/lint-imports
	for file in csrc/*/*.c; do $(CC) -std=c11 -O2 -Wall -Wextra -Wvla -Werror -c $$file -o /dev/null || exit 1; done

sanitize: $(VENV)/.dev
	CFLAGS="$(SANITIZE)" LDFLAGS="$(SANITIZE)" $(BIN)/python setup.py --quiet build \
	    --build-base build/sanitize --build-lib build/sanitize/lib
	PYTHONPATH=build/sanitize/lib LD_PRELOAD=$$($(CC) -print-file-name=libasan.so) \
	    ASAN_OPTIONS=detect_leaks=0 MYOWIRE_SANITIZED=1 \
	    $(BIN)/python -m pytest --quiet --capture=sys tests/metrics tests/wire

bench: $(VENV)/.dev
	$(BIN)/python -m tests.benchmarks $(ROWS)

hours: $(VENV)/.test
	MYOWIRE_LONG=1 $(BIN)/python -m pytest --numprocesses 2 --timeout 900 tests/sources/test_link_faults.py \
	    tests/acquire/test_several_boards.py -k "hour or counted_exactly or idle_status"

soak: $(VENV)/.dev
	$(BIN)/python -m tests.benchmarks.hour
	$(BIN)/python -m tests.benchmarks.day
	$(BIN)/python -m tests.benchmarks.monitor

fuzz: $(VENV)/.test
	mkdir -p build/fuzz/corpus
	clang -O1 $(SANITIZE) -fsanitize=fuzzer tests/csrc/fuzz_wire.c csrc/codec/codec.c -o build/fuzz/wire
	cd build/fuzz && ./wire -max_total_time=$(FUZZ_SECONDS) -verbosity=0 -print_final_stats=1 corpus & \
	    $(BIN)/python -m tests.device.fuzz_commands $(FUZZ_SECONDS) && wait $$!

hardware: $(VENV)/.dev
	$(BIN)/python -m hardware.build build/hardware
	$(BIN)/python -m hardware.input_filter build/hardware
	cp build/hardware/*-parts.csv hardware/

clean:
	rm -rf $(VENV) build dist demo-output

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/stubs/%: constraints.txt | $(VENV)/pyvenv.cfg
	$(INSTALL) --upgrade --target $@ $(STUBS_$*)
	touch $@

$(VENV)/.core: $(BUILT_FROM) | $(VENV)/pyvenv.cfg
	$(INSTALL) --editable .
	touch $@

# Most of what these two install is never imported, so it is compiled, and kept, on first use.
unexport PYTHONDONTWRITEBYTECODE
# uv takes a third of pip's time, but doesn't read pip's configuration, such as a mirror.
install_fast = $(INSTALL) uv && $(BIN)/uv pip install --quiet --python $(BIN)/python \
    --constraint constraints.txt --reinstall-package myowire --editable ".[$(1)]" \
    || $(INSTALL) --no-compile --editable ".[$(1)]"
# MicroPython's unix port. Without micromamba, `make test` skips the tests that need it.
install_micropython = micromamba create --yes --quiet --prefix $(abspath $(VENV))/micropython \
    --override-channels --channel conda-forge micropython=1.29.0 \
    && ln -sf ../micropython/bin/micropython $(BIN)/micropython

$(VENV)/.test: $(BUILT_FROM) | $(VENV)/pyvenv.cfg
	$(call install_fast,test)
	-$(install_micropython)
	touch $@ $(VENV)/.core

$(VENV)/.dev: $(BUILT_FROM) | $(VENV)/pyvenv.cfg
	$(call install_fast,dev)
	-$(install_micropython)
	touch $@ $(VENV)/.core $(VENV)/.test
