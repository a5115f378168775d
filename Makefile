PYTHON ?= python3
VENV ?= .venv
export ENVS ?= .envs
BIN = $(VENV)/bin
TOOLS = $(foreach tool,dp3 losoto casa workflows,$(ENVS)/$(tool)/installed)

# The other tools' requirements conflict, so each gets an environment of its own.
dp3 = dp3==6.6.0 numpy scipy python-casacore
losoto = losoto==2.7.1
casa = casatools==6.7.0.31 casatasks==6.7.0.31 casadata six
quartical = quartical==0.2.7 h5py threadpoolctl
workflows = stimela cwltool toil[cwl]

.PHONY: demo test test-interop test-quartical skipped lint paper bench accuracy ablation workflows

demo: $(VENV)/installed
	$(BIN)/python -m benchmarks.demo build/demo

test: $(VENV)/installed
	$(BIN)/pytest -q -n auto -m "not interop and not quartical" --junitxml=build/quick.xml

test-interop: $(VENV)/installed $(TOOLS)
	$(BIN)/pytest -q -n 2 --dist loadfile -m interop --junitxml=build/interop.xml

test-quartical: $(VENV)/installed $(ENVS)/dp3/installed $(ENVS)/quartical/installed
	$(BIN)/pytest -q -s -m quartical

skipped: $(VENV)/installed
	@$(BIN)/python -m tests.support.skips build/quick.xml build/interop.xml

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

paper: $(VENV)/installed
	$(BIN)/python -m benchmarks.paper build/paper

bench: $(VENV)/installed $(ENVS)/dp3/installed $(ENVS)/losoto/installed
	$(BIN)/python -m benchmarks.speed build/bench

accuracy: $(VENV)/installed $(foreach tool,dp3 losoto casa,$(ENVS)/$(tool)/installed)
	$(if $(HALVES),$(BIN)/python -m benchmarks.halves $(HALVES))
	$(BIN)/python -m benchmarks.no_harm $(REAL)
	$(BIN)/python -m benchmarks.accuracy

ablation: $(VENV)/installed $(ENVS)/dp3/installed
	$(BIN)/python -m benchmarks.ablation --write

workflows: $(VENV)/installed
	$(BIN)/python -m tests.support.workflow_files

$(VENV)/installed: pyproject.toml $(wildcard jonesinterp/native/*.[ch])
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e ".[dev]"
	touch $@

$(ENVS)/%/installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q $(foreach requirement,$($*),"$(requirement)")
	touch $@
