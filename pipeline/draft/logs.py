"""The columns, key and run sheet of a table of several files that are alike."""

from dataclasses import dataclass

from ..read.header import positions
from ..read.kinds import number_in
from ..workspace.schema import SchemaSpec
from .alike import DataFile, is_time
from .fields import from_above, from_names, label_column
from .guesses import Column, drafted_columns, unique, words_of
from .manifest import Schema
from .names import NameField, Naming, naming_of
from .peek import Found, Settings
from .run_sheet import Match, Values, match

SHORTEST_LOG = 12  # rows
LONGEST_SHEET = 5_000  # rows
CLOCK_WORDS = {"t", "time", "elapsed", "timestamp", "seconds"}
RUN_WORDS = {"run", "test", "trial", "experiment", "file", "log"}


@dataclass(frozen=True)
class RunSheetFile:
    file: DataFile
    entry: Found
    columns: list[Column]
    match: Match

    @property
    def keys(self) -> dict[str, object]:
        """Those of `run_sheet` in the manifest."""
        pairs = self.match.pairs
        on = {pair.ours.column.name: pair.theirs.column.name for pair in pairs}
        keys: dict[str, object] = {"on": list(on) if all(a == b for a, b in on.items()) else on}
        keys |= (
            {"same": same}
            if (same := {pair.ours.column.name: pair.same for pair in pairs if pair.same})
            else {}
        )
        if rival := self.match.rival:
            keys["guessed"] = f"that the logs go by {pairs[0].theirs.column.name}, and not by {rival.name}"
        elif not self.match.is_by_name:
            keys["guessed"] = "that logs and rows go together where these values agree"
        elif self.file.name.startswith("../"):
            keys["guessed"] = (
                f"that {self.file.path.name}, from outside the folder, is the sheet of these runs"
            )
        return keys

    @property
    def checks(self) -> list[dict[str, object]]:
        """What both a log and the sheet say must agree."""
        return [
            {"name": "as_in_run_sheet", "column": pair.ours.column.name, "equals": pair.theirs.column.name}
            for pair in self.match.repeated
        ]


@dataclass(frozen=True)
class Logs:
    """`measured` are the columns in the files' rows, and `channels` the names of those that may be steady."""

    files: list[DataFile]
    naming: Naming
    columns: list[Column]
    measured: list[Column]
    channels: list[str]
    key: list[str]
    is_log: bool
    sheet: RunSheetFile | None
    warnings: list[str]


def cells_of(file: DataFile, column: Column) -> list[str]:
    place = (positions(file.entry.grid.header, column.found.heading) or [column.found.position - 1])[0]
    return [row.cells[place] if place < len(row.cells) else "" for row in file.entry.grid.rows]


def clock_of(model: DataFile, columns: list[Column]) -> Column | None:
    """The first column of times that rises, or else one that falls, in a log with its newest row first."""
    times = [c for c in columns if is_time(c.found) and not c.settings.get("text")]
    for sign in (1, -1) if model.entry.table.rows >= SHORTEST_LOG else (1,):
        for column in times:
            values = [sign * number_in(cell) for cell in cells_of(model, column)]
            if (
                column.found.kind == "time"
                or sum(b >= a for a, b in zip(values, values[1:], strict=False)) >= 0.9 * len(values) - 1
            ):
                return column
    return None


def _is_clock(values: Values) -> bool:
    """Whether it is a column of times, by its unit or its name, that nearly always moves on in one direction."""
    found = values.column.found
    if found.kind == "time":
        return len(set(values.cells)) >= 0.9 * len(values.cells)
    if not (is_time(found) or CLOCK_WORDS & set(words_of(values.column.name))):
        return False
    times = [number_in(cell) for cell in values.cells]
    steps = [b - a for a, b in zip(times, times[1:], strict=False)]
    return max(sum(step > 0 for step in steps), sum(step < 0 for step in steps)) >= 0.9 * len(times) - 1


def _is_log(entry: Found, theirs: list[Values], matched: Match, model: DataFile) -> bool:
    """Whether a table is one more log, whose times or row numbers happen to be the numbers of the runs.

    A run sheet may have times too. But it names its runs, or has few other rows and columns of its own.
    """
    if entry.table.rows < SHORTEST_LOG or not any(map(_is_clock, theirs)):
        return False
    for values in (pair.theirs for pair in matched.pairs):
        if values.column.found.kind == "text" or RUN_WORDS & set(words_of(values.column.name)):
            return False
    shared = sum(bool(positions(model.entry.grid.header, values.column.found.heading)) for values in theirs)
    return 2 * matched.count < entry.table.rows or 2 * shared > len(theirs)


def best_sheet(
    own: list[Values], model: DataFile, files: list[DataFile], settings: Settings
) -> RunSheetFile | None:
    """Among these `files`, for logs like the `model`."""
    found = []
    for file in files:
        for entry in (entry for entry in file.entries if entry.table.rows <= LONGEST_SHEET):
            columns = drafted_columns(entry, None, settings)
            theirs = [Values(c, entry.cells(c.found)) for c in columns]
            matched, is_outside = match(own, theirs), file.name.startswith("../")
            if matched and _is_log(entry, theirs, matched, model):
                continue
            # A table from outside the folder may be anything, so it must fit more closely.
            if matched and not (
                is_outside
                and (matched.merit[0] < 0.8 * len(matched.rows) or 2 * matched.count < entry.table.rows)
            ):
                found.append(RunSheetFile(file, entry, columns, matched))
    return max(found, key=lambda sheet: sheet.match.count, default=None)


