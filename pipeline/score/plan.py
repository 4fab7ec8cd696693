"""What a study counts as one test, and what it holds out together."""

from dataclasses import dataclass, replace

import numpy as np

from ...models.declare import Array
from ..base.wording import count, listing
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup
from ..fit.solver.problem import Problem
from ..workspace.study import StudySpec
from .holdout import folds, tests_of
from .members import uncalibrated_rows, whole_members, within_members


@dataclass(frozen=True)
class Plan:
    """`tests` numbers each row's test, and `groups` the rows that are compared together. `method` describes `fold`.

    With constants `per` member, `fold` shows the error of a calibrated member unless it `is_uncalibrated`, and
    `other_fold` shows that of the other kind.
    """

    tests: Array
    groups: Array
    fold: Array | None
    method: str
    per: str = ""
    is_uncalibrated: bool = False
    other_fold: Array | None = None

    @property
    def is_within_histories(self) -> bool:
        """Whether there is only one history, so that single readings are held out of it."""
        return bool(self.tests.max() < self.groups.max())


def _for_members(plan: Plan, problem: Problem, spec: StudySpec) -> Plan:
    """Judge the study by a calibrated member, unless it asks for whole members to be held out."""
    per = listing(list(dict.fromkeys(spec.fit[name].per or "" for name in problem.levels)))
    plan, measured = replace(plan, per=per), problem.observed.any(axis=1)
    within = within_members(problem, plan.groups, plan.fold, spec)
    if within is not None and not (spec.hold_out and plan.fold is not None):
        plan = replace(plan, fold=within, method=f"parts of the data of each {per} left out in turn")
    if plan.fold is None:
        return plan
    uncalibrated = int(uncalibrated_rows(problem, plan.fold).sum())
    if uncalibrated > measured.sum() / 2:
        return replace(plan, is_uncalibrated=True, other_fold=None if within is plan.fold else within)
    if uncalibrated:
        mixed = f"; {count(uncalibrated, 'row')} could be predicted only as from an uncalibrated {per}"
        plan = replace(plan, method=plan.method + mixed)
    return replace(plan, other_fold=whole_members(problem, spec))


def planned(data: Dataset, setup: Setup, problem: Problem) -> Plan:
    spec, times = data.study.spec, setup.histories.times[setup.rows]
    tests = groups = tests_of(data, setup, problem)
    is_timed = problem.runs is not None or bool(np.isfinite(times).all() and np.ptp(times) > 0)
    are_histories = is_timed and tests.max() + 1 < len(tests) and not problem.levels
    if are_histories and not tests.any() and not spec.hold_out and problem.runs is None:
        groups = np.argsort(np.lexsort((*problem.measured.T, times)))
    plan = Plan(tests, groups, *folds(groups, spec, are_histories and groups is tests))
    if plan.is_within_histories and plan.fold is not None:
        plan = replace(plan, method=f"{plan.method}; they are readings of {count(tests.max() + 1, 'test')}")
    return _for_members(plan, problem, spec) if problem.levels else plan
