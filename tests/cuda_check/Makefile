# Compares the CUDA projects in cases/ with results from the cpp back end.
# It needs nvcc with cuRAND and compute-sanitizer, make, a GPU, and a Python with NumPy.
PYTHON ?= python3

check:
	"$(PYTHON)" check.py $(CASES)

.PHONY: check
