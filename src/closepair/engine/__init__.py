"""Runs tasks on threads or Dask. The only importer of the extension."""
