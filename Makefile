# make train [DATA=folder] [ARGS="key=value ..."]   train and evaluate
# make test [ARGS="pytest options"]                 run the tests
# make lint                                         check style, types and layers
# make notebooks                                    run the notebooks
# make manual                                       build the manual into build/manual
# make check-wheel                                  build a wheel, and use it outside the checkout
# Each first creates .venv if need be. PYTHON names the interpreter for that (3.11 or later).

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed
PIP := $(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt

.PHONY: train test lint notebooks manual check-wheel install

train: $(INSTALLED)
	$(BIN)/python train.py $(if $(DATA),"data.root='$(DATA)'") $(ARGS)

# Whole files go to one process, as their tests share fixtures and compiled kernels.
test: $(INSTALLED)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The kernel is found on PATH. Without PEDCAST_DATA, as they must work without the recordings.
notebooks: $(INSTALLED)
	PATH="$(abspath $(BIN)):$$PATH" env -u PEDCAST_DATA $(BIN)/python -m pytest --nbmake --nbmake-timeout=900 notebooks

manual: $(INSTALLED)
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/mkdocs build --strict

check-wheel: $(INSTALLED)
	.ci/check-wheel $(BIN)/python

install: $(INSTALLED)

# torch goes first, so that no other package's range can choose a different, far larger build.
$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("pedcast needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(PIP) torch==2.13.0
	$(PIP) --editable ".[dev]"
	touch $@
