"""A Great Expectations suite of the user's own, which a manifest or a schema names."""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...models.declare import Array
from ..base.errors import InputError
from ..base.findings import Severity
from ..store.parquet import TableFile
from .expectations import ExpectationConfiguration, row_condition, validate, why_not_run
from .rules import Rule

NAMING_COLUMNS = ("column", "column_A", "column_B", "column_list")
NO_SETTING = (*NAMING_COLUMNS, "row_condition", "condition_parser", "batch_id", "result_format")


@dataclass(frozen=True)
class Judged:
    """One of the user's expectations, and its result. `rows` fail it. `fault` is said of the table as a whole."""

    expectation: Any
    result: Any
    rule: Rule
    rows: Array
    fault: str
    file: str
    line: int | None


def _load(path: Path) -> tuple[list[Any], list[int | None]]:
    """Give the expectations, and the line on which the type of each is written."""
    try:
        content = path.read_bytes()
        text = content.decode(json.detect_encoding(content))
        listed = json.loads(text)["expectations"]
    except OSError as error:
        raise InputError(f"the suite cannot be read ({error.strerror}). Correct its name.", path) from None
    except json.JSONDecodeError as error:
        raise InputError(f"this is not JSON ({error.msg}).", path, error.lineno) from None
    except (UnicodeError, RecursionError, KeyError, TypeError):
        listed, text = None, ""
    if not listed or not isinstance(listed, list):
        raise InputError(
            "this holds no list of expectations. Save a suite with json.dump(suite.to_json_dict(), file).",
            path,
        )
    lines: list[Any] = [
        text.count("\n", 0, x.start()) + 1 for x in re.finditer(r'"type"\s*:\s*"(?:un)?expect', text)
    ]
    lines = lines if len(lines) == len(listed) else [None] * len(listed)
    expectations = []
    for settings, line in zip(listed, lines, strict=True):
        try:
            # One by one, since a whole suite would load without the expectations that it does not know.
            expectations.append(ExpectationConfiguration(**settings).to_domain_obj())
        except Exception as error:  # it has many kinds for a mistake in a file
            cause = " ".join(str(error.__cause__ or error).split())[:300]
            raise InputError(f"Great Expectations refuses this expectation ({cause}).", path, line) from None
    return expectations, lines


def _labels(expectation: Any) -> list[str]:
    named = [getattr(expectation, argument, None) for argument in NAMING_COLUMNS]
    return [label for x in named if x for label in ([x] if isinstance(x, str) else x)]


def _judge(
    file: TableFile, expectation: Any, result: Any, is_data: Array, shown: str, line: int | None
) -> Judged:
    kind, labels = expectation.expectation_type, _labels(expectation)
    settings = expectation.configuration.to_json_dict()["kwargs"]
    listed = ", ".join(f"{name} = {x}" for name, x in settings.items() if name not in NO_SETTING)[:200]
    names = [name for label in labels if (name := label.partition("__")[0]) in file.info.columns]
    column = next(iter(names or file.info.columns))
    unit = file.info.columns[column].unit if names else ""
    wanted = kind + (f" ({listed}{f'; the stored values are in {unit}' if unit else ''})" if listed else "")
    severity: Severity = "error" if expectation.severity == "critical" else "warning"
    rows, fault = np.array([], dtype=int), ""
    if cause := why_not_run(result):
        severity, fault = "error", f"{kind} could not be run on {file.info.ref}. {cause}"
    elif not result.success:
        rows = np.array(result.result.get("unexpected_index_list") or [], dtype=int)
        if not len(rows):
            seen = result.result.get("observed_value")
            fault = f"{', '.join(labels) or 'the table'} of {file.info.ref} does not meet {wanted}"
            fault += "." if seen is None else f". It is {str(seen)[:200]}."
    words = f"it to meet {wanted}, from {shown}" + (f", line {line}" if line else "")
    rule = Rule(kind, column, severity, kind, {}, {}, "data", is_data, lambda _: words)
    return Judged(expectation, result, rule, np.sort(rows[is_data[rows]]), fault, shown, line)


def run_user_suite(file: TableFile, path: Path, shown: str, optional: Collection[str]) -> list[Judged]:
    """Run it on the rows that are data. A table need not have the `optional` quantities, as with any schema."""
    absent = set(optional) - file.info.columns.keys()
    wanted = [
        (expectation, line)
        for expectation, line in zip(*_load(path), strict=True)
        if not any(label.partition("__")[0] in absent for label in _labels(expectation))
    ]
    text = json.dumps(
        [expectation.configuration.to_json_dict() for expectation, _ in wanted], ensure_ascii=False
    )
    named = [x for x in file.labels if x in text or x in ("_line", "_excluded", "_total")]
    table = file.whole(named if file.is_long and "expect_table_column" not in text else None)
    is_data = table.is_data
    for expectation, _ in wanted:
        if getattr(expectation, "row_condition", "has none") is None and not is_data.all():
            expectation.row_condition = row_condition("data")
    results = validate(table.as_frame(), [expectation for expectation, _ in wanted]) if wanted else []
    return [
        _judge(file, expectation, result, is_data, shown, line)
        for (expectation, line), result in zip(wanted, results, strict=True)
    ]
