# Any Python from 3.12 on. Name another with `make PYTHON=/path/to/python`.
PYTHON ?= $(shell for p in python3.12 python3.13 python3.14 python3; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
INSTALLED := .venv/installed
# A strict editable install is a tree of links under build/, which editors can follow.
PIP_INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt \
	--config-settings editable_mode=strict --editable
PACKAGED := analyses environments figures models toolkit docs

.PHONY: figures claims lessons test test-slow test-longest test-cuda cuda-check test-platforms test-packaging lint docs reproduction benchmark install extras FORCE

figures: $(INSTALLED)
	$(BIN)/rewardspikes figures $(ARGS)

claims: $(INSTALLED)
	$(BIN)/rewardspikes claims $(ARGS)

lessons: $(INSTALLED)-lessons
	$(BIN)/rewardspikes lessons notebooks --no-solutions
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter-lab notebooks/0_start_here.ipynb $(ARGS)

test: $(INSTALLED)
	$(BIN)/python -m pytest -n auto --dist worksteal -m "not slow and not longest" $(ARGS)

test-slow: $(INSTALLED)
	$(BIN)/python -m pytest -n auto --dist worksteal -m slow $(ARGS)

test-longest: $(INSTALLED)
	$(BIN)/python -m pytest -n auto -m longest $(ARGS)

test-cuda: $(INSTALLED)-cuda
	REWARDSPIKES_CUDA_ALL=1 $(BIN)/python -m pytest tests/cuda $(ARGS)

# Writes a folder that checks the CUDA back end on a machine with a GPU. See docs/cuda.md.
cuda-check: $(INSTALLED)-cuda
	rm -rf build/cuda-check
	PYTHONPATH=tests $(BIN)/python -m cuda_check.write build/cuda-check $(ARGS)

# Needs qemu-aarch64. Zig first builds its C++ library for each machine, for some minutes.
test-platforms: $(INSTALLED)-compiler
	$(BIN)/python -m pytest tests/platforms/other_machines.py $(ARGS)

# Needs the package index, so `make test` does not collect it.
test-packaging: $(INSTALLED)
	$(BIN)/python -m pytest -n auto tests/packaging/empty_environments.py -k "figure$(if $(ARGS), or $(ARGS))"

docs: $(INSTALLED)
	$(BIN)/python -m rewardspikes.manual

# Several CPU hours, unless the runs are stored.
reproduction: extras
	$(BIN)/python -m rewardspikes.manual.reproduction $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright

benchmark: $(INSTALLED)-peer extras
	$(BIN)/python benchmarks/backends.py
	$(BIN)/python benchmarks/device.py
	$(BIN)/python benchmarks/peer_simulators.py
	$(BIN)/python benchmarks/peer_jax.py
	$(BIN)/python benchmarks/sweeps.py
	$(BIN)/python benchmarks/search.py
	$(BIN)/python benchmarks/store.py
	$(BIN)/python benchmarks/mask_kernel.py
	$(BIN)/python benchmarks/population.py

install: $(INSTALLED)

# Brian2CUDA, MuJoCo and PyTorch, which is several GB.
extras: $(INSTALLED)
	$(PIP_INSTALL) ".[baselines,compiler,cuda,mujoco]"

$(INSTALLED)-%: $(INSTALLED)
	$(PIP_INSTALL) ".[$*]"
	touch $@

$(INSTALLED): pyproject.toml constraints.txt .venv/files | $(BIN)/pip
	$(PIP_INSTALL) ".[dev]"
	touch $@

# This list changes when a file is added or removed, or build/ is deleted. The links are then renewed.
.venv/files: FORCE | $(BIN)/pip
	@files=$$(find $(PACKAGED) -type f -not -path '*/__pycache__/*' -not -name '.*' | LC_ALL=C sort); \
	test -d build && test "$$files" = "$$(cat $@ 2>/dev/null)" || echo "$$files" > $@

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.12 or newer was not found. Install it, or name it: make PYTHON=/path/to/python" >&2; exit 2; }
	"$(PYTHON)" -m venv --clear .venv
