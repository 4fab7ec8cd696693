"""accepted/<study>.json: every version of a study's constants that a user has accepted."""

import json
import re
from datetime import date
from pathlib import Path

from pydantic import ValidationError

from ..base.errors import InputError
from ..base.files import write_text
from ..base.records import Record
from ..fit.records import Fit
from ..score.records import Score
from .records import Accepted, AcceptedData, ReferenceOutputs

FORMAT = 2  # format 1 has no record of defaults, which `as_accepted` then takes from the model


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
    except (OSError, ValueError, LookupError, TypeError, ValidationError) as error:
        message = "these accepted constants are damaged. Restore the file from version control."
        raise InputError(message, path, getattr(error, "lineno", None)) from None


def latest(path: Path) -> Accepted | None:
    return next(reversed(history(path)), None)


def accept(
    path: Path,
    fit: Fit,
    score: Score,
    data: list[AcceptedData],
    reference_outputs: ReferenceOutputs | None,
    note: str,
    software: str,
) -> Accepted:
    """Add a version, unless the last one already has these constants and data, and no new note is given."""
    earlier = history(path)
    kept = fit.model_dump(exclude={"parameters": {"__all__": {"profile", "intervals"}}})
    scores = {name: output.judged for name, output in score.outputs.items()}
    new = Accepted.model_validate(
        kept
        | {"version": len(earlier) + 1, "date": date.today().isoformat(), "note": note, "software": software}
        | {"verdict": score.verdict, "scores": scores, "data": data, "probe": reference_outputs}
    )
    substance = {"parameters", "scatter", "calibration", "data", "probe"}
    is_same = earlier and earlier[-1].model_dump(include=substance) == new.model_dump(include=substance)
    if is_same and note in ("", earlier[-1].note):
        return earlier[-1]
    text = History(versions=[*earlier, new]).model_dump_json(indent=1)
    # A list of numbers takes one line, so that the file stays short and a change is easy to review.
    write_text(
        path, re.sub(r"\[\n((?:[-+\d.eE,\s]|null)+)\]", lambda m: f"[{' '.join(m[1].split())}]", text) + "\n"
    )
    return new
