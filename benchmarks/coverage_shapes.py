"""Synthetic campaigns with a known truth, each as the files that a user would write."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from cryoval.models.frost.balance import heat_balance
from numpy.random import Generator
from scipy.signal import lfilter

Columns = dict[str, np.ndarray]
Measure = Callable[[Generator, np.ndarray, int], Columns]
LINE = 'formula = "a + b*x"\noutput = "y"\nfit = { a = {}, b = {} }\n'
SLOPE = 'formula = "b*x"\noutput = "y"\nfit.b = {}\n'


@dataclass(frozen=True)
class Shape:
    """`measure` gives readings from the rig's two shared errors, in standard deviations, and a number of tests.

    `columns` holds the manifest's keys for each column of the file, and `rest` its other lines. The study fits
    `constant`, whose true value is `truth`, and predicts `output` from `inputs`. `as_file` turns the readings
    into the file's columns, where those differ. `true` is the output that the readings' inputs should give, and its
    error `is_relative` or a difference. A `second` campaign, of another shape, may be fitted with it.
    """

    name: str
    tests: int
    measure: Measure
    columns: dict[str, str]
    study: str = LINE
    rest: str = ""
    constant: str = "b"
    truth: float = 2.0
    inputs: tuple[str, ...] = ("x",)
    output: str = "y"
    as_file: Callable[[Columns], Columns] = dict
    has_shared_errors: bool = False
    true: Callable[[Columns], np.ndarray | float] = lambda readings: 1 + 2 * readings["x"]
    is_relative: bool = False
    second: "Shape | None" = None

    def error(self, readings: Columns) -> np.ndarray:
        measured, true = readings[self.output], self.true(readings)
        return np.log(measured / true) if self.is_relative else measured - true

    def shifted(self, readings: Columns, size: float) -> Columns:
        """With so much added to every error."""
        if "logs" in readings:
            return readings | {
                "logs": readings["logs"] + size * (np.arange(600.0) if "slope" in self.rest else 1)
            }
        name = "heat" if "heat" in readings else self.output
        return readings | {name: readings[name] * np.exp(size) if self.is_relative else readings[name] + size}


def _line(generator: Generator, shared: np.ndarray, count: int) -> Columns:
    x = generator.permutation(np.linspace(1, 10, count))
    return {"x": x, "y": generator.normal(1 + 2 * x, 0.5)}


def _five_percent(generator: Generator, shared: np.ndarray, count: int) -> Columns:
    x = np.geomspace(1, 100, count)
    return {"x": x, "y": 2 * x * generator.normal(1, 0.05, count)}


def _in_cells(readings: Columns) -> Columns:
    return {**readings, "y": np.array([f"{y:.5g} ± {0.05 * y:.3g}" for y in readings["y"]])}


def _noisy_input(generator: Generator, shared: np.ndarray, count: int) -> Columns:
    readings = _line(generator, shared, count)
    return {**readings, "x": generator.normal(readings["x"], 0.4)}


def _slab(offset: float) -> Measure:
    """Heat through a slab whose thickness is off by 5 %, with the temperature drop off by `offset`."""

    def measure(generator: Generator, shared: np.ndarray, count: int) -> Columns:
        drop, thickness = np.linspace(10, 60, count), 0.020 + 0.001 * shared[0]
        heat, read = 0.03 * drop / thickness * generator.normal(1, 0.01, count), drop + offset * shared[1]
        return {"heat": heat, "drop": read, "conductivity": heat * 0.020 / read}

    return measure


def _slab_shape(name: str, offset: float, is_reduced: bool) -> Shape:
    columns = {
        "heat": "relative_uncertainty = 0.01",
        "drop": f"systematic_uncertainty = {offset}" if offset else "",
    }
    rest = '[tables.data.constants]\nthickness = "0.020 ± 0.001"\n'
    output, formula, inputs = "heat", "k * drop / thickness", ("drop", "thickness")
    if is_reduced:
        rest += '[[tables.data.reductions]]\nformula = "heat * thickness / drop"\ncolumn = "conductivity"\nunit = "1"\n'
        output, formula, inputs = "conductivity", "k", ()

    def measure(generator: Generator, shared: np.ndarray, count: int) -> Columns:
        return _slab(offset)(generator, shared, count) | {"thickness": np.full(count, 0.020)}

    study = f'formula = "{formula}"\noutput = "{output}"\nfit.k = {{ start = 0.05 }}\n'
    return Shape(
        name,
        10,
        measure,
        columns,
        study,
        rest,
        "k",
        0.03,
        inputs,
        output,
        has_shared_errors=True,
        true=lambda readings: 0.03 if is_reduced else 0.03 * readings["drop"] / 0.020,
        is_relative=True,
    )


def _meter(generator: Generator, shared: np.ndarray, count: int) -> Columns:
    x = np.linspace(1, 10, count)
    return {"x": x, "y": generator.normal(2 * x * (1 + 0.02 * shared[0]) + 0.3 * shared[1], 0.1)}


def _groups(groups: int) -> Shape:
    """Runs of six rows. Each has an offset that nobody has stated."""

    def measure(generator: Generator, shared: np.ndarray, count: int) -> Columns:
        run, x = np.arange(count) // 6, generator.uniform(1, 10, count)
        return {
            "run": run,
            "x": x,
            "y": generator.normal(1 + 2 * x + generator.normal(0, 1, count)[run], 0.5),
        }

    columns = {"run": "text = true", "x": "", "y": "uncertainty = 0.5"}
    return Shape(
        f"{groups} groups", 6 * groups, measure, columns, 'group = "run"\n' + LINE, constant="a", truth=1
    )


def wandering(generator: Generator, shape: tuple[int, ...], memory: float) -> np.ndarray:
    """Noise of unit variance that forgets its past over `memory` readings, along the last axis."""
    keep, fresh = np.exp(-1 / memory), generator.normal(size=shape)
    fresh[..., 1:] *= np.sqrt(1 - keep**2)
    return lfilter([1], [1, -keep], fresh)


def _logs(name: str, runs: int, summary: str, memory: float) -> Shape:
    """Logs of 600 readings, each reduced to its mean or its slope."""
    time = np.arange(600.0)

    def measure(generator: Generator, shared: np.ndarray, count: int) -> Columns:
        logs = wandering(generator, (count, len(time)), memory) + generator.normal(0, 0.5, (count, len(time)))
        if summary == "mean":
            return {"logs": 2 + logs, "y": 2 + logs.mean(axis=1)}
        return {"logs": 2 * time + logs, "y": 2 + np.polyfit(time, logs.T, 1)[0]}

    def as_file(readings: Columns) -> Columns:
        run = np.repeat(np.arange(runs), len(time))
        return {"run": run, "time": np.tile(time, runs), "reading": readings["logs"].ravel()}

    against = 'against = "time"\n' if summary == "slope" else ""
    rest = (
        '[tables.points]\nsummarises = "data"\n'
        f'[[tables.points.reductions]]\nsummary = "{summary}"\nof = "reading"\n{against}column = "y"\n'
    )
    study = 'data = "*/points"\nformula = "b"\noutput = "y"\nfit.b = { start = 1 }\n'
    columns = {"run": "text = true", "time": 'unit = "s"', "reading": ""}
    return Shape(
        name,
        runs,
        measure,
        columns,
        study,
        'key = ["run", "time"]\n' + rest,
        inputs=(),
        as_file=as_file,
        true=lambda _: 2.0,
    )


def _frost(generator: Generator, shared: np.ndarray, count: int) -> Columns:
    """Still air like that of Bott et al. (1983), on the 0.5 in panel."""
    air, humidity = generator.uniform(278, 288, count), generator.uniform(0.7, 0.9, count)
    truth = heat_balance(
        air_temperature=air,
        relative_humidity=humidity,
        foam_thickness=0.0127 + 0.0004 * shared[0],
        mass_transfer_factor=0.9,
    )
    return {
        "air_temperature": generator.normal(air, 0.5),
        "relative_humidity": generator.normal(humidity, 0.02),
        "foam_thickness": np.full(count, 0.0127),
        "surface_temperature": generator.normal(truth["surface_temperature"], 1.5),
        "frost_mass_rate": truth["frost_mass_rate"] * generator.lognormal(0, 0.12, count),
    }


def _frost_rate(readings: Columns) -> np.ndarray:
    inputs = {name: readings[name] for name in ("air_temperature", "relative_humidity", "foam_thickness")}
    return heat_balance(**inputs, mass_transfer_factor=0.9)["frost_mass_rate"]


def _twice(readings: Columns) -> np.ndarray:
    return 2 * readings["x"]


def _plain(name: str, tests: int, stated: float | None) -> Shape:
    return Shape(name, tests, _line, {"x": "", "y": f"uncertainty = {stated}" if stated else ""})


def even_line(name: str, noise: float, is_stated: bool) -> Shape:
    def measure(generator: Generator, shared: np.ndarray, count: int) -> Columns:
        x = np.linspace(1, 10, count)
        return {"x": x, "y": generator.normal(1 + 2 * x, noise)}

    return Shape(name, 12, measure, {"x": "", "y": f"uncertainty = {noise}" if is_stated else ""})


def _means_of_three() -> Shape:
    """Each point is the mean of three readings, whose scatter gives its uncertainty."""

    def measure(generator: Generator, shared: np.ndarray, count: int) -> Columns:
        x = np.linspace(1, 10, count)
        readings = generator.normal(1 + 2 * x[:, None], 0.5, (count, 3))
        return {"x": x, "y": readings.mean(axis=1), "about": readings - readings.mean(axis=1, keepdims=True)}

    def as_file(readings: Columns) -> Columns:
        run, repeat = np.divmod(np.arange(readings["about"].size), 3)
        reading = (readings["y"][:, None] + readings["about"]).ravel()
        return {"run": run, "repeat": repeat, "x": readings["x"][run], "reading": reading}

    rest = (
        'key = ["run", "repeat"]\n[tables.points]\nsummarises = "data"\n'
        'reductions = [{ summary = "mean", of = "reading", column = "y" }]\n'
    )
    columns = {"run": "text = true", "repeat": "", "x": "", "reading": ""}
    study = 'data = "*/points"\n' + LINE
    return Shape("Means of three readings", 8, measure, columns, study, rest, as_file=as_file)


def _three_decades() -> Shape:
    def measure(generator: Generator, shared: np.ndarray, count: int) -> Columns:
        x = np.geomspace(1, 1000, count)
        return {"x": x, "y": 2 * x * (1 + 0.03 * shared[0]) * generator.normal(1, 0.01, count)}

    columns = {"x": "", "y": "relative_uncertainty = 0.01, relative_systematic_uncertainty = 0.03"}
    name = "Three decades with a gain error"
    return Shape(
        name,
        12,
        measure,
        columns,
        SLOPE,
        has_shared_errors=True,
        true=lambda readings: 2 * readings["x"],
        is_relative=True,
    )


def _precise_after_rough(name: str, is_stated: bool) -> Shape:
    """Both campaigns are fitted together, and a new test is as likely to be rough as precise."""
    return replace(even_line(name, 0.5, is_stated), second=even_line("", 0.05, is_stated))


def _by_least_squares(shape: Shape) -> Shape:
    return replace(shape, name=f"{shape.name}, plain least squares", study="offsets = false\n" + shape.study)


def _wandering_trace(generator: Generator, shared: np.ndarray, count: int) -> Columns:
    x = np.linspace(1, 10, count)
    return {"x": x, "y": 1 + 2 * x + wandering(generator, (count,), 10)}


MEANS_OF_THREE = _means_of_three()
THREE_DECADES = _three_decades()
SHAPES = [
    _plain("Noise stated, 12 rows", 12, 0.5),
    _plain("Noise stated, 5 rows", 5, 0.5),
    _plain("Noise stated, 50 rows", 50, 0.5),
    _plain("Noise unstated, 12 rows", 12, None),
    _plain("Noise unstated, 5 rows", 5, None),
    _plain("Noise unstated, 50 rows", 50, None),
    _plain("Noise twice what is stated, 12 rows", 12, 0.25),
    Shape(
        "± 5 % in each cell",
        12,
        _five_percent,
        {"x": "", "y": ""},
        SLOPE,
        as_file=_in_cells,
        true=_twice,
        is_relative=True,
    ),
    _slab_shape("One shared error, direct", 0, False),
    _slab_shape("One shared error, through a reduction", 0, True),
    _slab_shape("Two shared errors, direct", 0.5, False),
    _slab_shape("Two shared errors, through a reduction", 0.5, True),
    Shape(
        "A meter's gain and offset",
        12,
        _meter,
        {
            "x": "",
            "y": "uncertainty = 0.1, systematic_uncertainty = 0.3, relative_systematic_uncertainty = 0.02",
        },
        SLOPE,
        has_shared_errors=True,
        true=_twice,
    ),
    Shape("Noisy inputs", 12, _noisy_input, {"x": "uncertainty = 0.4", "y": "uncertainty = 0.5"}),
    Shape("Noisy inputs, the output's noise unstated", 12, _noisy_input, {"x": "uncertainty = 0.4", "y": ""}),
    _groups(3),
    _groups(10),
    _logs("Means of 6 wandering logs", 6, "mean", 20),
    _logs("Mean of one wandering log", 1, "mean", 20),
    _logs("Mean of one log that wanders over a tenth of its length", 1, "mean", 60),
    _logs("Slope of one wandering log", 1, "slope", 20),
    Shape(
        "Frost chamber: two outputs, noisy inputs, a shared thickness",
        10,
        _frost,
        {
            "air_temperature": 'unit = "K", uncertainty = 0.5',
            "relative_humidity": 'unit = "1", uncertainty = 0.02',
            "surface_temperature": 'unit = "K", uncertainty = 1.5',
            "frost_mass_rate": 'unit = "kg/(m^2*s)", relative_uncertainty = 0.12',
        },
        'model = "frost.heat_balance"\nfit.mass_transfer_factor = { min = 0.2, max = 3 }\n',
        '[tables.data.constants]\nfoam_thickness = "12.7 ± 0.4 mm"\n',
        "mass_transfer_factor",
        0.9,
        ("air_temperature", "relative_humidity", "foam_thickness"),
        "frost_mass_rate",
        has_shared_errors=True,
        true=_frost_rate,
        is_relative=True,
    ),
]
# All the shapes whose intervals are counted. A shape's place sets its seeds, so a new one goes at the end.
INTERVAL_SHAPES = [
    *SHAPES,
    MEANS_OF_THREE,
    THREE_DECADES,
    _precise_after_rough("A precise campaign after a rough one", True),
    _precise_after_rough("A precise campaign after a rough one, noise unstated", False),
    _by_least_squares(_groups(3)),
    _by_least_squares(_groups(10)),
    _by_least_squares(Shape("A wandering trace with no key", 300, _wandering_trace, {"x": "", "y": ""})),
]
