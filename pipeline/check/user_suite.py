"""A Great Expectations suite of the user's own, which a manifest or a schema names."""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.declare import Array
from ..base.errors import InputError
from ..base.findings import Severity
from ..store.parquet import WORKED_OUT, TableFile
from ..store.table import Table
from .expectations import ExpectationConfiguration, labels_in, of_data, validate, why_not_run
from .rules import Rule

NAMING_COLUMNS = ("column", "column_A", "column_B", "column_list")
NO_SETTING = (*NAMING_COLUMNS, "row_condition", "condition_parser", "batch_id", "result_format")


@dataclass(frozen=True)
class UserResult:
    """One of the user's expectations, and its result. `rows` fail it. `fault` is said of the table as a whole.

    `expectation` is what goes into the saved suite, if anything does.
    """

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
        suite = json.loads(text)
        listed, parameters = suite["expectations"], suite.get("suite_parameters")
    except OSError as error:
        raise InputError(f"the suite cannot be read ({error.strerror}). Correct its name.", path) from None
    except json.JSONDecodeError as error:
        raise InputError(f"this is not JSON ({error.msg}).", path, error.lineno) from None
    except (UnicodeError, RecursionError, KeyError, TypeError):
        listed, parameters, text = None, None, ""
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
            configuration = ExpectationConfiguration(**settings)
            configuration.process_suite_parameters(parameters or {})
            expectations.append(configuration.to_domain_obj())
        except Exception as error:  # it has many kinds for a mistake in a file
            cause = " ".join(str(error.__cause__ or error).split())[:300]
            raise InputError(f"Great Expectations refuses this expectation ({cause}).", path, line) from None
    return expectations, lines


def _labels(expectation: Any) -> list[str]:
    named = [getattr(expectation, argument, None) for argument in NAMING_COLUMNS]
    return [label for x in named if x for label in ([x] if isinstance(x, str) else x)]


def _is_of_the_columns(expectation: Any) -> bool:
    """These count, name or number the user's own columns, and not their companions."""
    is_numbered = getattr(expectation, "column_index", None) is not None
    return is_numbered or expectation.expectation_type.startswith("expect_table_column")


def _judge(
    file: TableFile, expectation: Any, as_run: Any, result: Any, shown: str, line: int | None
) -> UserResult:
    kind, labels = expectation.expectation_type, _labels(expectation)
    settings = expectation.configuration.to_json_dict()["kwargs"]
    listed = ", ".join(f"{name} = {x}" for name, x in settings.items() if name not in NO_SETTING)[:200]
    names = [name for label in labels if (name := label.partition("__")[0]) in file.info.columns]
    column = min(names, key=lambda name: bool(file.info.columns[name].field), default="")  # a cell, if any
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
    if len(rows) and not column:  # a finding in a row is shown with one of its cells
        column = next(iter(file.info.columns))
    words = f"it to meet {wanted}, from {shown}" + (f", line {line}" if line else "")
    rule = Rule(kind, column, severity, kind, {}, {}, "data", np.empty(0), lambda _: words)
    saved = None if _is_of_the_columns(expectation) else as_run
    return UserResult(saved, result, rule, np.sort(rows), fault, shown, line)


def _labels_read(expectation: Any) -> set[str]:
    """Give the labels that an expectation reads: those of its columns, and any in its condition."""
    return {*_labels(expectation), *labels_in(getattr(expectation, "row_condition", None))}


def _with_blanks_as_nulls(table: Table, expectation: Any, stored: dict[str, Array]) -> None:
    """A blank cell of text is stored as "", so such a column is judged in a copy that has nulls in their place."""

    def label_for(name: str) -> str:
        if name not in table.info.columns or not table.info.columns[name].text:
            return name
        if not (is_blank := table.is_one_of(name, "") | table.is_flagged(name, "missing")).any():
            return name
        stored[label := f"{WORKED_OUT}given_{name}"] = np.where(is_blank, np.array(None), table.column(name))
        return label

    for argument in NAMING_COLUMNS:
        if named := getattr(expectation, argument, None):
            setattr(
                expectation,
                argument,
                label_for(named) if isinstance(named, str) else list(map(label_for, named)),
            )


def run_user_suite(
    file: TableFile, path: Path, shown: str, optional: Collection[str]
) -> tuple[list[UserResult], dict[str, Array]]:
    """Run it on the rows that are data, and also give the columns that must be stored for it.

    A table need not have the `optional` quantities, as with any schema.
    """
    absent = set(optional) - file.info.columns.keys()
    wanted = [
        (expectation, line)
        for expectation, line in zip(*_load(path), strict=True)
        if not any(label.partition("__")[0] in absent for label in _labels_read(expectation))
    ]
    named = {"_line", "_excluded", "_total"}.union(*(_labels_read(expectation) for expectation, _ in wanted))
    table = file.whole([x for x in file.labels if x in named or x.removesuffix("__flag") in named])
    is_data, whole = table.is_data, table.as_frame()
    stored, results = {}, []
    for expectation, line in wanted:
        as_written = expectation.copy()
        if _is_of_the_columns(expectation):
            frame = pd.DataFrame(columns=list(file.info.columns))
        else:
            _with_blanks_as_nulls(table, expectation, stored)
            if hasattr(expectation, "row_condition") and not is_data.all():
                expectation.row_condition = of_data(expectation.row_condition)
            frame = whole.assign(**stored).loc[is_data]
        (result,) = validate(frame, [expectation])
        results.append(_judge(file, as_written, expectation, result, shown, line))
    return results, stored
