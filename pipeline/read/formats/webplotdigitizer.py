"""WebPlotDigitizer's project files, and its CSV of several data sets. One set is plain delimited text."""

import json
import math
from collections.abc import Callable
from typing import Any

from ...base.errors import InputError
from ..grid import Grid, Sheet
from ..text import Record, Text

HEADINGS = {
    "XYAxes": "xy",
    "ImageAxes": "xy",
    "MapAxes": "xy",
    "BarAxes": ["value"],
    "PolarAxes": ["r", "angle"],
    "TernaryAxes": "abc",
}


def _per_pixel(
    first: dict[str, Any], second: dict[str, Any], key: str, is_log: bool
) -> Callable[[float], float]:
    """What one pixel is worth at a value, from an axis's two calibration points."""
    a, b = float(first[key]), float(second[key])
    pixels = math.hypot(second["px"] - first["px"], second["py"] - first["py"])
    return lambda value: abs(value * math.log(b / a) if is_log else b - a) / pixels


def _resolutions(axes: dict[str, Any]) -> list[Callable[[float], float]]:
    points = axes.get("calibrationPoints", [])
    if axes["type"] == "BarAxes":
        return [_per_pixel(points[0], points[1], "dy", axes.get("isLog", False))]
    if axes["type"] == "XYAxes":
        return [
            _per_pixel(points[0], points[1], "dx", axes.get("isLogX", False)),
            _per_pixel(points[2], points[3], "dy", axes.get("isLogY", False)),
        ]
    return []


def _project(text: Text) -> list[Sheet]:
    """A point's line is its place in the order of clicking."""
    project, sheets = json.loads(text.content), []
    every_axes = {axes["name"]: axes for axes in project["axesColl"]}
    for dataset in project["datasetColl"]:
        axes, points, labels = (
            every_axes[dataset["axesName"]],
            dataset["data"],
            dataset.get("metadataKeys", []),
        )
        rows = [
            Record(
                line,
                [*map(repr, point["value"]), *map(str, (point.get("metadata") or []) + [""] * len(labels))][
                    : len(point["value"]) + len(labels)
                ],
            )
            for line, point in enumerate(points, 1)
        ]
        spreads = {
            place: [worth(point["value"][place]) for point in points]
            for place, worth in enumerate(_resolutions(axes))
        }
        sheets.append(
            Sheet(
                text.path,
                dataset["name"],
                Grid("", [*HEADINGS[axes["type"]], *labels], rows, decimal=".", spreads=spreads),
            )
        )
    return sheets


def _data_sets(text: Text, separator: str, names: list[str]) -> list[Sheet]:
    records, sheets = text.records(separator)[2:], []
    for place in range(0, len(names), 2):
        rows = [
            Record(line, cells[place : place + 2]) for line, cells in records if any(cells[place : place + 2])
        ]
        sheets.append(Sheet(text.path, names[place], Grid(separator, ["X", "Y"], rows, header_line=2)))
    return sheets


def digitized_sheets(text: Text) -> list[Sheet] | None:
    """None if the text is in no such format."""
    if text.content.lstrip().startswith("{"):
        try:
            return _project(text)
        except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
            message = (
                "this is no WebPlotDigitizer project (version 4 on, with numeric axes). Export CSV from it."
            )
            raise InputError(message, text.path) from None
    text.require_short_lines()
    for separator in ",;\t":
        head = [record.cells for record in text.records(separator, 2)]
        head[1:] = [cells[:-1] if not cells[-1] else cells for cells in head[1:]]  # a trailing separator
        if (
            len(head) == 2
            and len(head[1]) > 1
            and head[1] == ["X", "Y"] * (len(head[1]) // 2)
            and not any(head[0][1::2])
        ):
            return _data_sets(text, separator, head[0][: len(head[1])])
    return None
