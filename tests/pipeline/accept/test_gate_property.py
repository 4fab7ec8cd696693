"""However the tables are rearranged, the gate sees the same new rows. Data are synthetic."""

import shutil

import cryoval
import numpy as np
from helpers import write

TRIALS = 20
OLD, NEW = 24, 6  # rows
STUDY = """
data = "*/*"
formula = "bath + r * power"
output = "temperature"
fit = { r = { per = "specimen", start = 1 }, bath = { start = 280, unit = "K" } }
starts = 1
folds = 3
"""
# Each unit's value is so many times that in SI, plus so much.
POWERS = {"W": 1, "mW": 1000, "Btu/h": 3600 / 1055.05585262}
TEMPERATURES = {"K": (1, 0), "degC": (1, -273.15), "degF": (1.8, -459.67)}


def table(root, ref, rows, keys, power="W", temperature="K", digits=12):
    campaign, name = ref.split("/")
    factor, zero = TEMPERATURES[temperature]
    lines = [
        f"{key},{specimen},{x * POWERS[power]:.{digits}g},{y * factor + zero:.{digits}g}"
        for key, (specimen, x, y) in zip(keys, rows, strict=True)
    ]
    manifest = f"""
        evidence = "synthetic"
        [tables.{name}]
        file = "{name}.csv"
        key = "run"
        columns.run = {{ from = "run" }}
        columns.specimen = {{ from = "specimen", text = true }}
        columns.power = {{ from = "power", unit = "{power}" }}
        columns.temperature = {{ from = "temperature", unit = "{temperature}", uncertainty = "0.05 K" }}
    """
    text = "\n".join(["run,specimen,power,temperature", *lines])
    write(root, {f"raw_data/{campaign}/campaign.toml": manifest, f"raw_data/{campaign}/{name}.csv": text})


def rearranged(root, rows, generator):
    """The gate, once the rows are reordered, split, relabelled, renamed, and written in other units."""
    shutil.rmtree(root / "raw_data")
    names = {"A": str(generator.choice(["A", "foam 1"])), "B": str(generator.choice(["B", "foam 2"]))}
    rows = [(names[rows[i][0]], *rows[i][1:]) for i in generator.permutation(len(rows))]
    ends = [0, *generator.choice(np.arange(1, len(rows)), generator.integers(2)), len(rows)]
    for campaign, start, end in zip(generator.permutation(["rig", "b", "c"]), ends, ends[1:], strict=False):
        table(
            root,
            f"{campaign}/{generator.choice(['runs', 'tests'])}",
            rows[start:end],
            generator.permutation(100)[: end - start],
            generator.choice(list(POWERS)),
            generator.choice(list(TEMPERATURES)),
            generator.choice([6, 12]),
        )
    return cryoval.diff(workspace=root)["s"]


def test_contradicting_data_never_pass_and_consistent_data_seldom_fail(tmp_path):
    """The contradiction is a step of five times the noise, which would be lost among the accepted rows."""
    generator, outcomes = np.random.default_rng(1983), []
    for trial in range(TRIALS):
        root = tmp_path / str(trial)
        specimen, power = np.resize(["A", "B"], OLD + NEW), generator.uniform(1, 10, OLD + NEW).round(2)
        temperature = generator.normal(280 + np.where(specimen == "A", 2, 3) * power, 0.05).round(3)
        rows = list(zip(specimen, power, temperature, strict=True))
        table(write(root, {"models/s.toml": STUDY}), "rig/runs", rows[:OLD], range(OLD))
        cryoval.accept("s", workspace=root)
        step = generator.choice([-0.25, 0.25])
        contradicted = rearranged(root, rows[:OLD] + [(s, x, y + step) for s, x, y in rows[OLD:]], generator)
        consistent = rearranged(root, rows, generator)
        assert (contradicted.gate, contradicted.new_rows, consistent.new_rows) == ("failed", NEW, NEW), trial
        outcomes.append(consistent.gate)
    assert outcomes.count("passed") >= TRIALS - TRIALS // 20
