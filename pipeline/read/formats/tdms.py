"""NI's TDMS: groups of channels, each with its unit and its sampling interval."""

import io
import logging
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....models.declare import Array
from ...base.errors import InputError
from ...base.units import parse_unit
from ..grid import Sheet
from ..printed_units import read_unit
from .sheets import require_small, sheet_of_columns, texts_of, with_unit

LEAD_IN = 28  # bytes at the start of each segment
MAX_CHANGES = 200
# In a segment's metadata: an object's path, or one of its timing properties with its type and value.
TIMING = re.compile(
    rb"(/'[^\0]*'/'[^\0]*?')|(wf_increment|wf_start_offset)(.{12})|(wf_start_time)(.{20})", re.DOTALL
)


def _retimed_segments(data: bytes) -> Iterator[tuple[int, int]]:
    """The start and end of each segment that gives a channel another timing than it had."""
    start, known = 0, {}
    while data[start : start + 4] == b"TDSm" and start + LEAD_IN <= len(data):
        order = ">" if data[start + 4] & 0x40 else "<"
        length, metadata = struct.unpack_from(f"{order}QQ", data, start + 12)
        end, path, is_changed = start + LEAD_IN + length, b"", False
        for match in TIMING.finditer(data, start + LEAD_IN, min(start + LEAD_IN + metadata, len(data))):
            path, key, value = match[1] or path, match[2] or match[4], match[3] or match[5]
            if key:
                is_changed |= known.get((path, key), value) != value
                known[path, key] = value
        if is_changed:
            yield start, end
        start = end


def _stages(path: Path, data: bytes) -> list[tuple[Any, Any]]:
    """The file as it was before and after each change of timing, since npTDMS keeps only the last."""
    from nptdms import TdmsFile

    if len(changes := list(_retimed_segments(data))) > MAX_CHANGES:
        raise InputError(
            f"its timing changes over {MAX_CHANGES} times. Export it as text with a time column.", path
        )
    return [
        (TdmsFile.read_metadata(io.BytesIO(data[:a])), TdmsFile.read_metadata(io.BytesIO(data[:b])))
        for a, b in changes
    ]


def _axis(channel: Any, stages: list[tuple[Any, Any]]) -> Array | None:
    """Where each reading lies, in the unit of the channel's axis. None if it has no axis."""
    if "wf_increment" not in channel.properties:
        return None
    pieces = []
    for before, after in stages:
        if channel.group_name in before and channel.name in before[channel.group_name]:
            was, now = (file[channel.group_name][channel.name] for file in (before, after))
            pieces += (
                [(len(was), now.properties)] if pieces else [(0, was.properties), (len(was), now.properties)]
            )
    axis, earliest, origin, reached = np.empty(len(channel)), None, None, 0.0
    for start, timing in pieces or [(0, channel.properties)]:
        stamp, offset = timing.get("wf_start_time"), timing.get("wf_start_offset", 0.0)
        earliest = stamp if earliest is None else earliest
        if (stamp, offset) != origin:
            reached = offset + (
                0.0 if stamp is None else (stamp - earliest) / np.timedelta64(1, "s") / _seconds(channel)
            )
        elif start < len(axis):
            reached = axis[start]
        origin, axis[start:] = (
            (stamp, offset),
            reached + timing.get("wf_increment", 1.0) * np.arange(len(axis) - start),
        )
    return axis


def _axis_unit(channel: Any) -> str:
    return str(channel.properties.get("wf_xunit_string") or "s")


def _is_time(channel: Any) -> bool:
    read = read_unit(_axis_unit(channel))
    return read is not None and parse_unit(read[0]).si == "s"


def _seconds(channel: Any) -> float:
    read = read_unit(_axis_unit(channel))
    return parse_unit(read[0]).scale if read and _is_time(channel) else 1.0


def _values(path: Path, channel: Any) -> list[str]:
    """npTDMS gives the raw counts of a channel whose scale it does not know."""
    from nptdms.scaling import get_scaling

    properties = channel.properties
    kinds = [kind for key, kind in properties.items() if key.endswith("_Scale_Type")]
    if kinds and properties.get("NI_Scaling_Status") != "scaled" and get_scaling(properties, {}, {}) is None:
        cause = f"channel {channel.name} has a scale ({', '.join(map(str, kinds))}) that cannot be applied"
        raise InputError(f"{cause}. Save it with scaled values, or export it as text.", path)
    return texts_of(channel[:])


def read(path: Path, data: bytes) -> list[Sheet]:
    """Channels of a group share a table if they share a time base."""
    from nptdms import TdmsFile

    logging.getLogger("nptdms").setLevel(logging.ERROR)
    logging.getLogger("nptdms.scaling").setLevel(logging.ERROR)
    file, sheets = TdmsFile.read(io.BytesIO(data)), []
    if file.file_status.incomplete_final_segment:
        raise InputError("the file ends in the middle of a segment. Wait until it has been written.", path)
    stages = _stages(path, data)
    for group in file.groups():
        bases: dict[tuple[Any, ...], list[Any]] = {}
        for channel in group.channels():
            timing = (
                channel.properties.get(f"wf_{key}") for key in ("increment", "start_offset", "start_time")
            )
            bases.setdefault((len(channel), *map(str, timing)), []).append(channel)
        for number, channels in enumerate(bases.values(), 1):
            require_small(len(first := channels[0]), len(channels), path)
            header = [
                with_unit(channel.name, str(channel.properties.get("unit_string", "")))
                for channel in channels
            ]
            columns = [_values(path, channel) for channel in channels]
            if (axis := _axis(first, stages)) is not None:
                name = with_unit(str(first.properties.get("wf_xname") or "x"), _axis_unit(first))
                # Format-1 manifests count the columns of a channel with no offset as having no axis before them.
                place = 0 if "wf_start_offset" in first.properties else len(header)
                header.insert(place, "time (s)" if _is_time(first) else name)
                columns.insert(place, [f"{x:.15g}" for x in axis * _seconds(first)])
            sheets.append(
                sheet_of_columns(
                    path, group.name if len(bases) == 1 else f"{group.name} {number}", header, columns
                )
            )
    return sheets
