"""A study's figures and points as files beside the report. They are kept, since drawing is slow."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..base.files import file_digest, write_text
from ..base.wording import listing, with_unit
from ..fit.records import Fit
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup
from ..fit.solver.estimate import Estimate
from ..score.points import input_units
from ..score.records import Score
from ..score.wording import deciding
from ..workspace.workspace import Workspace
from . import plots
from .canvas import Picture, plot_style
from .curves import curves, main_input
from .display_units import Units
from .exports import frame_csv
from .records import Figures
from .thumbnail import thumbnail


@dataclass(frozen=True)
class Drawing:
    """What a study's figures are drawn from. `fit` and `score` are in SI."""

    data: Dataset
    setup: Setup
    estimate: Estimate
    fit: Fit
    score: Score
    units: Units

    @property
    def si(self) -> dict[str, str]:
        return input_units(self.data, self.estimate.problem, self.fit)

    def _held(self, held: dict[str, float | str]) -> str:
        def shown(name: str, value: float | str) -> str:
            if isinstance(value, str):
                return value
            return with_unit(
                f"{self.units.value(value, self.si[name], name):.3g}", self.units.name(self.si[name], name)
            )

        return ", ".join(shown(name, value) for name, value in held.items())

    def against(self, plotted: plots.Plotted, along: str, title: str = "") -> Picture:
        place, unit = list(self.score.outputs).index(plotted.name), self.score.outputs[plotted.name].unit
        used, lines, found = plotted.used, [], curves(self.estimate, along)
        for curve in found:
            own = self.data.rows.iloc[self.setup.rows[curve.rows]]
            is_member = pd.MultiIndex.from_frame(used.loc[:, ["table", "row"]]).isin(
                list(zip(own["table"], own["row"], strict=True))
            )
            value, low, high = (
                self.units.value(y[:, place], unit, plotted.name)
                for y in (curve.value, curve.low, curve.high)
            )
            if np.any(is_member):
                x = self.units.value(curve.x, self.si[along], along)
                lines.append(plots.Line(self._held(curve.held), used.loc[is_member], x, value, low, high))
        if len(lines) > 1:
            by = listing([name.removesuffix(" of").replace("_", " ") for name in found[0].held])
            title = f"{title or plotted.words + ' against ' + along.replace('_', ' ')}, for each {by}"
        return plots.against(plotted, along, lines, title)

    def openers(self, plotted: plots.Plotted) -> Iterator[Picture]:
        """The data in the user's terms."""
        model = self.estimate.problem.model
        if histories := [n for n, q in model.inputs.items() if q.history and f"input.{n}" in plotted.rows]:
            yield from plots.traces(plotted, histories)
        asked = [spec for spec in self.data.study.spec.plots if spec.y == plotted.name]
        yield from (self.against(plotted, spec.x, spec.title) for spec in asked)
        if (
            not (histories or asked)
            and (along := main_input(self.estimate))
            and f"input.{along}" in plotted.rows
        ):
            yield self.against(plotted, along)


def draw(workspace: Workspace, key: str, drawing: Drawing, points: Path) -> Figures:
    name, units, si, stored = drawing.fit.name, drawing.units, drawing.si, pd.read_parquet(points)
    frame, score = units.points(stored, drawing.score, si), units.score(drawing.score)
    shown = {column: units.name(unit, column) for column, unit in si.items()}
    outputs = {
        output: plots.Plotted(score, output, frame.loc[frame["output"] == output], shown)
        for output, scores in score.outputs.items()
        if scores.n
    }
    with plot_style():
        drawn = [("", plots.parity(plotted)) for plotted in outputs.values()]
        for place, (output, plotted) in enumerate(outputs.items()):
            if openers := list(drawing.openers(plotted)):
                drawn += [(output, picture) for picture in openers]
            else:
                drawn[place] = (output, drawn[place][1])
        inputs = list(drawing.fit.calibration.units)
        drawn += [
            ("", x)
            for plotted in outputs.values()
            if len(plotted.used) > 2
            for x in plots.residuals(plotted, inputs)
        ]
        drawn += [("", picture) for picture in plots.profiles(units.fit(drawing.fit))]
    folder, captions, opens = workspace.results / "figures" / name, {}, {}
    for number, (output, picture) in enumerate(drawn, 1):
        write_text(path := folder / f"{number:02}-{picture.kind}.svg", picture.svg)
        captions[workspace.shown(path)] = picture.caption
        opens |= {workspace.shown(path): output} if output else {}
    table = workspace.results / "csv" / "points" / f"{name}.csv"
    files = {file: file_digest(workspace.root / file) for file in captions}
    files[workspace.shown(table)] = workspace.export(
        table, frame_csv(units.for_programs.points(stored, drawing.score, si))
    )
    return Figures(
        key=key,
        captions=captions,
        opens=opens,
        thumbnail=thumbnail(outputs[deciding(score)]),
        si=si,
        files=files,
    )
