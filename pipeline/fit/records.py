"""A study's constants, and all that is needed to predict with them."""

from typing import TYPE_CHECKING, Literal

from ..base.budget import Budget
from ..base.records import Evidence, Interval, Number, Record, as_frame, as_html
from ..base.stored import Stored

if TYPE_CHECKING:
    import pandas as pd


class ProfileCurve(Record):
    values: list[float]
    levels: list[float]


class Parameter(Record):
    """`interval` is the 95 % interval from the covariance. `note` says why a figure is missing."""

    value: float
    stderr: Number
    interval: Interval | None
    unit: str
    published: Number
    degrees_of_freedom: Number = None
    intervals: dict[str, Interval] = {}
    profile: ProfileCurve | None = None
    note: str = ""


class Alone(Record):
    """A constant as part of the data gives it."""

    value: float
    stderr: Number


class Chain(Record):
    steps: int
    walkers: int
    acceptance: float
    autocorrelation_time: Number
    effective_samples: Number
    r_hat: Number
    converged: bool


class Scatter(Record):
    """Standard deviations beyond the stated uncertainties: relative for log residuals, else in the output's unit."""

    residual: Literal["absolute", "log"]
    unit: str
    between_rows: Number
    between_groups: Number


class StoredComponent(Record):
    covariance: list[list[float]]
    scatter: list[float]
    freedom: float
    is_stated: bool = False


class StoredRoots(Record):
    """The covariance of an ill-conditioned fit, from which a prediction would lose every digit, as its square root.

    `components` holds the roots of the components. `parts` are in the coordinates that the columns of `root` give.
    """

    root: list[list[float]]
    components: list[list[list[float]]]
    parts: dict[str, list[list[float]]]


class ConstantError(Record):
    """The uncertainty of a constant that the study set, and how far that moves each fitted one."""

    u: float
    moves: list[float]


class StoredSource(Record):
    """A shared error of the fitted data, and how far one standard uncertainty of it moves each constant back."""

    name: str
    key: str
    moves: list[float]


class StoredEffect(Record):
    """On a value x the effect is `fixed` + `growth` × x, for each kind of row. On a curve it is `fixed`, by point."""

    name: str
    key: str
    is_shared: bool
    on: Literal["argument", "output", "curve"]
    variable: str
    fixed: list[float]
    growth: list[float] = []


class MeasurementErrors(Record):
    """The error sources of the study's measurements. Some rows stand for all, each with its `inputs` and its kind.

    `measured` says which kinds measured each output. For a prediction, a row's weight falls with its distance,
    to the output's power. Distances are between logarithms in the inputs that are `logarithmic`.
    `stated` names the outputs with noise of their own.
    """

    effects: list[StoredEffect] = []
    measured: dict[str, list[bool]] = {}
    kinds: list[int] = [0]
    inputs: dict[str, list[Number]] = {}
    powers: dict[str, int] = {}
    logarithmic: list[str] = []
    stated: list[str] = []


class Tie(Record):
    formula: str
    unit: str


class StoredCalibration(Record):
    """What a prediction needs. `sources` and `parts` split the covariance by where it comes from.

    Format 1 has no `likeness`, and predicts with `constant_errors` and with `measurement`, the variance that the
    study stated for a typical value.
    """

    names: list[str]
    levels: list[str | None]
    bounds: list[Interval]
    scale: list[float]
    covariance: list[list[float]]
    components: list[StoredComponent]
    formula: str | None
    units: dict[str, str]
    constants: dict[str, float | str]
    constant_errors: dict[str, ConstantError]
    choices: dict[str, list[str]]
    priors: list[tuple[float, float] | None]
    measurement: list[float]
    curves: dict[str, list[Number]]
    ranges: dict[str, tuple[float, float]]
    defaults: dict[str, float | str | None] = {}  # None for an optional input; format 1 recorded none
    ties: dict[str, Tie] = {}
    sources: list[StoredSource] = []
    parts: dict[str, list[list[float]]] = {}
    in_stretches: bool = False  # whether the last component is the jackknife over stretches of a trace
    roots: StoredRoots | None = None
    likeness: MeasurementErrors | None = None
    tested: dict[str, list[float]] = {}  # combinations of the inputs that varied

    @property
    def grouped(self) -> list[str]:
        """The constants that were fitted for each group."""
        return list(dict.fromkeys(name for name, level in zip(self.names, self.levels, strict=True) if level))


class LeftOut(Record):
    table: str
    row: str
    line: int
    output: str | None
    reason: str


class Calibrated(Record):
    """Constants that can be predicted with. Accepted files hold this, so a change needs a migration."""

    name: str
    model: str
    evidence: Evidence
    parameters: dict[str, Parameter]
    scatter: dict[str, Scatter]
    warnings: list[str]
    calibration: StoredCalibration


class Fit(Stored, Calibrated):
    """`campaigns` holds the constants that each campaign gives alone, if the campaigns differ beyond chance.

    `not_compared` gives the cause for each campaign that was left out of that comparison, wholly or in part.
    """

    quick: bool
    points: int
    groups: int
    converged: bool
    correlations: list[list[Number]]
    mcmc: Chain | None
    assumptions: list[str]
    left_out: list[LeftOut]
    budgets: list[Budget]
    seed: int
    campaigns: dict[str, dict[str, Alone]] = {}
    not_compared: dict[str, str] = {}

    def to_frame(self) -> "pd.DataFrame":
        """`low` and `high` are the ends of the 95 % interval."""
        rows = {
            name: {"value": p.value, "stderr": p.stderr}
            | dict(zip(("low", "high"), p.interval or (None, None), strict=True))
            | {"published": p.published, "unit": p.unit}
            for name, p in self.parameters.items()
        }
        return as_frame(rows, "constant")

    def _repr_html_(self) -> str:
        return as_html(self.to_frame(), self.warnings)
