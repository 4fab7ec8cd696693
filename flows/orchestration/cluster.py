"""The Dask cluster that tasks are spread over: one of the user's, or a local one on loopback."""

import logging
from collections.abc import Generator
from contextlib import contextmanager
from typing import Any

from ...pipeline.base.errors import InputError


@contextmanager
def task_runner(workers: int, address: str | None) -> Generator[Any]:
    """A Prefect task runner, or None to run in this process."""
    if workers <= 1 and address is None:
        yield None
        return
    try:
        from distributed import Client, LocalCluster
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError('workers need the dask extra. Install it with pip install -e ".[dask]".') from None
    if address is not None:
        try:
            with Client(address, timeout=10, set_as_default=False) as client:
                client.wait_for_workers(1, timeout=30)
        except (OSError, ValueError) as error:
            raise InputError(
                f"the Dask cluster at {address} does not answer, or has no worker ({error})."
            ) from None
        yield DaskTaskRunner(address=address)
        return
    # Processes with one thread each: the drawing and checking libraries are not thread-safe.
    settings: Any = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "silence_logs": logging.CRITICAL,
        "memory_limit": None,
    }
    cluster: Any = LocalCluster(n_workers=workers, threads_per_worker=1, processes=True, **settings)
    with cluster:
        yield DaskTaskRunner(address=cluster.scheduler_address)
