"""The pattern of the new logs' names, and the columns that are read from those names."""

import posixpath
import re

from ...workspace.campaign import TableSpec
from ...workspace.pattern import Pattern, field_in, literal
from ..alike import DataFile
from ..logs import Logs, drafted_logs
from ..peek import Settings
from .columns import Keys, dimensions, errors_with_units


def logs_without_strays(
    prefix: str, files: list[DataFile], sheets: list[DataFile], settings: Settings
) -> Logs:
    """A stray name can hide the pattern of the others. The run sheet then shows which names are the usual ones."""
    forms: dict[str, list[DataFile]] = {}
    for file in files:
        stem, suffix = posixpath.splitext(file.name)
        forms.setdefault(re.sub(r"[^\W_]+", "x", stem) + suffix.lower(), []).append(file)
    groups = [files, max(forms.values(), key=len)] if sheets and len(forms) > 1 else [files]
    options = (drafted_logs(prefix, group, sheets, None, settings) for group in groups)
    return max(options, key=lambda logs: logs.sheet.match.count if logs.sheet else 0)


def _earlier_pattern(spec: TableSpec, names: list[str]) -> str | None:
    """The earlier pattern in the new files' folder, if they all follow it."""
    parts = spec.files.replace("\\", "/").split("/")
    fixed = next(n for n, part in enumerate(parts) if n == len(parts) - 1 or "{" in part or "*" in part)
    folders = names[0].split("/")[: fixed - len(parts)]
    pattern = Pattern(posixpath.join(*map(literal, folders), *parts[fixed:]), spec.pattern.numeric)
    return pattern.text if all(pattern.match(name) is not None for name in names) else None


def _by_new_names(spec: TableSpec, keys: dict[str, Keys], logs: Logs) -> dict[str, Keys]:
    """The run is the label that tells the new files apart. A number is known by the kind of its unit."""
    drafted = [column for column in logs.columns if field_in(str(column.settings.get("from")))]
    found = {}
    for name, own in keys.items():
        kind = dimensions(own.get("unit"))
        alike = [x for x in drafted if kind is not None and dimensions(x.settings.get("unit")) == kind]
        rivals = [x for x in keys.values() if dimensions(x.get("unit")) == kind]
        if spec.field_of(name) in ("file", "line"):
            found[name] = own
        elif name == spec.key[0] and "unit" not in own:
            found[name] = own | logs.columns[0].settings
        elif len(alike) == len(rivals) == 1 and "scale" not in own:
            guess = f"that the number in {alike[0].settings['unit']} in the files' names is {name}"
            found[name] = own | errors_with_units(own) | alike[0].settings | {"guessed": guess}
    return found


def pattern_and_fields(
    spec: TableSpec, keys: dict[str, Keys], logs: Logs, names: list[str]
) -> tuple[str, dict[str, Keys]]:
    """`keys` has the earlier columns that come from fields, and `names` the new files' paths from the manifest."""
    fields = _by_new_names(spec, keys, logs)
    pattern = _earlier_pattern(spec, names)
    # A loose pattern such as {run}.csv fits any name, and the run sheet then shows which part is the run.
    is_shown_by_sheet = logs.sheet and logs.sheet.match.is_by_name and list(keys) == spec.key[:1]
    if pattern and not is_shown_by_sheet:
        return pattern, keys
    return logs.naming.pattern.text, fields
