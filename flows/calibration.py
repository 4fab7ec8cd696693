"""`calibrate`: a DataFrame and a model to constants, with no workspace of the user's and no Prefect.

The data and the model go to a private workspace in a temporary folder, so every number is that of a study.
"""

import base64
import functools
import html
import re
import shutil
import tempfile
import weakref
from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..pipeline import steps
from ..pipeline.base.budget import Budget
from ..pipeline.base.errors import InputError
from ..pipeline.base.files import replacing, write_text
from ..pipeline.base.records import Evidence, UnitSystem, as_html
from ..pipeline.fit.records import Fit, Parameter
from ..pipeline.frame import functions
from ..pipeline.frame.arguments import Drafted, ModelRequest, Predictor
from ..pipeline.frame.frame import TABLE, Frame
from ..pipeline.frame.kinds import by_name
from ..pipeline.predict import stage
from ..pipeline.predict.records import Prediction
from ..pipeline.run import Run
from ..pipeline.score.records import Score
from ..pipeline.workspace import catalogue
from ..pipeline.workspace.document import name_among
from ..pipeline.workspace.workspace import Workspace
from .serial import run_serially

NAME = "calibration"


class Calibration:
    """What `calibrate` gives. `fit` and `score` are those of a study, and all their values are SI."""

    def __init__(self, drafted: Drafted, uncertainties: Mapping[str, Any], evidence: Evidence) -> None:
        self._drafted, notes = drafted, list(drafted.notes())
        self._files = drafted.files(NAME, uncertainties, evidence)
        with self._workspace() as workspace:
            table, study = workspace.choose_table(f"{NAME}/{TABLE}"), workspace.choose_study(NAME)
            findings = steps.check_table(workspace, table).findings
            self.fit: Fit = steps.fit_study(workspace, study, quick=True)
        causes = Counter(row.reason for row in self.fit.left_out)
        left_out = [f"{count} value(s) were left out: {reason}." for reason, count in causes.items()]
        said = [*self.fit.warnings, *(finding.message for finding in findings), *left_out]
        self.warnings: list[str] = list(map(self._in_own_terms, said))
        self.assumptions: list[str] = [*notes, *self.fit.assumptions]

    @functools.cached_property
    def _root(self) -> Path:
        """The private workspace. It is written when it is first needed, and removed with this object."""
        root = Path(tempfile.mkdtemp(prefix="cryoval-"))
        weakref.finalize(self, shutil.rmtree, root, ignore_errors=True)
        _write(root, self._files)
        return root

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle takes all but the folder, and writes one of its own."""
        return {name: value for name, value in vars(self).items() if name != "_root"}

    def _in_own_terms(self, message: str) -> str:
        """Without the files that the user has never seen."""
        index = self._drafted.frame.data.index

        def by_index(match: re.Match[str]) -> str:
            return f"the row of index {index[int(match[1] or match[2]) - 1]}"

        message = re.sub(rf"{re.escape(str(self._root))}[/\\]", "", message)
        files = "|".join(path.replace("/", r"[/\\]") for path in self._files)
        message = re.sub(
            rf"(?:{files})(?:, line \d+)?: |tables\.{TABLE}\.columns\.| \(column \d+\)", "", message
        )
        message = re.sub(rf"\brow (\d+) of {NAME}/{TABLE}|(?m:^)row (\d+)(?=,)", by_index, message)
        return message.replace(f"{NAME}/{TABLE}", "the data")

    @contextmanager
    def _workspace(self) -> Generator[Workspace]:
        try:
            with Workspace(self._root).locked() as workspace:
                for own in self._drafted.own.values():
                    catalogue.add_own(workspace.models, own.model, own.path)
                yield workspace
        except InputError as error:
            causes = [finding.message for finding in error.findings if finding.fails][:1]
            message = (
                f"no row passes its checks. Look for a wrong unit.\n{causes[0]}" if causes else str(error)
            )
            told = InputError(self._in_own_terms(message), status=error.status)
            told.findings = error.findings
            raise told from None

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The fitted constants by name, each with its value, standard error and 95 % interval in SI."""
        return self.fit.parameters

    @functools.cached_property
    def score(self) -> Score:
        """The errors as fitted and held out, and the rivals' ranking."""
        with self._workspace() as workspace:
            return steps.score_study(workspace, NAME)

    def to_frame(self) -> pd.DataFrame:
        """Give the constants as a DataFrame, with their standard errors and 95 % intervals in SI."""
        return self.fit.to_frame()

    def _conditions(self, given: Any, workspace: Workspace) -> dict[str, Any]:
        """By the model's names, and in SI."""
        takes = stage.model_of(NAME, workspace.models, self.fit).arguments
        columns = {name: name for name in takes} | self._drafted.study.get("inputs", {})
        fitted, conditions = self._drafted.frame, {}
        is_frame = isinstance(given, pd.DataFrame)
        groups = {keys.get("per") for keys in self._drafted.study.get("fit", {}).values()}
        for label, value in given.items():
            one = Frame({label: value if is_frame or np.ndim(value) else [value]}, {})
            (own,) = one.names
            if own in groups:
                raise InputError(
                    f"a prediction is for a new {own}, and not for one that was fitted. "
                    f"Leave {own} out, or calibrate on the rows of that {own} alone."
                )
            names = [name for name, column in columns.items() if own in (name, column)]
            if is_frame and not (names and own not in self.fit.calibration.names):
                continue  # a frame may hold more than the conditions
            name = names[0] if names else own
            column = columns.get(name, own)
            unit = fitted.unit(column) if column in self._drafted.numbers else None
            values = one.in_si(own, unit)
            conditions[name] = values if is_frame or np.ndim(value) else values[0]
        return conditions

    def predict(self, conditions: Any, *, limits: Sequence[str] = (), same_rig: bool = False) -> Prediction:
        """Evaluate the model with the fitted constants.

        Args:
            conditions: A DataFrame, or a dictionary of values by name. A number is in the unit of the
                data's column, and text has its own unit.
            limits: Conditions such as "k < 0.03 W/(m*K)", for which to give the probability.
            same_rig: Give the interval for a measurement with the same instruments as the data's.

        Returns:
            The prediction, with each output's `value` and 95 % `interval` in SI.
        """
        index = _index_of(conditions)
        with self._workspace() as workspace:
            request = stage.Request(self._conditions(conditions, workspace), limits=limits, same_rig=same_rig)
            found = stage.predict(NAME, workspace.models, request, self.fit)
        found = found.model_copy(update={"warnings": list(map(self._in_own_terms, found.warnings))})
        return found.indexed(index) if found.inputs else found

    def budget(self, conditions: Any = None, *, same_rig: bool = False) -> list[Budget]:
        """List what each error source adds to the uncertainty of the constants, or of a prediction.

        Args:
            conditions: One set of conditions, as for `predict`. With none, the budgets are the
                constants'.
            same_rig: As for `predict`.

        Returns:
            A budget for each constant or output, in SI.
        """
        if conditions is None:
            return self.fit.budgets
        with self._workspace() as workspace:
            request = stage.Request(self._conditions(conditions, workspace), same_rig=same_rig)
            return stage.budgets(NAME, workspace.models, request, self.fit)

    def report(self, path: str | PathLike[str] = "report.html", *, units: UnitSystem = "files") -> Path:
        """Write the report as one HTML file.

        Args:
            path: Where to write it.
            units: "files" for the units of the data, or "si" or "us".

        Returns:
            The path of the report.
        """
        if units not in ("files", "si", "us"):
            raise InputError("units is files, si or us.")
        with self._workspace() as workspace:
            summary = run_serially(Run(workspace, units))
        with replacing(Path(path)) as temporary:
            shutil.copyfile(self._root / summary.report, temporary)
        return Path(path)

    def save(self, workspace: str | PathLike[str], name: str) -> Path:
        """Write the data as a campaign and the model as a study. No existing file is replaced.

        Args:
            workspace: The folder of the workspace.
            name: The name of the campaign and of the study.

        Returns:
            The path of the study.
        """
        try:
            name_among(name, Path(workspace) / "raw_data")
        except ValueError as error:
            raise InputError(str(error)) from None
        files = {path.replace(NAME, name): text for path, text in self._files.items()}
        study = f"models/{name}.toml"
        files[study] = files[study].replace(f'"{NAME}/{TABLE}"', f'"{name}/{TABLE}"', 1)
        for own in self._drafted.own.values():
            files[f"models/{re.sub(r'[^0-9A-Za-z]+', '_', own.model.name).strip('_')}.py"] = (
                functions.as_file(own.model, own.plain)
            )
        if self._drafted.own:
            self._require_same_fit(files, name)
        root = Path(workspace)
        for path, text in files.items():
            if (root / path).exists() and (root / path).read_bytes() != text.encode():
                raise InputError("this is there already, and differs. Choose another name.", root / path)
        _write(root, files)
        return root / study

    def _require_same_fit(self, files: Mapping[str, str], name: str) -> None:
        """A function may rest on more of a notebook than its text shows, or on what has changed since."""
        with tempfile.TemporaryDirectory() as folder:
            _write(Path(folder), files)
            try:
                with Workspace(folder).locked() as workspace:
                    again = steps.fit_study(workspace, name, quick=True).parameters
            except InputError as error:
                cause = str(error).replace(folder, "")
                raise InputError(
                    f"the model does not run from a file ({cause}) {functions.UNSAVED}"
                ) from None
        ours, theirs = ([p.value for p in found.values()] for found in (self.parameters, again))
        if not np.allclose(theirs, ours, rtol=1e-6, atol=0):
            raise InputError(f"from a file, the model gives other constants. {functions.UNSAVED}")

    @functools.cached_property
    def _pictures(self) -> list[str]:
        with self._workspace() as workspace:
            captions = steps.draw_study(workspace, self.fit, "files").captions
        # As images, since a notebook may strip inline SVG.
        return [
            f'<figure><img alt="{html.escape(caption)}" src="data:image/svg+xml;base64,{_encoded(self._root / file)}">'
            f"<figcaption>{html.escape(caption)}</figcaption></figure>"
            for file, caption in captions.items()
        ]

    def _lines(self) -> list[str]:
        ranked = (
            [each.name for each in self.score.ranking if each.rank]
            if self._drafted.study.get("rivals")
            else []
        )
        ranking = [f"From best to worst: {'; '.join(ranked)}."] if ranked else []
        said = [*(output.answer.sentence for output in self.score.outputs.values()), self.score.summary]
        return [*map(self._in_own_terms, said), *ranking, *self.warnings, *self.assumptions]

    def _repr_html_(self) -> str:
        return as_html(self.to_frame(), self._lines()) + "".join(self._pictures)

    def __repr__(self) -> str:
        return "\n".join([self.to_frame().to_string(), *self._lines()])


