"""The solvers as machine code, which numba makes on first use and keeps on disk."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

# Without reference counting, which nothing here needs, the code compiles and runs faster.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


@functools.cache
def _register(function: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    register_jitable(**OPTIONS)(function)


@functools.cache
def compiled(solver: Callable[..., int], *modules: ModuleType) -> Callable[..., int]:
    """`solver` may call the functions of its own module and of `modules`."""
    import numba

    for module in (inspect.getmodule(solver), *modules):
        for _, function in inspect.getmembers(module, inspect.isfunction):
            _register(function)
    # numba notices a change to the solver's file only, so the others go into the name that it files the code under.
    sources = hashlib.sha256(b"".join(Path(inspect.getfile(module)).read_bytes() for module in modules))
    solver.__qualname__ = f"{solver.__name__}_{sources.hexdigest()[:16]}"
    try:
        return numba.njit(cache=True, **OPTIONS)(solver)
    except RuntimeError:  # no folder can be written
        return numba.njit(**OPTIONS)(solver)
