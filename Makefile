PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint docs pictures bench soak fuzz demo-county

# Options for the server go in ARGS: make run ARGS="--port 9000"
run: .venv/.run
	$(BIN)/ecrf serve --demo --admin $(ARGS)

test: lint
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports

# Writes the tables in docs/reference from the code. A test fails while they are out of date.
docs: .venv/.run
	$(BIN)/python docs/reference/generate.py

# Makes the README's picture again. It needs Chromium.
pictures: .venv/.dev
	$(BIN)/python -m docs.make_pictures

# The benchmarks need wrk and PostGIS.
# ARGS names the parts to run: make bench ARGS="rates latency"
bench: .venv/.dev
	$(BIN)/python -m benchmarks $(ARGS)

soak: .venv/.dev
	$(BIN)/python -m benchmarks soak

# Fuzzes each parser for a minute.
fuzz: .venv/.dev
	$(BIN)/python -m pip install --quiet --editable '.[fuzz]'
	for parser in lost address legacy profile; do \
		$(BIN)/python -m tests.fuzzing.fuzz $$parser -max_total_time=60 $(ARGS) || exit; done

# Writes data/demo-county again.
demo-county: .venv/.run
	$(BIN)/python data/make_demo_county.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/.run
