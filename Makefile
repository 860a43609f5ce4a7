# `make demo` and `make test` set up all they need in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
NATIVE_SOURCES := CMakeLists.txt $(shell find cpp -type f)

.PHONY: demo test test-page test-avx512 lint sanitize bench clean

demo: .venv/built
	$(BIN)/closepair pairs examples/photo_hashes.csv --radius 10
	$(BIN)/closepair dedupe examples/photos --report duplicates.html

test: .venv/group-test
	$(BIN)/pytest --quiet --numprocesses auto --dist worksteal

# Needs Chromium on the PATH.
test-page: .venv/group-test .venv/group-browser
	$(BIN)/pytest --quiet tests/page/in_browser.py

# The kernel tests of the AVX-512 kernels, emulated on AVX2. Needs Linux, GCC and SIMDe's headers.
test-avx512: .venv/group-test
	$(BIN)/python .ci/kernels.py --emulate-avx512

lint: .venv/group-test .venv/group-lint
	$(BIN)/ruff check . .ci
	$(BIN)/ruff format --check . .ci
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(filter cpp/%,$(NATIVE_SOURCES))

# The kernel tests under sanitizers (Linux, GCC). For data races: make sanitize SANITIZE=thread
SANITIZE ?= address,undefined
sanitize: .venv/group-test
	$(BIN)/python .ci/kernels.py --sanitize $(SANITIZE)

bench: .venv/group-bench
	$(BIN)/python benchmarks/speed.py

clean:
	rm -rf .venv build dist

.venv/created:
	$(PYTHON) -m venv .venv
	$(INSTALL) 'pip>=25.1'
	@touch $@

.venv/built: .venv/created pyproject.toml $(NATIVE_SOURCES)
	@echo "Building closepair, which takes a minute or two..."
	$(INSTALL) --no-compile --editable '.[images]'
	@touch $@

.PRECIOUS: .venv/group-%
.venv/group-%: .venv/built
	$(INSTALL) --no-compile --group $*
	@touch $@
