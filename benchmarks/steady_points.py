"""How often the steady points of synthetic logs are found, and lie within their uncertainty. Through the public API.

Each shape is a folder of logs, in each of three kinds of noise. `python steady_points.py 20` takes 20 logs of each.
"""

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import cryoval
import numpy as np
import pandas as pd
from cryoval.pipeline.store.parquet import open_table
from scipy.signal import lfilter

LOGS = 40
INTERVAL = 10  # s between readings
START = 300  # K
# White and wandering noise in K, and the wander's memory in readings.
NOISES = {"white": (0.1, 0, 1), "wandering": (0.02, 0.05, 10), "slow wander": (0.01, 0.1, 40)}
MANIFEST = """
evidence = "synthetic"
[tables.logs]
files = "{run}.csv"
key = ["run", "time"]
columns.run.from = "{run}"
columns.time = { from = "time", unit = "s" }
columns.hot = { from = "hot", unit = "K" }
[tables.points]
summarises = "logs"
steady = { by_step = true }
"""


@dataclass(frozen=True)
class Shape:
    """The `rises` in K, the readings at each, and the time constant in readings.

    Each step may begin with a `ramp` of so many readings. `holes` and `spikes` are put in by lot. With `thinned`,
    only one reading in so many is logged from the fourth time constant of each step on. With `door`, the second
    half of the last plateau has an excursion of that many kelvins.
    """

    rises: tuple[float, ...]
    lengths: tuple[int, ...]
    lag: float
    ramp: int = 1
    holes: int = 0
    spikes: int = 0
    thinned: int = 1
    door: float = 0.0
    settles: bool = True

    @property
    def is_healthy(self) -> bool:
        return self.settles and not (self.holes or self.spikes or self.door)

    @property
    def edges(self) -> np.ndarray:
        """The time at which each step begins, and that at which the last ends."""
        return INTERVAL * np.cumsum([0, *self.lengths])


SHAPES = {
    "One step of 18 time constants": Shape((14,), (360,), 20),
    "One of 7": Shape((30,), (360,), 50),
    "Five steps, up and down": Shape((5, 10, 15, 10, 5), (300,) * 5, 20),
    "Three steps of only 60 readings": Shape((10, 20, 30), (60,) * 3, 6),
    "Lengths that differ 100 times": Shape((10, 20, 30, 40), (80, 80, 8000, 80), 5),
    "Steps that differ 100 times": Shape((200, 202, 204, 206), (400,) * 4, 10),
    "Ramps, each twice as long as its hold": Shape((20, 40, 60), (600,) * 3, 5, ramp=400),
    "Two logging rates": Shape((10, 20, 30), (1500,) * 3, 20, thinned=10),
    "Holes": Shape((10, 20, 30), (400,) * 3, 20, holes=3),
    "Spikes": Shape((10, 20, 30), (400,) * 3, 20, spikes=4),
    "An open door": Shape((10, 20), (600,) * 2, 15, door=-3),
    "One step of 3 time constants": Shape((30,), (360,), 120, settles=False),
}


def noise(generator: np.random.Generator, count: int, white: float, wander: float, memory: int) -> np.ndarray:
    keep = np.exp(-1 / memory)
    slow = lfilter([wander * np.sqrt(1 - keep**2)], [1, -keep], generator.normal(size=count + 8 * memory))
    return generator.normal(0, white, count) + np.asarray(slow)[-count:]


def log_of(shape: Shape, kind: tuple[float, float, int], generator: np.random.Generator) -> np.ndarray:
    """The time and the reading in each row."""
    since = np.concatenate([np.arange(length) for length in shape.lengths])
    before, after = (np.repeat(x, shape.lengths) for x in ((0, *shape.rises[:-1]), shape.rises))
    target = before + (after - before) * np.minimum((since + 1) / shape.ramp, 1)
    count, keep = len(target), np.exp(-1 / shape.lag)
    opened = count - int(generator.uniform(0.3, 0.5) * shape.lengths[-1])
    target[opened : opened + 10] += 2 * shape.door
    values = START + np.asarray(lfilter([0, 1 - keep], [1, -keep], target)) + noise(generator, count, *kind)
    for place in generator.integers(5, count - 5, shape.spikes):
        values[place : place + generator.integers(1, 3)] += generator.choice((-1, 1)) * generator.uniform(
            3, 50
        )
    is_logged = (since < 4 * shape.lag) | (since % shape.thinned == 0)
    for place in generator.integers(5, count - 60, shape.holes):
        is_logged[place : place + generator.integers(15, 55)] = False
    return np.column_stack([INTERVAL * np.arange(count), values])[is_logged]


def reduced(logs: list[np.ndarray], root: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The points of the runs r0, r1 …, and the findings about their windows."""
    (folder := root / "raw_data/c").mkdir(parents=True)
    (folder / "campaign.toml").write_text(MANIFEST)
    for run, rows in enumerate(logs):
        np.savetxt(folder / f"r{run}.csv", rows, "%.3f", ",", header="time,hot", comments="")
    points = cryoval.table("c/points", workspace=root)
    # `check` lists only the first few findings of a kind, and the stored table has them all.
    remarks = open_table(root / "results/tables/c/points.parquet").info.remarks
    findings = pd.DataFrame([x.model_dump() for x in remarks], columns=["check", "row", "message"])
    return points, findings.assign(run=[row.split()[0] for row in findings["row"]])


def measured(shape: Shape, kind: tuple[float, float, int], count: int) -> str:
    generator = np.random.default_rng(20261221)
    with tempfile.TemporaryDirectory() as root:
        try:
            points, findings = reduced([log_of(shape, kind, generator) for _ in range(count)], Path(root))
        except cryoval.InputError as error:
            assert "no run has a steady point" in str(error)
            return "0"
    steps = np.searchsorted(shape.edges, (points["window_start"] + points["window_end"]) / 2) - 1
    found = 100 * len(set(zip(points["run"], steps, strict=True))) / (count * len(shape.rises))
    if not shape.settles:
        return _marked(found, found > 0)
    errors = (points["hot"] - START - np.array(shape.rises)[steps]).abs()
    is_warned = points["_row"].isin(findings["row"][findings["check"] == "short_window"])
    within = 100 * ((errors < 2 * points["hot__u"]) | is_warned).mean()
    alarms = 100 * findings["run"].nunique() / count
    width = float(np.median(points["hot__u"]) / np.sqrt(np.mean(errors**2)))
    parts = [
        _marked(found, found < 90),
        _marked(within, within < 90),
        _marked(alarms, shape.is_healthy and alarms > 5),
    ]
    return " / ".join([*parts, f"{width:.1f}"])


def _marked(share: float, is_missed: bool) -> str:
    return f"**{share:.0f}**" if is_missed else f"{share:.0f}"


if __name__ == "__main__":
    logs = int(sys.argv[1]) if len(sys.argv) > 1 else LOGS
    print("Found % / within 2u % / logs with a finding % / u over the true error\n")
    print(f"| Log | {' | '.join(NOISES)} |\n|{'---|' * (len(NOISES) + 1)}")
    for name, shape in SHAPES.items():
        print(
            f"| {name} | {' | '.join(measured(shape, kind, logs) for kind in NOISES.values())} |", flush=True
        )