def _run(fields: list[Values], sheet: RunSheetFile | None) -> Values:
    """The label that tells the files apart: that which the sheet knows, or the only one, or else the whole name."""
    on = [pair.ours for pair in sheet.match.pairs] if sheet else []
    labels = [
        x for x in fields if x.is_text and x.column.name != "date" and len(set(x.cells)) == len(x.cells)
    ]
    if known := next((x for x in labels if any(x is other for other in on)), None):
        return known
    # With two labels, tomorrow's file may share either.
    in_name = [
        x for x in fields[:-1] if x.is_text and x.column.name != "date" and not x.column.settings.get("above")
    ]
    is_plain = len(in_name) == 1 and in_name[0] is labels[0] and len(labels[0].cells) > 1
    return labels[0] if is_plain else fields[-1]


def _name_columns(
    measured: list[Column],
    clock: Column | None,
    fields: list[Values],
    run: Values,
    sheet: RunSheetFile | None,
) -> None:
    """No two may have one name, but for those that join the logs to their sheet."""
    taken, renamed = {"run", "line", "file"} | ({"time"} if clock else set()), {}
    for column in measured:
        renamed[column.name] = column.name = "time" if column is clock else unique(column.name, taken)
    for column in measured:
        column.settings |= {
            key: renamed[str(x)] for key, x in column.settings.items() if key.endswith("_column")
        }
    pairs = sheet.match.pairs if sheet else []
    for column in sheet.columns if sheet else []:
        if not (column.name == "run" and any(p.theirs.column is column and p.ours is run for p in pairs)):
            column.name = unique(f"{column.name}_in_sheet" if column.name in taken else column.name, taken)
    for values in fields:
        column = values.column
        twin = next((p.theirs.column.name for p in pairs if p.ours is values and not p.same), None)
        place = "above" if column.settings.get("above") else "in_name"
        own = f"{column.name}_{place}" if column.name in taken and column.name != "label" else column.name
        column.name = "run" if values is run else twin or unique(own, taken)


def _warnings(files: list[DataFile], measured: list[Column], clock: Column | None) -> list[str]:
    warnings, model = [], files[0]
    for file in files[1:]:
        if extra := [
            c.heading for c in file.columns if c.heading and not positions(model.entry.grid.header, c.heading)
        ]:
            warnings.append(
                f"{file.name} also has {', '.join(extra)}, which the others lack. That is not read."
            )
    others = [c for c in measured if clock and c is not clock and c.settings.get("timestamp")]
    if apart := [c.name for c in others if clock and cells_of(model, c) != cells_of(model, clock)]:
        warnings.append(
            f"The times in {', '.join(apart)} are not those in time, which windows go by. "
            "Join each channel that has its own clock to time, before you take a window of it."
        )
    if not clock and any(c.name in ("time", "t", "elapsed") and not c.found.unit for c in measured):
        warnings.append(
            "The column of times has no unit, so these are not taken for logs. Call it time, and give it one."
        )
    return warnings


def _fields(
    prefix: str, files: list[DataFile], naming: Naming, schema: SchemaSpec | None
) -> tuple[list[tuple[NameField, Values]], list[Values]]:
    """Those of the names; and all, of which the last is the whole name."""
    names = [prefix + file.name for file in files]
    in_names = from_names(naming, names, schema)
    whole = Values(
        label_column("name", "{file}", text=True), [(naming.pattern.match(x) or {})["file"] for x in names]
    )
    return in_names, [*(values for _, values in in_names), *from_above(files, schema), whole]


def drafted_logs(
    prefix: str, group: list[DataFile], sheets: list[DataFile], schema: Schema, settings: Settings
) -> Logs:
    """`sheets` are the files that may be their run sheet."""
    options, quantities = [], schema and schema[1]
    for bare_numbers in (False, True):
        naming = naming_of(prefix, [file.name for file in group], bare_numbers)
        files = [file for file in group if naming.pattern.match(prefix + file.name) is not None]
        in_names, fields = _fields(prefix, files, naming, quantities)
        options.append((naming, files, in_names, fields, best_sheet(fields, group[0], sheets, settings)))
    naming, files, in_names, fields, sheet = max(
        options,
        key=lambda option: (option[-1].match.count, *option[-1].match.merit[1:]) if option[-1] else (0,),
    )
    model, run = files[0], _run(fields, sheet)
    if not any(x is fields[-1] for x in (run, *(pair.ours for pair in (sheet.match.pairs if sheet else [])))):
        fields.pop()
    measured = drafted_columns(model.entry, quantities, settings)
    clock = clock_of(model, measured)
    _name_columns(measured, clock, fields, run, sheet)
    for field, values in in_names:
        field.name, values.column.settings["from"] = values.column.name, f"{{{values.column.name}}}"
    codes = [code for file in files for column in file.columns for code in column.codes]
    measured[0].found = measured[0].found.model_copy(update={"codes": codes})
    times = [cells_of(file, clock) for file in files] if clock else []
    has_own_times = (
        clock and "date_column" not in clock.settings and all(all(x) and len(set(x)) == len(x) for x in times)
    )
    line = [] if has_own_times else [label_column("line", "{line}")]
    return Logs(
        files=files,
        naming=naming,
        columns=[run.column, *(x.column for x in fields if x is not run), *line, *measured],
        measured=measured,
        channels=[
            c.name
            for c in measured
            if c.found.kind == "number" and not is_time(c.found) and (c.settings or c.guesses)
        ],
        key=["run", "line" if line else "time"],
        is_log=bool(clock) and model.entry.table.rows >= SHORTEST_LOG,
        sheet=sheet,
        warnings=_warnings(files, measured, clock),
    )
