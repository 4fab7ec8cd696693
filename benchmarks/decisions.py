"""How often the gate, the verdict and the validity are right, on synthetic campaigns that go through manifests."""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import cryoval
import numpy as np
from coverage_shapes import MEANS_OF_THREE, SHAPES, THREE_DECADES, Columns, Shape, even_line
from cryoval.pipeline import steps
from cryoval.pipeline.accept.blind import examine
from cryoval.pipeline.accept.history import latest
from cryoval.pipeline.accept.recognise import recognise
from cryoval.pipeline.fit.solver.estimate import refit
from cryoval.pipeline.score.records import Score
from cryoval.pipeline.workspace.workspace import Workspace
from interval_coverage import add_choices, is_chosen, write_workspace
from numpy.random import Generator

SHIFT = 4  # standard deviations
PILOTS = 400
FEW_FOLDS = "folds = 3\n"  # holding out each row in turn would take most of the time
FALSE_ALARMS = 5  # percent, at most
CAUGHT = 90  # percent, at least


def _power_law(name: str, noise: float) -> Shape:
    def measure(generator: Generator, shared: np.ndarray, count: int) -> Columns:
        x = np.linspace(1, 10, count)
        return {"x": x, "y": generator.normal(2 * x**1.3, noise)}

    study = 'formula = "a * x**b"\noutput = "y"\nfit = { a = { start = 1 }, b = { start = 1 } }\n'
    columns = {"x": "", "y": f"uncertainty = {noise}"}
    return Shape(name, 12, measure, columns, study, true=lambda readings: 2 * readings["x"] ** 1.3)


# The shape of the accepted campaign, and that of the one which follows it.
PAIRS = [(shape, shape) for shape in (*SHAPES, MEANS_OF_THREE, THREE_DECADES)] + [
    (even_line("A precise campaign after a rough one", 0.5, True), even_line("", 0.05, True)),
    (
        even_line("A precise campaign after a rough one, noise unstated", 0.5, False),
        even_line("", 0.05, False),
    ),
    (_power_law("A precise campaign after a rough one, a power law", 2), _power_law("", 0.02)),
]


def _spreads(first: Shape, second: Shape) -> np.ndarray:
    """The standard deviations by which a test of the second campaign, and its mean, differ from the first's mean."""
    generator = np.random.default_rng(0)

    def errors(shape: Shape) -> np.ndarray:
        pilots = (shape.measure(generator, generator.normal(size=(2, 1)), shape.tests) for _ in range(PILOTS))
        return np.array([shape.error(readings) for readings in pilots])

    new, old = errors(second), errors(first)
    return np.sqrt(np.array([new.var(), new.mean(axis=1).var()]) + old.mean(axis=1).var())


def _is_contradicted(root: Path) -> bool:
    """Whether the test of the new data fails. That alone fails the gate, and it needs no held-out score."""
    workspace = Workspace(root)
    data, setup = steps.set_up_study(workspace, "s")
    accepted = latest(workspace.accepted_path("s"))
    current = refit(
        setup.problem, np.array([constant.value for constant in accepted.parameters.values()])
    ).theta
    return bool(examine(data, setup, accepted, recognise(data, setup, accepted), current).blind.contradiction)


def gate(number: int, seed: tuple[int, ...], shifts: np.ndarray) -> list[bool]:
    """Whether the gate fails a second campaign that agrees with the accepted one, and that campaign shifted."""
    generator = np.random.default_rng(seed)
    earlier, later = (replace(shape, study=FEW_FOLDS + shape.study) for shape in PAIRS[number])
    first, second = (
        shape.measure(generator, generator.normal(size=(2, 1)), shape.tests) for shape in (earlier, later)
    )
    with tempfile.TemporaryDirectory() as folder:
        write_workspace(root := Path(folder), earlier, first)
        cryoval.accept("s", force=True, workspace=root)
        write_workspace(root, later, second, "second")
        failed = [cryoval.diff(workspace=root)["s"].fails]
        for shift in shifts * generator.choice((-1, 1)):
            write_workspace(root, later, later.shifted(second, shift), "second")
            failed.append(_is_contradicted(root))
    return failed


def _scored(readings: Columns, y: str, study: str) -> Score:
    shape = Shape("", len(readings["x"]), lambda *_: readings, {"x": "", "y": y}, f'output = "y"\n{study}')
    if y == OF_THREE:
        shape = replace(MEANS_OF_THREE, study=f'data = "*/points"\n{shape.study}')
    with tempfile.TemporaryDirectory() as folder:
        write_workspace(Path(folder), shape, readings)
        return cryoval.score(workspace=folder)["s"]


