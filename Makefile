# Any Python from 3.12 on. Name another with `make PYTHON=/path/to/python`.
PYTHON ?= $(shell for p in python3.12 python3.13 python3.14 python3; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: figures claims test lint benchmark install extras

figures: $(INSTALLED)
	$(BIN)/rewardspikes figures $(ARGS)

claims: $(INSTALLED)
	$(BIN)/rewardspikes claims $(ARGS)

test: $(INSTALLED)
	$(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright

benchmark: $(INSTALLED)
	$(BIN)/python benchmarks/backends.py
	$(BIN)/python benchmarks/sweeps.py
	$(BIN)/python benchmarks/mask_kernel.py

install: $(INSTALLED)

# MuJoCo and PyTorch, which is several GB. No other target needs them.
extras: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[baselines,mujoco]"

$(INSTALLED): pyproject.toml constraints.txt
	@test -n "$(PYTHON)" || { echo "Python 3.12 or newer was not found. Install it, or name it: make PYTHON=/path/to/python" >&2; exit 2; }
	test -x $(BIN)/pip || "$(PYTHON)" -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
