"""A study's figures and points as files beside the report. They are kept, since drawing is slow."""

from pathlib import Path

import pandas as pd

from ..base.files import file_digest, write_text
from ..fit.records import Fit
from ..score.records import Score
from ..store.records import TableInfo
from ..workspace.workspace import Workspace
from .display_units import Units
from .exports import frame_csv
from .plots import pictures
from .records import Figures


def draw(
    workspace: Workspace,
    key: str,
    fit: Fit,
    score: Score,
    tables: list[TableInfo],
    points: Path,
    units: Units,
) -> Figures:
    study, model = workspace.studies[fit.name], workspace.models.get(fit.model)
    si = {name: info.unit for table in tables for name, info in table.columns.items()}
    si |= {
        name: quantity.unit for name, quantity in (model.outputs if model else {}).items()
    } | fit.calibration.units
    frame = units.points(pd.read_parquet(points), score, si)
    histories = [
        name for name, q in (model.inputs if model else {}).items() if q.history and f"input.{name}" in frame
    ]
    shown = {name: units.name(unit) for name, unit in si.items()}
    drawn = pictures(units.fit(fit), units.score(score), frame, study.spec.plots, shown, histories)
    folder, captions = workspace.results / "figures" / fit.name, {}
    for number, picture in enumerate(drawn, 1):
        write_text(path := folder / f"{number:02}-{picture.kind}.svg", picture.svg)
        captions[workspace.shown(path)] = picture.caption
    write_text(table := workspace.results / "csv" / "points" / f"{fit.name}.csv", frame_csv(frame))
    files = {name: file_digest(workspace.root / name) for name in (*captions, workspace.shown(table))}
    return Figures(key=key, captions=captions, files=files)
