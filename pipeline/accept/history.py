"""accepted/<study>.json: every version of a study's constants that a user has accepted."""

import json
import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date
from pathlib import Path

from pydantic import ValidationError

from ..base.errors import InputError
from ..base.files import write_text
from ..base.records import Record
from ..fit.records import Fit
from ..score.records import Score
from ..workspace.contents import Contents, visible
from .records import Accepted, AcceptedData, Change, HeldFile, LostData, OtherTable, ReferenceOutputs

# Format 1 has no record of defaults, which `as_accepted` then takes from the model. Formats 1 and 2 have none of
# the rows' labels, of the rows that were left out, or of the workspace's other tables and raw files.
FORMAT = 3


class History(Record):
    format: int = FORMAT
    versions: list[Accepted]


def history(path: Path) -> list[Accepted]:
    """Oldest first. A file that cannot be read is an error, so that it is never written over."""
    if not path.exists():
        return []
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > FORMAT:
            raise InputError("a newer cryoval wrote these constants. Upgrade to read them.", path)
        return History.model_validate(content).versions
    except (OSError, ValueError, LookupError, TypeError, RecursionError, ValidationError) as error:
        message = "these accepted constants are damaged. Restore the file from version control."
        raise InputError(message, path, getattr(error, "lineno", None)) from None


def latest(path: Path) -> Accepted | None:
    return next(reversed(history(path)), None)


def not_compared(workspace: Contents, compared: Collection[str]) -> list[Change]:
    """The gate's outcome for every accepted file whose study is not among those `compared`."""
    changes = []
    for path in visible(workspace.root.glob("accepted/*.json")):
        if (name := path.stem) in compared:
            continue
        accepted = None
        with suppress(InputError):
            accepted = latest(path)
        if name in workspace.studies or f"study {name}" in workspace.unreadable:
            reason = "The study did not run. Correct the error that is reported for it."
        else:
            reason = (
                f"There is no study '{name}'. Restore it, rename {workspace.shown(path)} after its study, "
                "or remove that file."
            )
        changes.append(Change.not_judged(name, accepted, reason))
    return changes


def accept(
    path: Path,
    fit: Fit,
    score: Score,
    data: list[AcceptedData],
    reference_outputs: ReferenceOutputs | None,
    note: str,
    software: str,
    columns: list[str],
    other_tables: list[OtherTable],
    lost_data: list[LostData],
    raw_files: list[HeldFile],
    conditions: list[str],
    is_decision: bool,
) -> Accepted:
    """Add a version, unless the last one already has these constants and data, and no new note is given.

    With `is_decision`, a version is added all the same, to record that the user has overruled the gate.
    """
    earlier = history(path)
    kept = fit.model_dump(exclude={"parameters": {"__all__": {"profile", "intervals"}}})
    scores = {name: output.judged for name, output in score.outputs.items()}
    new = Accepted.model_validate(
        kept
        | {"version": len(earlier) + 1, "date": date.today().isoformat(), "note": note, "software": software}
        | {"verdict": score.verdict, "scores": scores, "data": data, "probe": reference_outputs}
        | {"columns": columns, "other_tables": other_tables, "lost_data": lost_data, "raw_files": raw_files}
        | {"conditions": conditions}
    )
    substance = {"parameters", "scatter", "calibration", "data", "probe", "lost_data"}
    is_same = earlier and earlier[-1].model_dump(include=substance) == new.model_dump(include=substance)
    if is_same and not is_decision and note in ("", earlier[-1].note):
        return earlier[-1]
    text = History(versions=[*earlier, new]).model_dump_json(indent=1)
    # A list of numbers takes one line, so that the file stays short and a change is easy to review.
    write_text(
        path, re.sub(r"\[\n((?:[-+\d.eE,\s]|null)+)\]", lambda m: f"[{' '.join(m[1].split())}]", text) + "\n"
    )
    return new
