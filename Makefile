PYTHON ?= python3
VENV ?= .venv
export ENVS ?= .envs
BIN = $(VENV)/bin
TOOLS = $(foreach tool,dp3 losoto casa workflows,$(ENVS)/$(tool)/installed)
SELF_CONTAINED = not interop and not quartical and not slurm

# The other tools' requirements conflict, so each gets an environment of its own.
dp3 = dp3==6.6.0 numpy scipy python-casacore
losoto = losoto==2.7.1
casa = casatools==6.7.0.31 casatasks==6.7.0.31 casadata six
quartical = quartical==0.2.7 h5py threadpoolctl
workflows = stimela cwltool toil[cwl]

.PHONY: demo test test-slow test-interop test-quartical test-slurm test-consumers test-lowest skipped lint paper bench accuracy ablation workflows

demo: $(VENV)/installed
	$(BIN)/python -m benchmarks.demo build/demo

test: $(VENV)/installed
	$(BIN)/pytest -q -n auto -m "$(SELF_CONTAINED) and not slow" --junitxml=build/quick.xml

test-slow: $(VENV)/installed
	$(BIN)/pytest -q -n auto -m "$(SELF_CONTAINED) and slow" --junitxml=build/slow.xml

test-interop: $(VENV)/installed $(TOOLS)
	$(BIN)/pytest -q -n 2 --dist loadfile -m interop --junitxml=build/interop.xml

test-quartical: $(VENV)/installed $(ENVS)/dp3/installed $(ENVS)/quartical/installed
	$(BIN)/pytest -q -s -m quartical

test-slurm: $(VENV)/installed $(ENVS)/workflows/installed
	sh tests/slurm/install.sh
	$(BIN)/pytest -q --durations 5 -m slurm tests/slurm

test-consumers: $(VENV)/installed $(ENVS)/dp3/installed $(ENVS)/casa/installed
	DRAWS=300 $(BIN)/pytest -q -s --timeout 0 tests/interop/test_random_conversions.py -m interop

# The oldest release of each dependency that pyproject.toml allows, and then the oldest zarr 3.
test-lowest:
	$(PYTHON) -m venv --clear $(ENVS)/lowest
	$(ENVS)/lowest/bin/pip install -q -e ".[dev]" $$($(PYTHON) -m tests.support.lowest_versions)
	$(ENVS)/lowest/bin/pytest -q -n auto -m "$(SELF_CONTAINED)"
	$(ENVS)/lowest/bin/pip install -q zarr==3.1.0
	$(ENVS)/lowest/bin/pytest -q -n auto -m "$(SELF_CONTAINED)" tests/formats tests/conversion

skipped: $(VENV)/installed
	@$(BIN)/python -m tests.support.skips build/quick.xml build/slow.xml build/interop.xml

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

paper: $(VENV)/installed
	$(BIN)/python -m benchmarks.paper build/paper

bench: $(VENV)/installed $(foreach tool,dp3 losoto casa,$(ENVS)/$(tool)/installed)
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
