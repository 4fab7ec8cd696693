"""Runs the pipeline under Prefect and Dask."""
