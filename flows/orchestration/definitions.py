"""The Prefect flows. A deployment loads this file by its path, so its imports are absolute."""
# pyright: reportMissingImports=false

from pathlib import Path
from typing import Any

from cryoval.flows.orchestration import story
from cryoval.flows.orchestration.session import conduct
from cryoval.pipeline.base.records import UnitSystem
from prefect import flow


@flow(name="cryoval-ingest", persist_result=False)
def ingest(workspace: str | Path = ".") -> Any:
    """Store every table as Parquet, and check it. The flow fails if a table cannot be read or fails a check.

    Args:
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.

    Returns:
        The list of findings.
    """
    return conduct(workspace, lambda session: story.of_checks(session.ingest()))


@flow(name="cryoval-calibrate", persist_result=False)
def calibrate(workspace: str | Path = ".") -> Any:
    """Fit every study, after storing any table that has changed. It fails where `cryoval fit` would.

    Args:
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.

    Returns:
        A dictionary of fits by the name of the study.
    """
    return conduct(
        workspace, lambda session: story.of_fits(session.calibrate(), len(session.open_flows) == 1)
    )


@flow(name="cryoval-validate", persist_result=False)
def validate(workspace: str | Path = ".", gate: bool = False, units: UnitSystem = "files") -> Any:
    """Score every study and write the report, after any step that has changed. The flow fails as `run` does.

    Args:
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.
        gate: Also fail if a study does not pass the gate of its accepted constants.
        units: The units of the report: "si", "us", or "files" for those of your raw files.

    Returns:
        The summary, as `cryoval.run` gives it.
    """
    return conduct(workspace, lambda session: story.of_summary(session, session.validate(), gate), units)


@flow(name="cryoval-run", persist_result=False)
def run(
    workspace: str | Path = ".",
    gate: bool = False,
    units: UnitSystem = "files",
    workers: int = 1,
    dask: str | None = None,
) -> Any:
    """Go from the raw files to the report. The flow fails where `cryoval run` would exit with 1 or 2.

    Args:
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.
        gate: Also fail if a study does not pass the gate of its accepted constants.
        units: The units of the report: "si", "us", or "files" for those of your raw files.
        workers: The number of local Dask workers over which to spread the tables and studies.
        dask: The address of your own Dask cluster, to use in place of local workers.

    Returns:
        The summary, as `cryoval.run` gives it.

    Raises:
        InputError: The flow has failed. If a report was written, the error has its `summary`.
    """

    def every_stage(session: Any) -> Any:
        if not session.is_finished():
            session.nest(ingest)
            session.nest(calibrate)
            session.nest(validate, gate=gate, units=units)
        return story.of_summary(session, session.summary, gate)

    return conduct(workspace, every_stage, units, workers, dask)
