PYTHON ?= python3
BIN := .venv/bin
QUICK := tests/test_architecture.py tests/test_revisions.py tests/problems/suites/test_values.py tests/algorithms/kernels \
	tests/orchestrator/analysis/test_statistics.py tests/orchestrator/planning/test_reuse.py tests/orchestrator/store/test_store.py

.PHONY: demo quick test lint bench

demo: .venv/.installed
	$(BIN)/python -m orchestrator -m name=demo algorithm=nsga2,lmoea_ds problem=lsmop1,lsmop2,lsmop4,lsmop5,lsmop8,lsmop9 \
		n_obj=3 n_var=1000 pop_size=153 max_evals=80000 runs=10
	$(BIN)/python -m orchestrator report outputs/demo --control lmoea_ds

# Under a minute once the kernels are cached: no Ray, no browser and no LaTeX.
quick: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile $(QUICK)

test: .venv/.installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# ONLY=nsga2 runs one of them; `python -m benchmarks --help` lists them.
bench: .venv/.installed-bench
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "This needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ .venv/.installed
