"""Spreads one run over several processes, on this machine or on Dask's workers."""
