"""Great Expectations itself: making an expectation from a rule, and running some on a frame."""

import functools
import re
from collections.abc import Sequence
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import ProgressBarsConfig
from great_expectations.expectations.expectation import Expectation
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration
from great_expectations.expectations.metadata_types import FailureSeverity
from great_expectations.expectations.row_conditions import (
    AndCondition,
    Column,
    OrCondition,
    PassThroughCondition,
)

from .rules import Rule, Scope

QUOTED = re.compile(r"""(['"])(?:\\.|(?!\1)[^\\])*\1""")  # text in a pandas query
SEVERITIES = {"error": FailureSeverity.CRITICAL, "warning": FailureSeverity.WARNING}


def row_condition(scope: Scope) -> Any:
    if scope == "all":
        return None
    not_excluded = Column("_excluded") == ""
    return not_excluded if scope == "not excluded" else not_excluded & (Column("_total") == False)  # noqa: E712


def of_data(condition: Any) -> Any:
    """Narrow a user's condition, or None, to the rows that are data. An OR may not stand inside an AND."""
    if isinstance(condition, OrCondition):
        return OrCondition(conditions=[of_data(each) for each in condition.conditions])
    if isinstance(condition, PassThroughCondition | str):
        query = condition if isinstance(condition, str) else condition.pass_through_filter
        return PassThroughCondition(pass_through_filter=f"({query}) and _excluded == '' and not _total")
    if condition is None:
        return row_condition("data")
    return AndCondition(
        conditions=[*getattr(condition, "conditions", [condition]), *row_condition("data").conditions]
    )


def labels_in(condition: Any) -> set[str]:
    """Give the columns that a user's condition reads, but not the text that it compares them with."""
    if isinstance(condition, PassThroughCondition):
        condition = condition.pass_through_filter
    if isinstance(condition, str):
        return set(re.findall(r"\w+", QUOTED.sub(" ", condition)))
    columns = [getattr(condition, side, None) for side in ("column", "other_column")]
    return {column.name for column in columns if column}.union(
        *map(labels_in, getattr(condition, "conditions", ()))
    )


def expectation_of(rule: Rule, is_all_data: bool) -> Expectation:
    """A condition on the rows doubles the time taken, so a table with no exclusion or total gets none."""
    condition = None if is_all_data else row_condition(rule.scope)
    return ExpectationConfiguration(
        type=rule.kind,
        kwargs=rule.labels | rule.settings | ({"row_condition": condition} if condition else {}),
        meta={"check": rule.check, "column": rule.column},
        severity=SEVERITIES[rule.severity],
    ).to_domain_obj()


@functools.cache
def _batches() -> Any:
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("cryoval").add_dataframe_asset("table")
    return context, asset.add_batch_definition_whole_dataframe("all")


def validate(frame: pd.DataFrame, expectations: Sequence[Expectation]) -> list[Any]:
    """Give the result of each expectation, in the order of the expectations."""
    numbered = [each.copy(update={"meta": {"number": n}, "id": None}) for n, each in enumerate(expectations)]
    suite = gx.ExpectationSuite(name="cryoval", expectations=numbered)
    batch = _batches()[1].get_batch({"dataframe": frame})
    results = batch.validate(suite, result_format="COMPLETE").results
    by_number = {result.expectation_config.meta["number"]: result for result in results}
    return [by_number[number] for number in range(len(expectations))]


def why_not_run(result: Any) -> str:
    """Great Expectations reports an expectation that it could not run as one that failed."""
    info = result.exception_info or {}
    for raised in [info] if "raised_exception" in info else info.values():
        if raised["raised_exception"]:
            return str(raised["exception_message"]).splitlines()[0].removeprefix("Error: ")
    return ""
