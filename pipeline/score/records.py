"""A study's scores and its verdict."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal, get_args

from ..base.account import Account
from ..base.records import Evidence, Interval, Number, Record, as_frame, as_html
from ..base.stored import Stored
from ..fit.records import Parameter

if TYPE_CHECKING:
    import pandas as pd


Verdict = Literal[
    "better than published", "no demonstrable gain", "worse", "too little data", "no comparison"
]
Validity = Literal["fails", "disagrees", "cannot tell", "meets", "agrees"]  # from worst to best
SPOT_CHECK = 2  # tests, at most


def worst(found: Iterable[Validity]) -> Validity:
    return min(found, key=get_args(Validity).index)


class Worst(Record):
    table: str
    row: str
    error: Number
    percent: Number


class Validation(Record):
    """ASME V&V 20: the mean size of E = predicted − measured, against the mean validation uncertainty."""

    comparison_error: Number
    uncertainty: Number
    within: Number


class Scores(Record):
    """`bias` and `scatter` are of predicted/measured where `bias_kind` is "ratio", else of the difference.

    With `of_change`, ratios and percentages are of the change from the start of each test.
    """

    n: int
    mape: Number
    rmse: Number
    bias: Number
    bias_kind: Literal["ratio", "difference"]
    scatter: Number
    worst: Worst
    bias_factor: Number = None
    relative_scatter: Number = None
    validation: Validation | None = None
    coverage: Number = None
    of_change: bool = False


class Trend(Record):
    """How predicted less measured changes along an input."""

    input: str
    shape: Literal["rises", "falls", "curves"]


class Answer(Record):
    """May the model be used for this output? `error` is a MAPE in % or an RMSE, held out where anything was fitted.

    `uncertainty` is the validation uncertainty in the same terms, and `chance` how likely it makes errors so large.
    `ranges` are those of the inputs that varied. `needs` says in a few words what `to_settle` says in full.
    `tightest_limit` is the least limit on that error which the model is shown to meet. It and `bias` are in the same
    terms as `error`. `least_uncertainty` is the least at which it would agree: in % if `is_least_relative`.
    With `in_stretches`, neighbouring rows err together, and the intervals are from stretches of them.
    With `is_interpolation`, the error is of readings that were held out of the only history. With `runs_unknown`,
    the rows seem to be of several runs that nothing tells apart, so the error and `tests` may be wrong.
    """

    validity: Validity
    score: Literal["mape", "rmse"]
    error: Number
    interval: Interval | None
    uncertainty: Number
    chance: Number
    tests: int
    ranges: dict[str, tuple[float, float]]
    units: dict[str, str]
    trends: list[Trend]
    needs: str
    to_settle: str
    sentence: str = ""
    tightest_limit: Number = None
    least_uncertainty: Number = None
    is_least_relative: bool = False
    bias: Number = None
    is_biased: bool = False
    campaigns_differ: bool = False
    in_stretches: bool = False
    is_interpolation: bool = False
    runs_unknown: bool = False

    @property
    def is_spot_check(self) -> bool:
        return 0 < self.tests <= SPOT_CHECK


class Members(Record):
    """The held-out errors of a study with constants `per` member, and which of the two the study is judged by."""

    per: str
    calibrated: Scores | None
    uncalibrated: Scores | None
    judged: Literal["calibrated", "uncalibrated"]


class OutputScores(Record):
    """The scores are of `n` values. Another `left_out` are in none of them, and `causes` counts those by cause."""

    n: int
    left_out: int
    causes: dict[str, int]
    unit: str
    published: Scores | None
    fitted: Scores | None
    held_out: Scores | None
    answer: Answer
    members: Members | None = None

    @property
    def judged(self) -> Scores | None:
        """What limits and the gate go by: held out, or as published where nothing is fitted."""
        return self.held_out if self.fitted else self.published


class Candidate(Record):
    """`error` is the mean error in standard deviations, held out where the candidate has fitted constants."""

    name: str
    rank: int | None
    constants: int
    error: Number
    aicc: Number
    outputs: dict[str, Scores]
    note: str = ""


class Gain(Record):
    """The share of the published error that calibration removes: of the typical error, and of the mean."""

    value: Number
    interval: Interval
    of_mean: Number


class Limit(Record):
    """`interval` is the score's own, at 95 %. `note` says why there is no `value`, or what stands in the way.

    Where it cannot tell, about `more_tests` would settle it, or else a smaller error from `source`. The figures are
    in `unit`, which is SI or %. People are shown them in `written_unit`, if the study wrote the limit with one.
    `assumed` says how a limit with no unit was read, where it could be meant in two ways.
    """

    output: str
    score: str
    unit: str
    limit: float
    value: Number
    met: bool
    interval: Interval | None
    validity: Validity
    note: str
    more_tests: int | None = None
    source: str = ""
    written_unit: str = ""
    assumed: str = ""


def deciders(outputs: Mapping[str, OutputScores], limits: Iterable[Limit]) -> list[str]:
    """The outputs that decide a study's validity: those with limits, or else all that have values."""
    limited = dict.fromkeys(limit.output for limit in limits)
    return list(limited) or [name for name, output in outputs.items() if output.n]


class Score(Stored):
    name: str
    model: str
    title: str
    evidence: Evidence
    verdict: Verdict
    validity: Validity
    reason: str
    summary: str
    gain: Gain | None
    hold_out: str
    baseline: str | None
    outputs: dict[str, OutputScores]
    ranking: list[Candidate]
    limits: list[Limit]
    parameters: dict[str, Parameter]
    warnings: list[str]
    points_sha256: str
    account: Account | None = None

    @property
    def fails(self) -> bool:
        return not all(limit.met for limit in self.limits)

    def to_frame(self) -> "pd.DataFrame":
        rows = {
            (name, kind): scores.model_dump(include={"n", "mape", "rmse", "bias", "bias_kind", "coverage"})
            | {"unit": output.unit, "left_out": output.left_out}
            for name, output in self.outputs.items()
            for kind in ("published", "fitted", "held_out")
            if (scores := getattr(output, kind))
        }
        return as_frame(rows, "output", "constants")

    def _repr_html_(self) -> str:
        return as_html(
            self.to_frame(),
            [*(output.answer.sentence for output in self.outputs.values()), self.summary, *self.warnings],
        )
