"""Computes runs: batches, local workers and Dask."""
