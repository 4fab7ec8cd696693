"""The demo from cold, and the commands that must answer at once, beside what Python takes to start."""

import sys
import tempfile
from pathlib import Path

from timing import CRYOVAL, Cost, cost, target

START_OF_SERVER = (
    "import cryoval, time; start = time.monotonic(); from prefect import get_client\n"
    "get_client(sync_client=True); open('seconds', 'w').write(str(time.monotonic() - start))"
)
CONDITIONS = ("air_temperature=50 degF", "relative_humidity=90 %", "foam_thickness=0.9 in")


def quickest(*command: object) -> Cost:
    return min((cost(*command) for _ in range(5)), key=lambda found: found.seconds)


def cold_demo(root: Path, *options: str) -> Cost:
    """With no results, no Prefect database, no compiled kernels and no font list."""
    caches = {
        name: str(root / "cache" / name) for name in ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "MPLCONFIGDIR")
    }
    return cost(*CRYOVAL, "demo", root / "demo", *options, PREFECT_API_URL="", **caches)


def edit_and_run(root: Path) -> None:
    """The baseline is --direct, plus the import of Prefect and the start of its temporary server."""
    study, home = next((root / "demo/models").rglob("frost-density.toml")), str(root / "cache/XDG_CACHE_HOME")

    def edited(*options: str) -> float:
        study.write_text(
            study.read_text(encoding="utf-8").replace('title = "', 'title = "x', 1), encoding="utf-8"
        )
        return cost(
            *CRYOVAL, "run", "-w", root / "demo", *options, XDG_CACHE_HOME=home, PREFECT_API_URL=""
        ).seconds

    recorded, direct = (min(edited(*options) for _ in range(3)) for options in ((), ("--direct",)))
    starts = []
    for _ in range(4):  # the first also makes the database
        settings = {
            "PREFECT_HOME": str(root / "prefect"),
            "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
        }
        cost(
            sys.executable,
            "-c",
            START_OF_SERVER.replace("'seconds'", repr(str(root / "seconds"))),
            **settings,
        )
        starts.append(float((root / "seconds").read_text()))
    figure = f"{recorded:.1f} s; {direct:.1f} s with --direct; the server starts in {min(starts):.1f} s"
    target(
        "an edit and a run, within --direct and a server's start", figure, recorded <= direct + min(starts)
    )


def main(root: Path) -> None:
    direct, recorded = cold_demo(root / "direct", "--direct"), cold_demo(root)
    print(f"demo: {recorded}; with no Prefect server: {direct}")
    target("demo from cold, under 120 s", f"{recorded.seconds:.0f} s", recorded.seconds < 120)

    edit_and_run(root)

    for code in ("pass", "import pandas, lmfit"):
        print(f"python -c '{code}': {quickest(sys.executable, '-c', code).seconds:.2f} s")
    predict = ("predict", "frost.heat_balance", "-w", root / "demo", *CONDITIONS)
    for name, command, limit in (
        ("--help", ("--help",), 0.5),
        ("run with nothing changed", ("run", "-w", root / "demo"), 2),
        ("predict with published constants", predict, 1.5),
        ("predict with a study's intervals", (*predict, "--study", "frost-mass-transfer"), 1.5),
    ):
        seconds = quickest(*CRYOVAL, *command).seconds
        target(f"{name}, under {limit} s", f"{seconds:.2f} s", seconds < limit)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
