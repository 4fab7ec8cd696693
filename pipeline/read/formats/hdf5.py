"""HDF5, and so netCDF-4 and MATLAB 7.3: data sets of one or two dimensions, with any `units` attribute."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ..grid import Sheet
from .named_arrays import Named, sheets_of
from .sheets import MAX_CELLS, too_many_numbers

EXPORT = "Save the table as CSV."


def _attribute(dataset: Any, *names: str) -> Any:
    found = next((np.ravel(dataset.attrs[name]) for name in names if name in dataset.attrs), np.empty(0))
    value = found[0] if len(found) else None
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _values(dataset: Any) -> Any:
    """With netCDF's packing and fill value undone."""
    values = dataset[()]
    fill, scale, offset = (_attribute(dataset, name) for name in ("_FillValue", "scale_factor", "add_offset"))
    if values.dtype.kind in "fiu" and fill is not None:
        values = np.where(values == fill, np.nan, values)
    return values if scale is None and offset is None else values * (scale or 1.0) + (offset or 0.0)


def _is_plain(name: str, dataset: Any) -> bool:
    """Its numbers are in this file, and are no part of MATLAB's or netCDF's bookkeeping."""
    is_elsewhere = dataset.is_virtual or dataset.external
    is_unfilled = str(_attribute(dataset, "NAME")).startswith("This is a netCDF dimension but not")
    is_other = (
        name.startswith("#")
        or _attribute(dataset, "MATLAB_class") == "char"
        or "MATLAB_object_decode" in dataset.attrs
    )
    return dataset.ndim in (1, 2) and not (is_elsewhere or is_unfilled or is_other or dataset.dtype.hasobject)


def read(path: Path, data: bytes) -> list[Sheet]:
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        items: dict[str, Any] = {}
        file.visititems(items.__setitem__)  # links to other files are not followed
        if any("pandas_type" in item.attrs for item in items.values()):
            raise InputError("this HDF5 file is pandas' own. Save the table with to_parquet or to_csv.", path)
        plain = {name: x for name, x in items.items() if isinstance(x, h5py.Dataset) and _is_plain(name, x)}
        if sum(dataset.nbytes for dataset in plain.values()) > 8 * MAX_CELLS:
            raise too_many_numbers(path)
        arrays = []
        for place, dataset in plain.items():
            group, _, name = place.rpartition("/")
            unit = _attribute(dataset, "units", "unit", "Units", "Unit")
            arrays.append(Named(group, name, _values(dataset), str(unit or "")))
    return sheets_of(path, arrays, EXPORT)
