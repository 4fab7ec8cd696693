"""The formats that are told by their content. A new one is a file beside this, and an entry in a list below."""

import re
from collections.abc import Callable
from pathlib import Path

from ...base.errors import InputError
from ..grid import Sheet
from ..text import Text
from . import (
    campbell,
    hdf5,
    keysight,
    labview,
    lakeshore,
    matlab,
    netzsch,
    parquet,
    ta_instruments,
    tdms,
    workbook,
)
from .archives import ZIP

# Each has a SIGNATURE, which is sought in the file's first lines, and a function to read it.
INSTRUMENTS = (campbell, labview, netzsch, ta_instruments, keysight, lakeshore)
# A file's first bytes, its name in a message, and its reader.
BINARY: tuple[tuple[bytes, str, Callable[[Path, bytes], list[Sheet]]], ...] = (
    (ZIP, "workbook", workbook.read),
    (b"\xd0\xcf\x11\xe0", "workbook", workbook.read),
    (b"PAR1", "Parquet file", parquet.read),
    (b"TDSm", "TDMS file", tdms.read),
    (b"MATLAB 5.0", "MATLAB file", matlab.read),
    (b"MATLAB 7.3", "MATLAB file", hdf5.read),
    (b"\x89HDF", "HDF5 file", hdf5.read),
)


def instrument_reader(text: Text) -> Callable[[Text], list[Sheet]] | None:
    """None if the text is in no such format."""
    for instrument in INSTRUMENTS:
        if re.search(instrument.SIGNATURE, text.content[:50_000], re.MULTILINE):
            return instrument.read
    return None


def binary_sheets(path: Path, data: bytes) -> list[Sheet] | None:
    """None if the file is in no such format."""
    for start, kind, read in BINARY:
        if data.startswith(start):
            try:
                return read(path, data)
            except InputError:
                raise
            except Exception as error:  # each library has its own kinds for a damaged file
                raise InputError(f"this {kind} cannot be read ({error}). Save it again.", path) from None
    return None
