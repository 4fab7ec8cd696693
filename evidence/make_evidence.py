"""Score the bundled models against measurements, and write the results into the package and the manual.

    CRYOVAL_REFERENCE_DATA=FOLDER python evidence/make_evidence.py

It writes models/evidence.json and the table of docs/validation.md from checks.toml, and headlines.json and the
table of the README from headlines.toml.

In checks.toml a check names a `study`, of the examples or of `workspaces`, and perhaps one `table` or `output` of it.
`column` is the prediction that is scored: by default that of the model's defaults. It must cover
every value. With `interval = false` its errors stay out of predicted intervals.
Outputs that are `alike` share one relative error, and so does the excess of an
output `over` an input. A model's evidence is `shared_with` those that run the same solver.
"""

import json
import os
import shutil
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cryoval
import headlines
import numpy as np
import pandas as pd
import tomli_w
from cryoval.models.declare import Model
from cryoval.models.tank.simulation import HYDROGENS
from cryoval.pipeline.workspace import evidence
from cryoval.pipeline.workspace.catalogue import bundled
from cryoval.pipeline.workspace.evidence import Check, Evidence, ModelError
from scored_points import error_of, points, rounded, with_table

HERE = Path(__file__).resolve().parent
PAGE = HERE.parent / "docs/validation.md"
PLAN = tomllib.loads((HERE / "checks.toml").read_text(encoding="utf-8"))
CHECKS = [check for plan in PLAN["models"].values() for check in plan.get("checks", ())]
FEWEST_VALUES, LEAST_FREEDOM = 3, 2


def workspace(reference: Path, root: Path) -> Path:
    """The examples, with our manifests and studies for other people's data, and a copy of those."""
    cryoval.init(root, examples=True)
    for campaign, folder in PLAN["campaigns"].items():
        (ours,) = HERE.glob(f"workspaces/*/raw_data/{campaign}")
        shutil.copytree(ours.parent.parent, root, dirs_exist_ok=True)
        for file in filter(Path.is_file, (reference / folder).iterdir()):
            shutil.copyfile(file, root / "raw_data" / campaign / file.name)
    trim_studies(root)
    return root


def trim_studies(root: Path) -> None:
    """Trim the studies that the checks read, and keep a full copy of those that the README's table needs."""
    for name in {check["study"] for check in CHECKS}:
        for file in list((root / "models").rglob(f"{name}.toml")):
            study = {"rivals": {}} | tomllib.loads(file.read_text(encoding="utf-8"))
            shorter = trimmed(name, dict(study))
            if name in headlines.STUDIES and shorter != study:
                shutil.copyfile(file, file.with_stem(headlines.in_full(name)))
            file.write_text(tomli_w.dumps(shorter), encoding="utf-8")


def trimmed(name: str, study: dict[str, Any]) -> dict[str, Any]:
    """Without the fits and rivals that no check reads. With nothing to fit, a study scores the model's defaults."""
    checks = [check for check in CHECKS if check["study"] == name]
    columns = {check.get("column", "published") for check in checks}
    columns |= {f"rival.{rival}" for check in checks for rival in check.get("rivals", ())}
    study["rivals"] = {
        key: rival for key, rival in study.get("rivals", {}).items() if f"rival.{key}" in columns
    }
    if "held_out" not in columns and "formula" not in study:
        study["fit"] = {}
    return {key: value for key, value in study.items() if key != "baseline"} | {"bootstrap": 0, "starts": 1}


def rows_of(root: Path, check: dict[str, Any]) -> Iterator[tuple[str, pd.DataFrame]]:
    """By output, with the prediction that is scored as `predicted`."""
    rows = points(root, check["study"])
    for key in check.keys() & {"table", "output"}:
        rows = rows[rows[key] == check[key]]
    rows = rows.assign(predicted=rows[check.get("column", "published")]).dropna(subset="measured")
    if rows["predicted"].isna().any() or rows.empty:
        raise ValueError(f"{check['study']} does not predict the values of {check}")
    yield from ((str(output), part) for output, part in rows.groupby("output", sort=False))


def scored(model: Model, check: dict[str, Any], output: str, rows: pd.DataFrame) -> Check:
    is_temperature = model.outputs[output].unit == "K"
    measure = "RMSE" if is_temperature else "MAPE"
    gaps = (rows["predicted"] - rows["measured"]).abs()
    misses = gaps if is_temperature else 100 * gaps / rows["measured"].abs()
    return Check(
        study=check["study"],
        data=PLAN["data"].get(check["data"], check["data"]),
        output=output,
        values=len(rows),
        method=check.get("method", "with nothing fitted"),
        error=error_of(rows, "predicted", measure),
        worst=rounded(misses.max()),
        measure=measure,
        rivals={name: error_of(rows, f"rival.{name}", measure) for name in check.get("rivals", ())},
        ranges={
            name: (*map(rounded, rows[f"input.{name}"].agg(["min", "max"])), model.arguments[name].unit)
            for name in check.get("ranges", ())
        },
    )


def on_a_new_rig(rigs: list[np.ndarray], log: bool) -> ModelError:
    """The root mean square, bias included, with each rig counting alike.

    A bias is seen once on each rig and scatter once in each value, which Satterthwaite's formula weighs.
    """
    bias, scatter = np.mean([rig.mean() ** 2 for rig in rigs]), np.mean([rig.var() for rig in rigs])
    within = max(sum(len(rig) - 1 for rig in rigs), 1)
    freedom = (bias + scatter) ** 2 / (bias**2 / len(rigs) + scatter**2 / within)
    return ModelError(
        deviation=rounded(np.sqrt(bias + scatter)), freedom=rounded(max(freedom, LEAST_FREEDOM)), log=log
    )


