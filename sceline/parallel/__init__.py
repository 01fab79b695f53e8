"""Runs work on threads or on a Dask cluster, in order, and cancels it."""
