"""A study's points as a Parquet file that says what its units are."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..base.files import replacing
from ..base.units import spread_unit
from ..fit.records import Fit
from ..fit.setup.dataset import Dataset
from ..fit.solver.problem import Problem

IN_THE_OUTPUTS_UNIT = ("measured", "published", "fitted", "held_out", "rival.")


def input_units(data: Dataset, problem: Problem, fit: Fit) -> dict[str, str]:
    """Give the SI unit of each input, and of whatever else the study may plot against."""
    columns = {name: info.unit for table in data.tables for name, info in table.info.columns.items()}
    outputs = {name: quantity.unit for name, quantity in problem.model.outputs.items()}
    return columns | outputs | fit.calibration.units


def write_points(points: pd.DataFrame, inputs: Mapping[str, str], path: Path) -> None:
    """Each row has its output's `unit`. A column whose rows all have one unit also has it in its metadata."""
    units = {f"input.{name}": unit for name, unit in inputs.items()}
    if len(set(points["unit"])) == 1:
        unit = points["unit"].iloc[0]
        units |= {str(x): unit for x in points if str(x).startswith(IN_THE_OUTPUTS_UNIT)}
        units["u"] = spread_unit(unit)
    table = pa.Table.from_pandas(points, preserve_index=False)
    fields = [x.with_metadata({"unit": units[x.name]}) if x.name in units else x for x in table.schema]
    with replacing(path) as temporary:
        pq.write_table(table.cast(pa.schema(fields, table.schema.metadata)), temporary)