def measured_choices(root: Path, plan: dict[str, Any]) -> dict[str, list[str]]:
    found: dict[str, set[str]] = {name: set() for name in plan.get("choices", ())}
    for study in {check["study"] for check in plan["checks"]} if found else ():
        stored = cryoval.fit(study, workspace=root, quick=True)[study].calibration
        (file,) = (root / "models").rglob(f"{study}.toml")
        of_rivals = tomllib.loads(file.read_text(encoding="utf-8")).get("rivals", {}).values()
        for name, seen in found.items():
            set_in = (stored.constants, *(rival.get("constants", {}) for rival in of_rivals))
            seen.update(stored.choices.get(name) or [each[name] for each in set_in if name in each])
            seen.update(HYDROGENS if seen & HYDROGENS else ())
    return {name: sorted(seen) for name, seen in found.items()}


def of_model(root: Path, model: Model, plan: dict[str, Any]) -> Evidence:
    checks, alike = [], tuple(plan.get("alike", ()))
    rigs: dict[tuple[str, ...], list[np.ndarray]] = {}
    for check in plan.get("checks", ()):
        for output, rows in rows_of(root, check):
            checks.append(scored(model, check, output, rows))
            predicted, measured = rows["predicted"].to_numpy(), rows["measured"].to_numpy()
            misses = (
                predicted - measured if model.outputs[output].unit == "K" else np.log(predicted / measured)
            )
            if check.get("interval", True):
                rigs.setdefault(alike if output in alike else (output,), []).append(misses)
    errors = {
        output: on_a_new_rig(misses, model.outputs[output].unit != "K")
        for outputs, misses in rigs.items()
        for output in outputs
        if sum(map(len, misses)) >= FEWEST_VALUES and output in model.outputs
    }
    for output, origin in plan.get("over", {}).items():
        errors[output] = errors[alike[0]].model_copy(update={"over": origin})
    too_few = "That is too little for an interval." if rigs and not errors else ""
    note = f"{too_few} {plan.get('note', '')}".strip()
    return Evidence(checks=checks, errors=errors, choices=measured_choices(root, plan), note=note)


def made(root: Path) -> dict[str, Evidence]:
    """For every bundled model."""
    models = bundled()
    cryoval.score(*sorted({check["study"] for check in CHECKS}), workspace=root)
    found = dict.fromkeys(models, Evidence())
    for name, plan in PLAN["models"].items():
        found[name] = own = of_model(root, models[name], plan)
        for other in plan.get("shared_with", ()):
            errors = {
                output: error for output, error in own.errors.items() if output in models[other].outputs
            }
            note = f"These are the checks of {name}, whose solver it shares. {own.note}"
            found[other] = own.model_copy(update={"errors": errors, "note": note})
    return found


def as_data(found: dict[str, Evidence]) -> dict[str, Any]:
    return {name: each.model_dump(mode="json", exclude_defaults=True) for name, each in found.items()}


def table(found: dict[str, Evidence]) -> str:
    lines = ["| Model | Output | Data | Values | Error | Worst | Rivals |", "|---|---|---|---|---|---|---|"]
    for name in PLAN["models"]:
        for check in found[name].checks:
            error = check.shown(check.error) + (
                "" if check.method == "with nothing fitted" else f", {check.method}"
            )
            rivals = "; ".join(f"{rival} {check.shown(miss)}" for rival, miss in check.rivals.items())
            cells = (
                f"`{name}`",
                f"`{check.output}`",
                check.data,
                check.values,
                error,
                check.shown(check.worst),
                rivals,
            )
            lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines)


def unchecked(found: dict[str, Evidence]) -> str:
    """List the models that have no check, with the reductions apart from those that predict."""
    names = [name for name, each in found.items() if not each.checks]
    predictive = ", ".join(f"`{name}`" for name in names if name not in PLAN["reductions"])
    reductions = ", ".join(f"`{name}`" for name in names if name in PLAN["reductions"])
    return (
        "### Predictive models that no measurement checks\n\n"
        "The error of these models on real hardware has not been measured, so do not size hardware on one\n"
        f"of them without a test of your own.\n\n{predictive}.\n\n"
        "### Reductions\n\n"
        "A reduction turns your readings into another quantity, such as a boil-off rate into a heat leak. It\n"
        "predicts no test, so it has no row in the table. Its result is only as good as the readings and the\n"
        f"assumptions that [its description](models.md) states.\n\n{reductions}."
    )


def page(found: dict[str, Evidence]) -> str:
    return with_table(PAGE, f"{table(found)}\n\n{unchecked(found)}")


def write_json(file: Path, content: dict[str, Any]) -> None:
    file.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


if __name__ == "__main__":
    if not (reference := os.environ.get("CRYOVAL_REFERENCE_DATA")):
        sys.exit("Set CRYOVAL_REFERENCE_DATA to the folder that docs/reference-data.md describes.")
    with tempfile.TemporaryDirectory() as folder:
        scratch = workspace(Path(reference), Path(folder))
        results = made(scratch)
        figures = {name: headlines.measured(scratch, name) for name in headlines.ROWS}
    write_json(evidence.FILE, as_data(results))
    write_json(headlines.FILE, {name: each.model_dump() for name, each in figures.items()})
    headlines.README.write_text(headlines.readme(figures), encoding="utf-8")
    PAGE.write_text(page(results), encoding="utf-8")
