"""Refuse new files of which only a part would be read. The gate could pass without the rest."""

from ...base.errors import InputError
from ...base.wording import listing
from ...read.header import positions
from ..alike import DataFile
from ..campaign import Campaign
from ..peek import Found
from .files import ENOUGH, Earlier


def _place(file: DataFile) -> tuple[object, ...]:
    return file.path, file.entry.sheet.name, file.entry.grid.rows[0].line


def _label(file: DataFile) -> str:
    """Name a table by its file, and by its sheet and line where that is needed."""
    sheet = file.entry.sheet.name
    label = f"sheet '{sheet}' of {file.name}" if file.sheet else file.name
    is_alone = sum(entry.sheet.name == sheet for entry in file.entries) == 1
    return label if is_alone else f"{label} from line {file.entry.grid.rows[0].line}"


def refusal_of_parts(parts: list[DataFile]) -> InputError:
    """The parts are tables with the same headings, of which one table of a manifest can read only one."""
    if len({file.path for file in parts}) > 1:
        remedy = "Add each file by itself"
    elif len({file.entry.sheet.name for file in parts}) > 1:
        remedy = "Add each by itself with --sheet"
    else:
        remedy = "Add each by itself with --range"
    return InputError(
        f"{listing([_label(file) for file in parts])} hold the same kind of table, and only one would be read. "
        f"{remedy}. They can all go into one campaign.",
        parts[0].path.parent if len({file.path for file in parts}) > 1 else parts[0].path,
    )


def _was_passed_over(earlier: Earlier, file: DataFile, read: list[DataFile]) -> bool:
    """Whether the earlier workbook had this sheet too, beside the same one that is read now."""
    sheet, own = file.entry.sheet.name, earlier.entry.sheet.name
    is_as_before = any(x.path == file.path and x.entry.sheet.name == own for x in read)
    return is_as_before and sheet != own and sheet in earlier.sheets


def require_all_read(
    campaign: Campaign, earlier: Earlier, offered: list[DataFile], read: list[DataFile]
) -> None:
    """Of the tables that are `offered` as like the earlier one, only a slight likeness may go unread."""
    places, best = set(map(_place, read)), earlier.share_in(read[0].entry)
    for file in (file for file in offered if _place(file) not in places):
        share = earlier.share_in(file.entry)
        if (share > ENOUGH or share >= best) and not _was_passed_over(earlier, file, read):
            raise refusal_of_parts([next((x for x in read if x.path == file.path), read[0]), file])
        if any(other.path == file.path for other in read):
            campaign.warnings.append(f"{_label(file)} was left out. If you need it, add it by itself.")


def _places(entry: Found, name: str) -> list[int]:
    columns = entry.table.columns
    return [x.position for x in columns if x.heading and positions([x.name], name)]


def require_one_block(campaign: Campaign, earlier: Earlier, file: DataFile) -> None:
    """A second block of columns, to the right of the first and under the same headings, holds other tests."""
    names = {column.found.name for column in earlier.columns.values() if "above" not in column.settings}
    places = {name: _places(file.entry, name) for name in sorted(names)}
    again = {
        name: own for name, own in places.items() if len(own) > max(len(_places(earlier.entry, name)), 1)
    }
    if len(again) > max(1, ENOUGH * len(names)):
        start = min(own[1] for own in again.values())
        if start > max(own[0] for own in again.values()):
            raise InputError(
                f"the headings come again from column {start}, and only the first block would be read. "
                "Add each block by itself with --range, such as --range A1:D. They can all go into one campaign.",
                file.path,
                file.entry.grid.header_line,
            )
    if again:
        campaign.warnings.append(
            f"{file.name}: more than one column is headed {listing(list(again))}, and only one is read."
        )
