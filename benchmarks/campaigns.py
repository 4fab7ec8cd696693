"""`cryoval run` on 20 and 200 synthetic campaigns, each with a study of its own, and again after one has changed."""

import tempfile
from pathlib import Path

import numpy as np
from timing import CRYOVAL, cost, target

MANIFEST = """evidence = "synthetic"
[tables.runs]
file = "runs.csv"
key = "run"
[tables.runs.columns]
run = { from = "run" }
drop = { from = "drop", unit = "delta_K", uncertainty = 0.2 }
flux = { from = "flux", unit = "W/m^2", relative_uncertainty = 0.03 }
"""
STUDY = 'data = "{name}/runs"\nformula = "c * drop**n"\noutput = "flux"\nfit.c.start = 1\nfit.n.start = 1\n'


def write_runs(root: Path, name: str, seed: int) -> None:
    generator = np.random.default_rng(seed)
    drop = generator.uniform(5, 60, 10)
    flux = 1.4 * drop**1.25 * generator.normal(1, 0.03, 10)
    rows = (f"{run},{x:.1f},{y:.2f}\n" for run, (x, y) in enumerate(zip(drop, flux, strict=True), 1))
    (root / "raw_data" / name / "runs.csv").write_text("run,drop,flux\n" + "".join(rows))


def workspace(root: Path, count: int) -> Path:
    (root / "models").mkdir(parents=True)
    for number in range(count):
        (folder := root / "raw_data" / (name := f"rig-{number}")).mkdir(parents=True)
        (folder / "campaign.toml").write_text(MANIFEST)
        (root / "models" / f"{name}.toml").write_text(STUDY.format(name=name))
        write_runs(root, name, number)
    return root


def written(root: Path) -> set[tuple[str, int]]:
    """Each table's and study's files, by its name, with the times at which they were written."""
    return {
        (path.parent.name, path.stat().st_mtime_ns)
        for kind in ("tables", "checks", "studies", "figures")
        for path in root.glob(f"results/{kind}/*/*")
    }


def main(folder: Path) -> None:
    def run(root: Path) -> float:
        return cost(
            *CRYOVAL, "run", "-w", root, XDG_CACHE_HOME=str(folder / "prefect"), PREFECT_API_URL=""
        ).seconds

    run(workspace(folder / "first", 1))  # makes Prefect's database
    one, few, many = (run(workspace(folder / str(count), count)) for count in (1, 20, 200))
    print(f"1, 20 and 200 campaigns: {one:.0f}, {few:.0f} and {many:.0f} s")
    print(f"each further one: {(few - one) / 19:.2f} s up to 20, and {(many - few) / 180:.2f} s up to 200")
    target("ten times the campaigns in ten times the time", f"×{many / few:.1f}", many <= 10 * few)

    before = written(root := folder / "200")
    write_runs(root, "rig-7", seed=1000)
    again, remade = run(root), {name for name, _ in written(root) - before}
    figure = f"{again:.0f} s, and remade {', '.join(sorted(remade))}"
    target("changing one of 200 reruns only it", figure, remade == {"rig-7"})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
