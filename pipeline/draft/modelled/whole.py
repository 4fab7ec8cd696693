"""Whether a plan takes all the tests that were given. A draft of only some must not look like a success."""

from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

from ...base.errors import InputError
from ...base.wording import listing
from ...read.header import positions, split_heading
from ..alike import DataFile
from .facts import NO_COLUMN, set_line
from .layouts import Layout
from .plan import Plan, blank_rows

MOST_NAMED = 5


def _some(names: list[str]) -> str:
    more = [f"{len(names) - MOST_NAMED} more"] if len(names) > MOST_NAMED else []
    return listing([*names[:MOST_NAMED], *more])


def _require_one_sheet(file: DataFile) -> None:
    """A table of a manifest is read from one sheet."""
    header = file.entry.grid.header
    alike = list(dict.fromkeys(x.sheet.name for x in file.entries if header and x.grid.header == header))
    if len(alike) > 1:
        raise InputError(
            f"the sheets {_some(alike)} have the same columns, and only one sheet can be read as a table. Save "
            "each sheet as a file with the sheet's name, all in one folder with any summary, and add that folder. "
            f'To add one sheet alone, give --sheet "{alike[0]}".',
            file.path,
        )


def _other_units(file: DataFile, model: DataFile) -> list[str]:
    """Say how the headings differ, if a file has all of another's columns but some in other units."""
    header, found = file.entry.grid.header, []
    for heading in (c.heading for c in model.columns if c.heading and not positions(header, c.heading)):
        places = positions(header, split_heading(heading)[0])
        if not places:
            return []
        found.append(f"'{header[places[0]]}' where the other logs have '{heading}'")
    return found


def _runs_with_no_log(layout: Layout) -> list[str]:
    if not (layout.sheet and layout.runs):
        return []
    match = layout.sheet.match
    matched = set(match.rows)
    return [cell for row, cell in enumerate(match.pairs[0].theirs.cells) if cell and row not in matched]


def require_whole(plan: Plan, layouts: list[Layout], causes: Mapping[str, str], path: Path) -> None:
    """Refuse to leave out what is plainly one more log. `causes` says of each file why it cannot be read."""
    layout = plan.layout
    for file in layout.files:
        _require_one_sheet(file)
    if not layout.logs:
        return
    read = {file.name for file in layout.all_files}
    for file in (file for other in layouts for file in other.files if file.name not in read):
        if differences := _other_units(file, layout.files[0]):
            raise InputError(
                f"this log has {listing(differences)}, and the logs of one table must have the same units. "
                "Export it in those units, or move it out of the folder and add it afterwards with --like.",
                file.path,
            )
    runs = _runs_with_no_log(layout)
    for name in (name for name in causes if name not in read and PurePosixPath(name).stem in runs):
        cause = causes[name] or "its columns are not those of the other logs."
        raise InputError(
            f"the run sheet has this run, but its log cannot be read with the others: {cause} "
            "Mend the file, or move it out of the folder to go on without that run.",
            path / name,
        )


def lost_tests(plan: Plan) -> Iterator[str]:
    """Name the runs that have no log, and the columns whose blanks leave tests out of the study."""
    if runs := _runs_with_no_log(plan.layout):
        yield f"No log was found for {_some(runs)} of the run sheet, so the draft has no result there."
    asked = {name: columns[0] for name, columns in plan.questions.items() if len(columns) == 1}
    for name, column in (plan.columns | asked).items():
        quantity = plan.knowledge.quantities[name]
        blank, count = blank_rows(plan.layout, column)
        if not blank or quantity.optional or name in plan.outputs:
            continue
        remedy = "Fill in the blanks to keep them"
        if quantity.default is not None:
            line = set_line(f"{name}.column", NO_COLUMN)
            remedy += f", or add {line} to take the default in every row"
        yield (
            f"The column '{column.found.heading}' is blank in {blank} of {count} rows, and a row that lacks "
            f"{name} is left out. {remedy}."
        )
