"""A table's suite and its results in Great Expectations' own JSON, so that it can run the suite by itself."""

import json
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...models.declare import Array
from ..store.parquet import WORKED_OUT
from .rules import Rule, Rules

LISTED = 20  # failing rows of each result, as in Great Expectations' summaries
STORED_WHOLE = 2_000  # rows. A longer table stores what is worked out only for the rows that fail
LONG_LISTS = ("unexpected_list", "unexpected_index_list", "unexpected_index_query")


@dataclass
class Outcome:
    """What one rule found in the whole table. `stored` holds the rows and values of each column that it needs."""

    rule: Rule
    count: int = 0
    first_rows: list[int] = field(default_factory=list)
    stored: dict[str, list[tuple[Array, Array]]] = field(default_factory=dict)
    result: Any = None  # that of Great Expectations, where it saw every row at once


class Outcomes:
    """Collects those of one table, a stretch at a time."""

    def __init__(self, name: str, length: int) -> None:
        self.name, self.length = name, length
        self.is_all_data = True
        self.of_user: list[tuple[Any, Any]] = []  # each expectation of the user's, with its result
        self.for_user: dict[str, Array] = {}  # the columns that those need
        self.rejected: dict[str, list[int]] = {}  # as in Findings
        self._outcomes: dict[tuple[str, ...], Outcome] = {}

    def add(self, rules: Rules, rule: Rule, failed: Array, places: Array, result: Any = None) -> None:
        """`failed` numbers the rows in the rules' stretch, and `places` gives the row of the table for each."""
        bare = replace(rule, suspects=np.empty(0), expected=str)  # or the stretch would stay in memory
        outcome = self._outcomes.setdefault((rule.check, rule.kind, *rule.labels.values()), Outcome(bare))
        outcome.count += len(failed)
        outcome.first_rows = [*outcome.first_rows, *places[failed[:LISTED]].tolist()][:LISTED]
        outcome.result = result
        rows = np.arange(len(places)) if self.length <= STORED_WHOLE else failed
        for label in rule.labels.values():
            if label.startswith(WORKED_OUT) and len(rows):
                outcome.stored.setdefault(label, []).append((places[rows], rules.values(label, rows)))

    def columns(self) -> dict[str, tuple[Array, Array]]:
        """Give the columns that the table must store for its suite, as rows and the values in them."""
        whole = {label: (np.arange(self.length), values) for label, values in self.for_user.items()}
        return whole | {
            label: (np.concatenate([rows for rows, _ in parts]), np.concatenate([x for _, x in parts]))
            for outcome in self._outcomes.values()
            for label, parts in outcome.stored.items()
        }

    def as_json(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Give the suite, and its results. Neither holds a date, so equal tables give equal files."""
        from .expectations import expectation_of, gx

        results = [
            _result(expectation_of(outcome.rule, self.is_all_data), not outcome.count, _found(outcome))
            for outcome in self._outcomes.values()
            if outcome.stored or not any(x.startswith(WORKED_OUT) for x in outcome.rule.labels.values())
        ]
        results += [_result(each, result.success, _details(result)) for each, result in self.of_user]
        passed = sum(result["success"] for result in results)
        meta = {"great_expectations_version": gx.__version__}
        expectations = [result["expectation_config"] for result in results]
        return {"name": self.name, "expectations": expectations, "meta": meta}, {
            "success": passed == len(results),
            "suite_name": self.name,
            "statistics": {
                "evaluated_expectations": len(results),
                "successful_expectations": passed,
                "unsuccessful_expectations": len(results) - passed,
                "success_percent": passed / len(results) * 100 if results else None,
            },
            "results": results,
            "meta": meta,
        }


def _details(result: Any) -> dict[str, Any]:
    details = {key: x for key, x in result.to_json_dict()["result"].items() if key not in LONG_LISTS}
    return json.loads(json.dumps(details), parse_constant=lambda _: None)  # JSON has no infinity


def _found(outcome: Outcome) -> dict[str, Any]:
    if outcome.result is not None:
        return _details(outcome.result)
    return {"unexpected_count": outcome.count, "partial_unexpected_index_list": outcome.first_rows}


def _result(expectation: Any, success: bool, found: dict[str, Any]) -> dict[str, Any]:
    configuration = expectation.configuration.to_json_dict()
    return {"success": bool(success), "expectation_config": configuration, "result": found}
