# Needs Python 3.11 or later and a Rust toolchain. Everything else goes into .venv.
PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
export VIRTUAL_ENV := $(CURDIR)/.venv

.PHONY: demo test lint build bench figures package

demo: build
	$(BIN)/lotwise demo

test: lint package
	cargo test --locked -p lotwise-core
	$(BIN)/pytest

lint: build
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest lotwise._core

package: .venv/ready
	$(BIN)/python .ci/check_package.py

bench: build
	$(BIN)/maturin develop --release --locked --extras bench
	cd tests && ../$(BIN)/python -m benchmarks

figures: build
	$(BIN)/python docs/figures.py

build: .venv/ready
	$(BIN)/maturin develop --release --locked

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --upgrade "pip>=25.1"
	$(BIN)/python -m pip install --quiet --group dev
	touch $@
