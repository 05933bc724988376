# make        run every notebook in the quick profile, into build/
# make test   run the tests
# make lab    open the notebooks in JupyterLab
# make paper  run every notebook in the full profile, into figures/ and reports/
# make lint   check style and types
# make bench  install the peers that notebook 08 measures, in an environment of their own
#
# Each creates .venv first if need be. To choose its Python: make PYTHON=/path/to/python3.12
# ARGS is passed on, as in: make ARGS=03, or make lab ARGS="--no-browser --port 8899"

RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11 python; do \
	$$python $(RECENT) 2>/dev/null && echo $$python && exit; done; echo python3)
BIN := .venv/bin
PIP := -m pip install --disable-pip-version-check --quiet
PEERS := notebooks/bad_compendium/benchmarks/peers.txt

.PHONY: quick test lab paper lint bench python

quick: .venv/.installed
	$(BIN)/bad reproduce $(ARGS)

test: .venv/.installed
	$(BIN)/python -m pytest -q $(ARGS)

lab: .venv/.installed
	JUPYTER_PREFER_ENV_PATH=1 $(BIN)/python -m jupyterlab notebooks/00_overview.ipynb --ServerApp.root_dir=. $(ARGS)

paper: .venv/.installed
	$(BIN)/bad reproduce --profile full $(ARGS)

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.installed .venv-bench/.installed
	@echo "The peers are installed. To measure them now: $(BIN)/bad reproduce 08"

.venv/.installed: pyproject.toml constraints.txt
	@test -x $(BIN)/pip || $(MAKE) --no-print-directory python VENV=.venv
	@echo "Installing into .venv. The first time takes a minute or two."
	$(BIN)/python $(PIP) --constraint constraints.txt --editable ".[notebooks,dask,dev]"
	@touch $@

.venv-bench/.installed: $(PEERS)
	@test -x .venv-bench/bin/pip || $(MAKE) --no-print-directory python VENV=.venv-bench
	.venv-bench/bin/python $(PIP) --requirement $(PEERS)
	@touch $@

python:
	@"$(PYTHON)" $(RECENT) 2>/dev/null || { \
		echo "BAD needs Python 3.11 or later; '$(PYTHON) --version' gives: $$("$(PYTHON)" --version 2>&1)"; \
		echo "Install a newer one and run: make PYTHON=/path/to/python3.12"; exit 1; } >&2
	"$(PYTHON)" -m venv $(VENV)
