PYTHON ?= python3
BIN := .venv/bin
BUILT := .venv/built
PYTEST := pytest -q -n 2 --dist loadfile --no-loadscope-reorder
export OPENBLAS_NUM_THREADS := 1
export PYO3_PYTHON := $(abspath $(BIN)/python)

.PHONY: run test lint docs pictures build bench validate floors clean

run: $(BUILT)
	$(BIN)/motorjam sweep sweeps/phase_diagram.toml --store out/phase_diagram.zarr \
		--plot out/phase_diagram.png

test: lint
	cargo test --locked --quiet
	$(BIN)/$(PYTEST)

lint: $(BUILT)
	cargo fmt --check
	cargo clippy --locked --quiet --all-targets --all-features -- -D warnings
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Any warning, such as a broken link, is an error.
docs: $(BUILT)
	$(BIN)/python -m manual
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir target/doctrees docs out/site
	@echo "The manual is at out/site/index.html"

pictures: $(BUILT)
	MPLBACKEND=agg $(BIN)/python -m manual pictures $(ONLY)

bench: $(BUILT)
	$(BIN)/python -m benchmarks $(ONLY)

validate: $(BUILT)
	PYTHONPATH=tests $(BIN)/python -m validation $(ONLY)

# The tests, with each dependency at the lowest version that pyproject.toml allows.
# The reference is left out, since an old Typer would generate it without the help of arguments.
floors: $(BUILT)
	$(BIN)/python -m venv --clear target/floors
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > target/floors/pins.txt
	target/floors/bin/pip install --quiet --requirement target/floors/pins.txt '.[dev]'
	target/floors/bin/$(PYTEST) -k 'not generated_is_current'

build: $(BUILT)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "motorjam needs Python 3.11 or newer: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

# An editable install, which maturin builds in release mode.
$(BUILT): pyproject.toml Cargo.toml Cargo.lock $(shell find rust -name '*.rs') | $(BIN)/python
	@echo "Installing the dependencies and building the engines; the first time takes a few minutes."
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@

clean:
	rm -rf .venv target dist python/motorjam/*.so
