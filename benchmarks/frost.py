"""The frost study with 1,000 bootstrap fits, and a million predictions, beside plain scripts.

Both sides are timed warm in this process, with the data read and the libraries imported.
"""

import importlib.util
import logging
import shutil
import tempfile
from pathlib import Path

import cryoval
import numpy as np
import plain_frost
from cryoval.pipeline import steps
from cryoval.pipeline.workspace.workspace import Workspace
from timing import best_of, target

STUDY, RESAMPLES = "frost-mass-transfer", 1000


def study(root: Path) -> None:
    path = cryoval.init(root, examples=True) / "models" / "frost" / f"{STUDY}.toml"
    path.write_text(f"bootstrap = {RESAMPLES}\n" + path.read_text(encoding="utf-8"), encoding="utf-8")
    workspace = Workspace(root)
    problem = steps.set_up_study(workspace, STUDY)[1].problem
    given = problem.arguments
    measured = {
        target.name: column for target, column in zip(problem.targets, problem.measured.T, strict=True)
    }
    from_dew_point = [
        plain_frost.over_water(dew) / plain_frost.over_water(air)
        for dew, air in zip(given["dew_point"], given["air_temperature"], strict=True)
    ]
    humidity = np.where(np.isnan(given["relative_humidity"]), from_dew_point, given["relative_humidity"])
    columns = (given["air_temperature"], humidity, given["foam_thickness"])
    tests = np.column_stack([*columns, measured["surface_temperature"], measured["frost_mass_rate"]])

    def ours() -> object:
        shutil.rmtree(root / "results" / "studies", ignore_errors=True)
        factor = steps.fit_study(workspace, STUDY).parameters["mass_transfer_factor"]
        steps.score_study(workspace, STUDY)
        return factor.value, factor.intervals["bootstrap"]

    rivals = {"plain lmfit": plain_frost.by_lmfit}
    if importlib.util.find_spec("pypesto"):
        logging.disable(logging.WARNING)
        rivals["pyPESTO"] = plain_frost.by_pypesto
    timed = {"cryoval": best_of(3, ours)}
    for name, fit in rivals.items():
        fit(tests, 1.0)
        timed[name] = best_of(3, lambda fit=fit: plain_frost.study(fit, tests, RESAMPLES))
    for name, (seconds, (factor, (low, high), *_)) in timed.items():
        print(f"{name:12} {seconds:6.2f} s: factor {factor:.3f}, bootstrap {low:.3f} to {high:.3f}")
    ratio = timed["plain lmfit"][0] / timed["cryoval"][0]
    target("frost study, 5 times faster than plain lmfit", f"×{ratio:.1f}", ratio >= 5)


def million() -> None:
    generator, count = np.random.default_rng(1), 10**6
    names = ("air_temperature", "relative_humidity", "foam_thickness")
    given = dict(
        zip(names, generator.uniform((275, 0.3, 0.008), (287, 1, 0.013), (count, 3)).T.copy(), strict=True)
    )
    points = list(zip(*(column.tolist() for column in given.values()), strict=True))
    plain, expected = best_of(1, lambda: [plain_frost.frost(*point) for point in points])
    ours, found = best_of(3, lambda: cryoval.predict("frost.heat_balance", given))
    gap = np.abs(found.outputs["surface_temperature"].value - np.array(expected)[:, 0]).max()
    print(f"a million conditions: root-finder {plain:.1f} s, predict {ours:.2f} s")
    print(f"their surface temperatures differ by {gap:.0e} K at most")
    target("a million conditions, 100 times faster", f"×{plain / ours:.0f}", plain / ours >= 100)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        study(Path(folder))
    million()
