"""Store and check a synthetic log of 8 channels, beside Polars doing the same conversion and range checks.

cryoval also looks for gaps, spikes and stuck sensors, and keeps each value's text, rounding and uncertainty.
"""

import sys
import tempfile
from pathlib import Path

from timing import CRYOVAL, cost, target

CHANNELS = [f"t{number}" for number in range(1, 9)]
KINDS = ("tidy", "untidy", "stamped")
STEP = 250_000


def write_log(root: Path, rows: int, kind: str) -> None:
    """An untidy log has a dropped reading and a spike in every 250,000 rows, and one comment halfway.

    A stamped one has dates and times in place of seconds.
    """
    import numpy as np
    import pyarrow as pa
    import pyarrow.csv

    folder, generator = root / "raw_data" / "rig", np.random.default_rng(1)
    folder.mkdir(parents=True)
    untidy, clock = kind == "untidy", "timestamp = true" if kind == "stamped" else 'unit = "s"'
    with (folder / "log.csv").open("wb") as stream:
        stream.write(",".join(["time", *CHANNELS]).encode() + b"\n")
        for start in range(0, rows, STEP):
            time = np.arange(start, start + STEP) / 10
            columns = {"time": pa.array(time).cast(pa.decimal128(12, 1))}
            if kind == "stamped":
                columns["time"] = pa.array(
                    np.datetime64("2024-03-14", "ms") + 100 * np.arange(start, start + STEP)
                )
            for number, name in enumerate(CHANNELS):
                values = 80 + 25 * number + 5 * np.sin(time / 5000) + generator.normal(0, 0.05, STEP)
                dropped = np.zeros(STEP, dtype=bool)
                if untidy and number == start // STEP % 8:
                    dropped[STEP // 3], values[STEP // 2] = True, values[STEP // 2] + 20
                columns[name] = pa.array(values, mask=dropped).cast(pa.decimal128(12, 3))
            stream.write(b"# dewar refilled\n" * (untidy and start == rows // 2))
            pyarrow.csv.write_csv(pa.table(columns), stream, pyarrow.csv.WriteOptions(include_header=False))
    mapped = "".join(f'{name} = {{ from = "{name}", unit = "K", uncertainty = 0.1 }}\n' for name in CHANNELS)
    (folder / "campaign.toml").write_text(
        'evidence = "synthetic"\n[tables.log]\nfile = "log.csv"\nschema = "log"\nkey = "time"\n'
        f'[tables.log.columns]\ntime = {{ from = "time", {clock} }}\n{mapped}'
    )
    (root / "schemas").mkdir()
    (root / "schemas" / "log.toml").write_text(
        '[quantities]\ntime = { unit = "s", min = 0, required = true }\n'
        + "".join(f'{name} = {{ unit = "K", min = 20, max = 400, required = true }}\n' for name in CHANNELS)
    )


def baseline(root: Path, kind: str) -> None:
    import polars as pl

    frame = pl.scan_csv(root / "raw_data/rig/log.csv", comment_prefix="#", try_parse_dates=kind == "stamped")
    if kind == "stamped":
        frame = frame.with_columns((pl.col("time") - pl.col("time").first()).dt.total_milliseconds() / 1000)
    frame.sink_parquet(root / "baseline.parquet")
    faults = [(pl.col(name).is_null() | ~pl.col(name).is_between(20, 400)).sum() for name in CHANNELS]
    pl.scan_parquet(root / "baseline.parquet").select((pl.col("time") < 0).sum(), *faults).collect()


def main() -> None:
    found, sizes = {}, {}
    for rows, kind in ((10**6, "tidy"), *((10**7, kind) for kind in KINDS)):
        with tempfile.TemporaryDirectory() as root:
            # In a process of its own, since a child's peak memory starts from its parent's.
            cost(sys.executable, __file__, "write", root, rows, kind)
            plain = cost(sys.executable, __file__, "baseline", root, kind)
            ours = cost(*CRYOVAL, "check", "-w", root, status=int(kind == "untidy"))
            files = ("results/tables/rig/log.parquet", "baseline.parquet")
            sizes[kind] = size, plain_size = [(Path(root) / file).stat().st_size / 2**20 for file in files]
        found[rows, kind] = ours, plain
        print(
            f"{rows:>10,} {kind:7} rows: cryoval {ours}, {size:.0f} MiB file; Polars {plain}, {plain_size:.0f} MiB",
            flush=True,
        )
    tidy, plain = found[10**7, "tidy"]
    time, size = tidy.seconds / plain.seconds, sizes["tidy"][0] / sizes["tidy"][1]
    target("2.5 times Polars' time", f"{time:.2f}", time <= 2.5)
    target("1.5 times its file", f"{size:.2f}", size <= 1.5)
    growth = tidy.mebibytes / found[10**6, "tidy"][0].mebibytes
    target(
        "memory flat from 1 to 10 million rows, and under 500 MiB",
        f"×{growth:.2f}",
        growth <= 1.1 and tidy.mebibytes < 500,
    )
    for kind in KINDS[1:]:
        time = found[10**7, kind][0].seconds / tidy.seconds
        target(f"the {kind} log within 1.5 times the tidy one", f"{time:.2f}", time <= 1.5)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", root, rows, kind]:
            write_log(Path(root), int(rows), kind)
        case ["baseline", root, kind]:
            baseline(Path(root), kind)
        case _:
            main()
