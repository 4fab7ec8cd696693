"""NI's TDMS: groups of channels, each with its unit and its sampling interval."""

import io
import logging
from pathlib import Path
from typing import Any

from ...base.errors import InputError
from ..grid import Sheet
from .sheets import as_text, require_small, sheet_of_columns, with_unit


def read(path: Path, data: bytes) -> list[Sheet]:
    """Channels of a group share a table if they share a time base."""
    from nptdms import TdmsFile

    logging.getLogger("nptdms").setLevel(logging.ERROR)
    file, sheets = TdmsFile.read(io.BytesIO(data)), []
    if file.file_status.incomplete_final_segment:
        raise InputError("the file ends in the middle of a segment. Wait until it has been written.", path)
    for group in file.groups():
        bases: dict[tuple[Any, ...], list[Any]] = {}
        for channel in group.channels():
            timing = (
                channel.properties.get(f"wf_{key}") for key in ("increment", "start_offset", "start_time")
            )
            bases.setdefault((len(channel), *map(str, timing)), []).append(channel)
        for number, (first, *others) in enumerate(bases.values(), 1):
            channels = [first, *others]
            require_small(len(first), len(channels), path)
            header = [
                with_unit(channel.name, str(channel.properties.get("unit_string", "")))
                for channel in channels
            ]
            columns = [[as_text(value) for value in channel[:].tolist()] for channel in channels]
            if "wf_increment" in first.properties and "wf_start_offset" in first.properties:
                header, columns = ["time (s)", *header], [[f"{t:.15g}" for t in first.time_track()], *columns]
            sheets.append(
                sheet_of_columns(
                    path, group.name if len(bases) == 1 else f"{group.name} {number}", header, columns
                )
            )
    return sheets
