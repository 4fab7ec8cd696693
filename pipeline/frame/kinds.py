"""The kind of value that each argument of `calibrate` takes, so that a slip gets a message and not a traceback."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from ..base.errors import InputError

EXAMPLES = {
    "units": '{"T": "degC"}',
    "uncertainties": '{"T": "0.5 K"}',
    "inputs": '{"temperature": "T"}',
    "constants": '{"thickness": "25 mm"}',
    "starts": '{"tau": 100}',
    "bounds": '{"tau": (0, None)}',
    "rivals": '{"A line": "a + b * T"}',
}


def by_name(argument: str, given: Any) -> dict[Any, Any]:
    """An argument that is a dictionary, in which None stands for no entry."""
    if given is None or (isinstance(given, Collection) and not len(given)):
        return {}
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"{argument} must be a dictionary by name, such as {EXAMPLES[argument]}.")
    entries = {name: value for name, value in given.items() if value is not None}
    for name, value in entries.items():
        if argument not in ("units", "uncertainties") and not isinstance(name, str):
            raise InputError(f"{argument}: {name!r} is not a name. Write it like {EXAMPLES[argument]}.")
        if argument == "units" and not isinstance(value, str):
            raise InputError(f"units: the unit of {name} must be text, as in {EXAMPLES[argument]}.")
    return entries


def require_constants(fit: Any) -> None:
    """`fit` is a name, several names, or the settings of some constants by name."""
    if fit is None or isinstance(fit, str):
        return
    is_names = isinstance(fit, Collection) and all(isinstance(name, str) for name in fit)
    if not is_names or (isinstance(fit, Mapping) and not all(isinstance(x, Mapping) for x in fit.values())):
        raise InputError(
            'fit must be a list of names, such as ["a", "b"], or a dictionary of their settings, such as '
            '{"a": {"min": 0}}. A starting value goes in starts.'
        )
