"""MATLAB's .mat, up to version 7: vectors and matrices, also within structures. Version 7.3 is HDF5."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..grid import Sheet
from .named_arrays import Named, sheets_of
from .sheets import MAX_CELLS, too_many_numbers

EXPORT = "In MATLAB, save it as CSV with writetable."
COMPRESSED = 15


def _require_small(path: Path, data: bytes) -> None:
    """Before it is loaded, since each variable is compressed."""
    start, room, order = 128, 8 * MAX_CELLS, "<" if data[126:128] == b"IM" else ">"
    while start + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, start)
        if kind == COMPRESSED:
            room -= len(zlib.decompressobj().decompress(data[start + 8 : start + 8 + length], room + 1))
        if room < 0:
            raise too_many_numbers(path)
        start += 8 + (length if kind == COMPRESSED else 8 * math.ceil(length / 8))


def _arrays(group: str, variables: dict[str, Any]) -> Iterator[Named]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _arrays(f"{group}/{name}", value)
        elif isinstance(value, np.ndarray) and not name.startswith("__") and not value.dtype.hasobject:
            yield Named(group, name, value)


def read(path: Path, data: bytes) -> list[Sheet]:
    from scipy.io import loadmat

    _require_small(path, data)
    return sheets_of(path, _arrays("", loadmat(io.BytesIO(data), simplify_cells=True)), EXPORT)
