"""The Prefect flows, the command line and the Python API: order and display.

`run`, `ingest`, `calibrate` and `validate` are the flows. Prefect is imported only when one of them is asked for.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .orchestration.definitions import calibrate, ingest, run, validate

__all__ = ["calibrate", "ingest", "run", "validate"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(".orchestration.definitions", __name__), name)