def _write(root: Path, files: Mapping[str, str]) -> None:
    for path, text in files.items():
        write_text(root / path, text)


def _index_of(conditions: Any) -> pd.Index | None:
    """That of a DataFrame's columns, or of any Series among values by name."""
    indexes = [value.index for _, value in conditions.items() if isinstance(value, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError("the conditions have different indexes. Put them in one DataFrame.")
    return indexes[0] if indexes else None


def _encoded(path: Path) -> str:
    return base64.b64encode(path.read_bytes()).decode()


def calibrate(
    data: Any,
    model: Predictor,
    output: str | None = None,
    *,
    units: Mapping[str, str] | None = None,
    uncertainties: Mapping[str, Any] | None = None,
    inputs: Mapping[str, str] | None = None,
    constants: Mapping[str, Any] | None = None,
    fit: Sequence[str] | Mapping[str, Mapping[str, Any]] | None = None,
    starts: Mapping[str, Any] | None = None,
    bounds: Mapping[str, tuple[Any, Any]] | None = None,
    group: str | None = None,
    hold_out: str | None = None,
    rivals: Mapping[str, Any] | None = None,
    loss: str | None = None,
    scatter: bool | None = None,
    offsets: bool | None = None,
    evidence: Evidence = "measured",
) -> Calibration:
    """Fit a model to a DataFrame, with no workspace and no Prefect.

    Each name that the model takes is the column of that name, or else a constant. The model is given SI
    values wherever a column has a unit.

    Args:
        data: The measurements, as a DataFrame or a dictionary of columns. A label may end in its unit, as
            "T (degC)" does.
        model: A formula such as "a * exp(-t / tau)", a function, a declared model, or the name of a
            bundled model.
        output: The column that the model predicts. A declared or bundled model finds it by name.
        units: The unit of each column whose label has none, such as {"T": "degC"}.
        uncertainties: The standard uncertainty of some columns. Each is a number in the column's unit,
            text such as "0.5 K" or "2 %", the name of another column, or an array.
        inputs: The column for each input of the model that has another name.
        constants: Values that are set and not fitted. Each is text such as "25 ± 0.2 mm", or a number in
            SI.
        fit: The names of the constants to fit. By default all that are not set are fitted. A dictionary
            gives some of them the settings of a study's [fit] section.
        starts: The starting value of some constants, as a number in SI or as text with a unit.
        bounds: The lowest and the highest value of some constants, written like `starts`. None is no
            bound.
        group: The column that names groups of rows which may share an error, such as the runs.
        hold_out: The column that names the rows which are held out together in scoring. By default it is
            `group`.
        rivals: Other models to score on the same data, by a title of your choice.
        loss: "linear" (the default), or "huber" or "cauchy" to give outliers less weight.
        scatter: False trusts the stated uncertainties, and fits no scatter of the model's own.
        offsets: True lets each group have an offset, which can move the constants. False gives those of
            plain least squares, with an uncertainty that allows for groups and traces. By default there
            are offsets only if there is a `group`.
        evidence: What the data are: "measured", "design" or "synthetic". The report says which.

    Returns:
        The calibration. It has the `parameters` in SI, the `score` and the `warnings`, and can `predict`,
            give a `budget`, write a `report` and `save` itself to a workspace.
    """
    drafted = Drafted(Frame(data, by_name("units", units)), output)
    request = ModelRequest.of(model, fit, starts=starts, bounds=bounds, constants=constants, inputs=inputs)
    settings = {"group": group, "hold_out": hold_out, "loss": loss, "scatter": scatter}
    settings["offsets"] = False if offsets is None and group is None else offsets
    drafted.make_study(request, by_name("rivals", rivals), settings)
    return Calibration(drafted, by_name("uncertainties", uncertainties), evidence)
