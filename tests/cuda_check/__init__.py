"""The check of the CUDA back end on a real GPU. docs/cuda.md describes it."""
