"""From the rows that fail a rule to findings in words, and to the rows that are kept out of fits."""

import itertools
from collections import Counter
from collections.abc import Callable
from functools import cache

import numpy as np

from ...models.declare import Array
from ..base.findings import Finding
from ..store.parquet import TableFile
from ..store.table import Table
from ..workspace.campaign import TableSource
from ..workspace.workspace import Workspace
from .merge import merged
from .rules import Rule
from .stretches import TablePart

MAX_LISTED = 200  # findings of one check on one column; the rest are counted


class Findings:
    """Collects those of one table, a block at a time."""

    def __init__(self, workspace: Workspace, source: TableSource, file: TableFile) -> None:
        self.source, self.file, self.info = source, file, file.info
        self.manifest = workspace.shown(source.document.path)
        self.kept_out: list[tuple[int, int, str]] = []
        self.rejected: dict[str, list[int]] = {}  # the rows that the checks of each column keep out
        self.sound = 0
        self._listed: list[Finding] = []
        self._unused = set(range(len(source.spec.acknowledged)))
        self._counts: Counter[tuple[str, str | None, str]] = Counter()
        self._unlisted_reason: dict[tuple[str, str | None, str], str] = {}

    def _acknowledged(
        self, check: str, column: str | None, labels: Callable[[], Array], files: Array, lines: Array
    ) -> Array:
        """For each row, the number of the first acknowledgement that picks it, or -1."""
        found = np.full(len(lines), -1)
        for number, spec in enumerate(self.source.spec.acknowledged):
            if spec.check == check and spec.column in (None, column):
                rows = (found < 0) & (spec.line is None or lines == spec.line)
                rows &= spec.row is None or labels() == spec.row
                rows &= spec.file is None or np.isin(files, list(filter(spec.is_for, set(files))))
                found[rows] = number
                self._unused -= {number} if rows.any() else set()
        return found

    def _reason(self, number: int) -> str:
        return self.source.spec.acknowledged[number].reason if number >= 0 else ""

    def _room(self, kind: tuple[str, str | None, str], acknowledged: Array) -> int:
        """Counts these findings, and says how many of them are to be listed."""
        room = max(MAX_LISTED - self._counts[kind], 0)
        self._counts[kind] += len(acknowledged)
        if len(rest := acknowledged[room:]):
            earlier = self._unlisted_reason.get(kind, self._reason(rest[0]))
            self._unlisted_reason[kind] = earlier if (rest >= 0).all() else ""
        return room

    def _add(self, file: str, line: int | None, message: str, **details: object) -> None:
        place = f"{file}, line {line}" if line else file
        fields = {
            "campaign": self.info.campaign,
            "table": self.info.table,
            "file": file,
            "line": line,
            **details,
        }
        self._listed.append(Finding.model_validate({"message": f"{place}: {message}", **fields}))

    def _list(self, rule: Rule, one: Table, expected: str, reason: str, is_kept_out: bool) -> None:
        """`one` is the failing row."""
        column, label = self.info.columns[rule.column], one.column("_row")[0]
        value = (
            one.part(rule.column, "text") if rule.check == "second_reading" else one.reading(rule.column)
        )[0]
        if column.origin == "reduction" and not column.text:
            value = "" if np.isnan(number := one.column(rule.column)[0]) else f"{number:.6g} {column.unit}"
        file, line = one.place(0, rule.column)
        if (
            line is None and rule.check == rule.kind
        ):  # the user's expectation may fail only some of a file's rows
            line = one.place(0)[1]
        if column.rig and (rig := self.source.rig):
            file, line = rig.file, rig.line_of(rule.column)
        elif column.origin == "constant":
            keys = ["tables", self.source.name, "constants", rule.column]
            file, line = self.manifest, self.source.document.line_of(keys)
        where = f"{rule.column} (column {column.position})" if column.position else rule.column
        named = f"{' / '.join(self.info.key_columns)} {label}, " if self.info.key_columns else ""
        consequence = " The row is kept out of fits." if is_kept_out else ""
        self._add(
            file,
            line,
            f"{named}{where} is '{value[:200]}'; expected {expected}.{consequence}",
            row=label,
            column=rule.column,
            severity=rule.severity,
            check=rule.check,
            value=value,
            expected=expected,
            acknowledged=reason,
        )

    def add_failures(self, rule: Rule, table: Table, rows: Array, first: int = 0) -> Array:
        """Gives those of the rows that are kept out. `table` is the file's rows from `first` on."""

        def with_text(wanted: Array) -> Table:
            if "_row" in table.arrays:
                return table.take(wanted)
            labels = [
                x
                for x in self.file.labels
                if x in ("_row", "_line", "_file") or x.partition("__")[0] == rule.column
            ]
            return self.file.rows(first + wanted, labels)

        lines = table.column("_line")[rows]
        row_labels = cache(lambda: with_text(rows).column("_row"))
        picked = self._acknowledged(rule.check, rule.column, row_labels, table.files[rows], lines)
        is_kept = np.array([*(spec.keep_row for spec in self.source.spec.acknowledged), False])[picked]
        is_out = ~is_kept & (rule.severity == "error")
        if len(listed := rows[: self._room((rule.check, rule.column, rule.severity), picked)]):
            shown = with_text(listed)
            for index, row in enumerate(listed):
                self._list(
                    rule, shown.take([index]), rule.expected(row), self._reason(picked[index]), is_out[index]
                )
        return rows[is_out]

    def add_of_table(self, rule: Rule, file: str, line: int | None, message: str) -> None:
        """Add a failure that is of no one row, such as that of a column's mean."""
        no_row = np.array([None])
        (picked,) = self._acknowledged(
            rule.check, rule.column, no_row.copy, np.array([file]), np.array([line])
        )
        details = {"severity": rule.severity, "check": rule.check, "column": rule.column or None}
        self._add(file, line, message, acknowledged=self._reason(picked), **details)

    def add_stretch(self, stretch: TablePart, failures: list[tuple[Rule, Array]]) -> None:
        """A row is kept out by the first rule that it fails."""
        table, own = stretch.table, stretch.own
        causes = np.full(len(table), -1)
        for number, (rule, rows) in enumerate(failures):
            if len(rows):
                out = self.add_failures(rule, table, rows, stretch.first)
                causes[out[causes[out] < 0]] = number
                if self.source.spec.reductions or self.source.spec.joins:
                    self.rejected.setdefault(rule.column, []).extend((stretch.first + out).tolist())
        self.sound += int((table.is_data & (causes < 0))[own].sum())
        first, causes = stretch.first + own.start, causes[own]
        edges = np.flatnonzero(np.diff(causes, prepend=-1, append=-1)).tolist()
        why = [f"fails the {rule.check} check on {rule.column}" for rule, _ in failures]
        self.kept_out += [
            (first + start, first + stop, why[causes[start]])
            for start, stop in itertools.pairwise(edges)
            if causes[start] >= 0
        ]

    def finish(self) -> list[Finding]:
        """With the reader's remarks, the counts of what is not listed, and acknowledgements that picked nothing."""
        for remark in self.info.remarks:
            file, labels = remark.file or self.info.file, np.array([remark.row])
            picked = self._acknowledged(
                remark.check, remark.column, labels.copy, np.array([file]), np.array([remark.line])
            )
            if self._room((remark.check, None, "warning"), picked):
                details = {
                    "severity": "warning",
                    "check": remark.check,
                    "column": remark.column,
                    "row": remark.row,
                    "acknowledged": self._reason(picked[0]),
                }
                self._add(file, remark.line, f"{remark.message}.", **details)
        for (check, column, severity), reason in self._unlisted_reason.items():
            more = self._counts[check, column, severity] - MAX_LISTED
            what = f"the {check} check on {column}" if column else f"the {check} check"
            message = f"{more} more rows fail {what}, with the same effect."
            self._add(
                self.info.file,
                None,
                message,
                column=column,
                severity=severity,
                check=check,
                acknowledged=reason,
                count=more,
            )
        for number in sorted(self._unused):
            line = self.source.document.line_of(["tables", self.source.name, "acknowledged", number])
            message = "this acknowledgement matches no finding. Correct or remove it."
            self._add(self.manifest, line, message, severity="warning", check="unused_acknowledgement")
        return merged(sorted(self._listed, key=lambda finding: (finding.file, finding.line or 0)))