FITTED = 'formula = "b*x"\nfit.b = { published = 2 }'
FIXED = 'formula = "2*x"'
NOISY, GAINED = (
    "relative_uncertainty = 0.02",
    "relative_uncertainty = 0.02, relative_systematic_uncertainty = 0.05",
)
OF_THREE = "nothing: each point is the mean of three readings"
# With noise of 2 %, a right model's MAPE is 2 √(2/π) = 1.596 %.
JUST_OVER, BIASED = "outputs.y.limits.mape = 1.58", "outputs.y.limits.mape = 4.7"
CASES = {
    # The tests, the true constant, the shared gain, what is stated, the study, and the outcome that is counted.
    "3 points, 10 % off the published constant": (3, 2.2, 0, NOISY, FITTED, "better than published"),
    "The same, with no noise stated": (3, 2.2, 0, "", FITTED, "better than published"),
    "3 points, the published constant right": (3, 2, 0, NOISY, FITTED, "better than published"),
    "The same, with no noise stated ": (3, 2, 0, "", FITTED, "better than published"),
    "10 points, the published constant right, a shared gain of 5 %": (
        10,
        2,
        0.05,
        GAINED,
        FITTED,
        "better than published",
    ),
    "A model just over its limit by its scatter, 3 points": (
        3,
        2,
        0,
        NOISY,
        f"{FIXED}\n{JUST_OVER}",
        "meets",
    ),
    "The same, 6 points": (6, 2, 0, NOISY, f"{FIXED}\n{JUST_OVER}", "meets"),
    "The same, 20 points": (20, 2, 0, NOISY, f"{FIXED}\n{JUST_OVER}", "meets"),
    "The same, 6 points, fitted": (6, 2, 0, "", f"{FITTED}\n{JUST_OVER}", "meets"),
    "A model just over its limit by its bias, 10 points, a shared gain of 5 %": (
        10,
        2.1,
        0.05,
        GAINED,
        f"{FIXED}\n{BIASED}",
        "meets",
    ),
    "A right model, 8 points, a shared gain of 5 %": (8, 2, 0.05, GAINED, FIXED, "disagrees"),
    "A right model, 8 points, fitted": (8, 2, 0, NOISY, FITTED, "disagrees"),
    "A model 3 % off, 8 points": (8, 2.06, 0, NOISY, FIXED, "disagrees"),
    "A right model, 8 means of three readings": (8, 2, 0, OF_THREE, FIXED, "disagrees"),
    "A right model, 8 means of three readings, fitted": (8, 2, 0, OF_THREE, FITTED, "disagrees"),
    "A model 3 % off, 8 means of three readings": (8, 2.06, 0, OF_THREE, FIXED, "disagrees"),
}


def case(name: str, seed: tuple[int, ...]) -> bool:
    (tests, true, gain, stated, study, outcome), generator = CASES[name], np.random.default_rng(seed)
    x = np.linspace(5, 10, tests)
    noise = generator.normal(1, 0.02, (tests, 3 if stated == OF_THREE else 1))
    readings = true * x[:, None] * noise * generator.normal(1, gain)
    y = readings.mean(axis=1)
    score = _scored(
        {"x": x, "y": y} | ({"about": readings - y[:, None]} if stated == OF_THREE else {}), stated, study
    )
    return outcome in (score.verdict, score.validity)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("gate", "scores"))
    add_choices(parser, campaigns=100)
    options = parser.parse_args()
    count = options.campaigns
    with ProcessPoolExecutor(options.workers) as pool:
        if options.what == "scores":
            print("| Campaign | Is called | In |\n|---|---|---|")
            for number, name in ((n, name) for n, name in enumerate(CASES) if is_chosen(name, options)):
                seeds = [(options.seed, number, index) for index in range(count)]
                share = 100 * np.mean(list(pool.map(case, [name] * count, seeds, chunksize=10)))
                print(f"| {name.strip()} | `{CASES[name][-1]}` | {share:.1f} % |", flush=True)
            return
        print("| Shape | Campaigns | False alarms | 4 σ of a test | 4 σ of the mean |\n|---|---|---|---|---|")
        for number, (first, second) in enumerate(PAIRS):
            if not is_chosen(first.name, options):
                continue
            seeds = [(options.seed, number, index) for index in range(count)]
            shifts = [SHIFT * _spreads(first, second)] * count
            shares = 100 * np.mean(list(pool.map(gate, [number] * count, seeds, shifts, chunksize=5)), axis=0)
            is_miss = [shares[0] > FALSE_ALARMS, *(shares[1:] < CAUGHT)]
            cells = [
                f"{'**' * miss}{x:.0f} %{'**' * miss}"
                for x, miss in zip(shares, map(bool, is_miss), strict=True)
            ]
            print(f"| {first.name} | {count} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
