"""WebPlotDigitizer's project files, and its CSV of several data sets. One set is plain delimited text."""

import itertools
import json
import math
from collections.abc import Callable
from typing import Any

from ...base.errors import InputError
from ..grid import Grid, Sheet
from ..text import Text, TextRecord

TITLE_LINES = 20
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


def _value(point: dict[str, Any], names: list[str]) -> list[float]:
    """As it was clicked, or as it was typed over."""
    metadata = point.get("metadata")
    overrides = metadata.get("overrides") or {} if isinstance(metadata, dict) else {}
    keys = ["y"] if names == ["value"] else names
    return [overrides.get(key, value) for key, value in zip(keys, point["value"], strict=True)]


def _labels(point: dict[str, Any], keys: list[str]) -> list[str]:
    metadata = point.get("metadata") or []
    by_key = metadata if isinstance(metadata, dict) else dict(zip(keys, metadata, strict=False))
    return [str(by_key.get(key, "")) for key in keys if key != "overrides"]


def _bars(centre: list[float], ends: list[list[float]], pixels: list[float]) -> list[float]:
    """Along each axis, the mean length of the error bars that run along it."""
    lengths: list[list[float]] = [[] for _ in centre]
    for end in ends:
        gaps = [abs(a - b) for a, b in zip(end, centre, strict=True)]
        along = max(range(len(gaps)), key=lambda place: gaps[place] / (pixels[place] if pixels else 1))
        lengths[along].append(gaps[along])
    return [sum(own) / len(own) if own else 0.0 for own in lengths]


def _data_set(text: Text, dataset: dict[str, Any], axes: dict[str, Any]) -> Sheet:
    """A point's line is its place in the order of clicking. The other groups of its tuple are its error bars."""
    names, keys, resolutions = (
        list(HEADINGS[axes["type"]]),
        dataset.get("metadataKeys", []),
        _resolutions(axes),
    )
    ends: dict[Any, list[list[float]]] = {}
    for point in (point for point in dataset["data"] if point.get("group")):
        ends.setdefault(point["tuple"], []).append(_value(point, names))
    rows, spreads = [], {place: [] for place in range(len(resolutions))}
    for line, point in enumerate(dataset["data"], 1):
        if point.get("group"):
            continue
        value = _value(point, names)
        pixels = [worth(x) for worth, x in zip(resolutions, value, strict=False)]
        bars = _bars(value, ends.get(point.get("tuple"), []), pixels)
        cells = [f"{x!r} ± {bar:.6g}" if bar else repr(x) for x, bar in zip(value, bars, strict=True)]
        rows.append(TextRecord(line, cells + _labels(point, keys)))
        for place, pixel in enumerate(pixels):
            spreads[place].append(0.0 if bars[place] else pixel)
    header = names + [key for key in keys if key != "overrides"]
    return Sheet(text.path, dataset["name"], Grid("", header, rows, decimal=".", spreads=spreads))


def _project(text: Text) -> list[Sheet]:
    """A data set with no axes has no values, and so no rows."""
    project = json.JSONDecoder().raw_decode(text.content, text.content.index("{"))[0]
    every_axes = {axes["name"]: axes for axes in project["axesColl"]}
    return [
        _data_set(text, dataset, axes)
        if (axes := every_axes.get(dataset.get("axesName")))
        else Sheet(text.path, dataset["name"], Grid("", [], []))
        for dataset in project["datasetColl"]
    ]


def _data_sets(text: Text, separator: str, names: list[str], line: int) -> list[Sheet]:
    records, sheets = [record for record in text.records(separator) if record.line > line], []
    for place in range(0, len(names), 2):
        rows = [
            TextRecord(line, cells[place : place + 2])
            for line, cells in records
            if any(cells[place : place + 2])
        ]
        sheets.append(Sheet(text.path, names[place], Grid(separator, ["X", "Y"], rows, header_line=line)))
    return sheets


def digitized_sheets(text: Text) -> list[Sheet] | None:
    """None if the text is in no such format."""
    if text.content.lstrip().startswith("{") or '"axesColl"' in text.content[:2000]:
        try:
            return _project(text)
        except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
            message = (
                "this is no WebPlotDigitizer project (version 4 on, with numeric axes). Export CSV from it."
            )
            raise InputError(message, text.path) from None
    text.require_short_lines()
    for separator in ",;\t":
        for (_, names), (line, cells) in itertools.pairwise(text.records(separator, TITLE_LINES)):
            pairs = sum(map(bool, cells)) // 2
            is_named = not any(names[1::2]) and (line <= 2 or (pairs > 1 and all(names[: 2 * pairs : 2])))
            if (
                pairs
                and cells[: 2 * pairs] == ["X", "Y"] * pairs
                and not any(cells[2 * pairs :])
                and is_named
            ):
                return _data_sets(text, separator, names[: 2 * pairs], line)
    return None
