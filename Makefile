# Each target sets up .venv for itself. All that it needs is the Python of .python-version, or one that you name: make PYTHON=... test
PYTHON ?= $(shell command -v python$$(cat .python-version) || echo python3)
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
READY := .venv/.ready
DEV := .venv/.dev
DOCS := .venv/.docs
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal
EXTRAS := test

.PHONY: install install-all demo demo-fit demo-measured docs figures pictures test test-wide lint bench validation

install: $(READY)

# Everything at once, which is quicker than one target after the other.
install-all:
	$(MAKE) --always-make $(READY) EXTRAS=test,dev,docs,explore,instruments,mpi PIP="$(PIP) --no-compile"
	$(PIP) mpich
	@touch $(DEV) $(DOCS)

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 14) and "trionspec needs Python 3.14. Name it: make PYTHON=/path/to/python3.14")'
	$(PYTHON) -m venv .venv
	$(PIP) --editable '.[$(EXTRAS)]'
	@touch $@

$(DEV): $(READY)
	$(PIP) --editable '.[dev]'
	@touch $@

$(DOCS): $(READY)
	$(PIP) --editable '.[docs]'
	@touch $@

demo: $(READY)
	$(BIN)/trionspec sweep configs/gate_map.toml --out runs/demo --force
	@echo "Open runs/demo/sweep_map.png and sweep_branches.png."

demo-fit: $(READY)
	$(BIN)/python examples/made_up_fit.py

demo-measured: $(READY)
	$(BIN)/python examples/measured_ws2.py

docs: $(DOCS)
	$(BIN)/mkdocs build
	@echo "Open site/index.html. For its search, run $(BIN)/mkdocs serve."

pictures: $(READY)
	$(BIN)/python tests/manual_pages.py

figures: $(READY)
	$(BIN)/trionspec trion configs/katsch_knorr.toml --out runs/paper --force
	$(BIN)/trionspec sweep configs/katsch_knorr.toml --out runs/paper --force
	$(BIN)/trionspec plot runs/paper --format pdf
	@echo "In runs/paper, trions is the paper's Fig. 2, sweep_spectra its Fig. 4 and sweep_peaks its Fig. 5."

test: $(READY)
	$(PYTEST)

test-wide: $(READY)
	TRIONSPEC_DRAWS=24 $(PYTEST) -m draws

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(DEV)
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(ONLY)

validation: $(READY)
	$(BIN)/python tests/validation_page.py docs
