"""How often 95 % intervals hold the truth, on synthetic campaigns that go through manifests, `fit` and `predict`.

The constant is held against its true value. The prediction is held against new measurements: each by a rig with
shared errors of its own, and then by the rig of the campaign.
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import cryoval
import numpy as np
from coverage_shapes import INTERVAL_SHAPES, Columns, Shape

NEW_TESTS = 48


def write_workspace(root: Path, shape: Shape, readings: Columns, campaign: str = "lab") -> None:
    columns = shape.as_file(readings)
    if "run" in columns:  # or two campaigns would have their groups in common
        columns = columns | {"run": np.char.add(campaign, columns["run"].astype(str))}
    rows = zip(*(columns[name].tolist() for name in shape.columns), strict=True)
    keys = [
        f'columns.{name} = {{ from = "{name}"{more and ", " + more} }}'
        for name, more in shape.columns.items()
    ]
    files = {
        f"raw_data/{campaign}/data.csv": [
            ",".join(shape.columns),
            *(",".join(map(str, row)) for row in rows),
        ],
        f"raw_data/{campaign}/campaign.toml": [
            'evidence = "synthetic"',
            "[tables.data]",
            'file = "data.csv"',
            *keys,
            shape.rest,
        ],
        "models/s.toml": ["starts = 1", "" if "data = " in shape.study else 'data = "*/data"', shape.study],
    }
    for name, lines in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def share_held(root: Path, shape: Shape, new: Columns, same_rig: bool) -> float:
    conditions = {name: new[name] for name in shape.inputs}
    found = cryoval.predict("s", conditions, study="s", same_rig=same_rig, workspace=root).outputs[
        shape.output
    ]
    low, high = np.array(found.interval, dtype=float).T
    return float(np.mean((low <= new[shape.output]) & (new[shape.output] <= high)))


def trial(number: int, seed: tuple[int, ...]) -> tuple[float, float, float]:
    """Whether the constant's interval holds, and the shares of new measurements that the prediction's holds."""
    shape, generator = INTERVAL_SHAPES[number], np.random.default_rng(seed)
    rig, others = generator.normal(size=(2, 1)), generator.normal(size=(2, NEW_TESTS))
    with tempfile.TemporaryDirectory() as folder:
        write_workspace(root := Path(folder), shape, shape.measure(generator, rig, shape.tests))
        if second := shape.second:
            write_workspace(root, second, second.measure(generator, rig, second.tests), "second")
        low, high = cryoval.fit(workspace=root, quick=True)["s"].parameters[shape.constant].interval
        elsewhere = share_held(root, shape, shape.measure(generator, others, NEW_TESTS), False)
        if second:
            elsewhere = (
                elsewhere + share_held(root, second, second.measure(generator, others, NEW_TESTS), False)
            ) / 2
        here = np.nan
        if shape.has_shared_errors:
            here = share_held(root, shape, shape.measure(generator, rig, NEW_TESTS), True)
    return float(low <= shape.truth <= high), elsewhere, here


def shown(percent: float) -> str:
    if np.isnan(percent):
        return ""
    return f"{percent:.1f} %" if 93 <= round(percent, 1) <= 97 else f"**{percent:.1f} %**"


def add_choices(parser: argparse.ArgumentParser, campaigns: int) -> None:
    parser.add_argument("--campaigns", type=int, default=campaigns, help="The number for each shape.")
    parser.add_argument("--seed", type=int, default=1983)
    parser.add_argument("--only", action="append", help="Shapes with this in their name. Repeatable.")
    parser.add_argument("--workers", type=int, help="The number of processes. By default, one for each core.")


def is_chosen(name: str, options: argparse.Namespace) -> bool:
    return any(text.lower() in name.lower() for text in options.only or [""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_choices(parser, campaigns=1000)
    options = parser.parse_args()
    count = options.campaigns
    print(
        f"{count} synthetic campaigns a shape. A constant's figure is uncertain by {21.8 / count**0.5:.1f} (1 σ).\n"
    )
    print("| Shape | Constant | `predict` | `--same-rig` |\n|---|---|---|---|")
    with ProcessPoolExecutor(options.workers) as pool:
        for number, shape in enumerate(INTERVAL_SHAPES):
            if is_chosen(shape.name, options):
                seeds = [(options.seed, number, index) for index in range(count)]
                held = 100 * np.mean(list(pool.map(trial, [number] * count, seeds, chunksize=10)), axis=0)
                print(f"| {shape.name} | {' | '.join(map(shown, held))} |", flush=True)


if __name__ == "__main__":
    main()
