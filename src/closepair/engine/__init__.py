"""Runs tasks on threads or Dask. No other package imports the extension."""
