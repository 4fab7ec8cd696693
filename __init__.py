"""From thermal and cryogenic test data to calibrated constants and a validation report."""

import importlib
import os
from typing import TYPE_CHECKING, Any

from .version import __version__ as __version__

# Nothing leaves the machine. These are read when Prefect and Great Expectations are imported.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")

if TYPE_CHECKING:
    from . import flows as flows
    from .flows.api import (
        accept,
        add,
        budget,
        check,
        diff,
        fit,
        ingest,
        init,
        peek,
        predict,
        run,
        score,
        suggest,
        table,
        trace,
    )
    from .flows.calibration import calibrate
    from .models.declare import Derivation, Drafting, Impossible, Quantity, model
    from .pipeline.base.errors import InputError

__all__ = [
    "Derivation",
    "Drafting",
    "Impossible",
    "InputError",
    "Quantity",
    "accept",
    "add",
    "budget",
    "calibrate",
    "check",
    "diff",
    "fit",
    "ingest",
    "init",
    "model",
    "peek",
    "predict",
    "run",
    "score",
    "suggest",
    "table",
    "trace",
]
_HOMES = {"InputError": ".pipeline.base.errors", "calibrate": ".flows.calibration"} | dict.fromkeys(
    ("Derivation", "Drafting", "Impossible", "Quantity", "model"), ".models.declare"
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts quickly."""
    if name == "flows":
        return importlib.import_module(".flows", __name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, ".flows.api"), __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
