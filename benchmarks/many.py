"""Synthetic logs that are large in other ways: 500 channels, a folder of 1,000, and steady points from a long one."""

import sys
import tempfile
from pathlib import Path

from timing import CRYOVAL, Cost, cost, target


def write(folder: Path, name: str, rows: int, channels: int, steps: int = 0) -> None:
    """Noisy temperatures, which settle after each of the `steps`."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.csv

    generator, time = np.random.default_rng(rows + len(name)), np.arange(rows)
    step, share = np.divmod(time * steps / rows, 1)
    level = 100 + 10 * (step - np.exp(-30 * share))
    columns = {"time": pa.array(time)} | {
        f"t{n}": pa.array(level + n / 10 + generator.normal(0, 0.05, rows)).cast(pa.decimal128(12, 3))
        for n in range(channels)
    }
    folder.mkdir(parents=True, exist_ok=True)
    pyarrow.csv.write_csv(pa.table(columns), folder / name)


def campaign(root: str, files: int, rows: int, channels: int, steps: int = 0) -> None:
    folder = Path(root) / "raw_data/rig"
    for name in (name for n in range(files) if not (folder / (name := f"log-{n}.csv")).exists()):
        write(folder, name, rows, channels, steps)
    source = 'file = "log-0.csv"\nkey = "time"'
    if files > 1:
        source = 'files = "log-{run}.csv"\nkey = ["run", "time"]\ncolumns.run = { from = "{run}" }'
    lines = ['evidence = "synthetic"', "[tables.log]", source, 'columns.time = { from = "time", unit = "s" }']
    lines += [f'columns.t{n} = {{ from = "t{n}", unit = "K", uncertainty = 0.1 }}' for n in range(channels)]
    lines += ["[tables.points]", 'summarises = "log"', "steady = {}"] * bool(steps)
    (folder / "campaign.toml").write_text("\n".join(lines))


def checked(root: str, *shape: int) -> Cost:
    cost(
        sys.executable, __file__, root, *shape
    )  # apart, since a child's peak memory starts from its parent's
    found = cost(*CRYOVAL, "check", "-w", root)
    print(f"files, rows, channels and steps {shape}: {found}", flush=True)
    return found


def fresh(*shape: int) -> Cost:
    with tempfile.TemporaryDirectory() as root:
        return checked(root, *shape)


def main() -> None:
    narrow, wide = (fresh(1, 2000, channels).seconds for channels in (125, 500))
    target(
        "500 channels in 10 s, and linear",
        f"{wide:.1f} s, ×{wide / narrow:.1f} of 125",
        wide < min(10, 4 * narrow),
    )
    with tempfile.TemporaryDirectory() as root:
        few, many = fresh(250, 200, 4).seconds, checked(root, 1000, 200, 4).seconds
        parts = {path: path.stat().st_mtime_ns for path in Path(root).glob("results/parts/*/*/*")}
        checked(root, 1001, 200, 4)
        read = sum(
            parts.get(path) != path.stat().st_mtime_ns for path in Path(root).glob("results/parts/*/*/*")
        )
    target("a folder is linear", f"×{many / few:.1f} for four times the logs", many < 4.4 * few)
    target("only the new file is read", f"{read} read", read == 1)
    short, long = (fresh(1, rows, 4, 10).mebibytes for rows in (10**6, 10**7))
    target(
        "steady points with flat memory", f"×{long / short:.2f} from 1 to 10 million rows", long < 1.1 * short
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        campaign(sys.argv[1], *map(int, sys.argv[2:]))
    else:
        main()
