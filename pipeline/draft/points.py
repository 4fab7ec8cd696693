"""A drafted table of a folder's steady points, or of its runs. The logs are read to see whether they settle."""

import re
from dataclasses import dataclass

import numpy as np

from ..base.errors import InputError
from ..base.wording import count
from ..ingest.stage import ingest
from ..reduce.steady.channels import channels_of
from ..reduce.steady.windows import Plateau, plateaus_of
from ..reduce.summaries import Runs
from ..store.parquet import joined_blocks
from ..store.records import Remark
from ..store.table import Table
from ..workspace.derived import SteadySpec
from ..workspace.workspace import Workspace
from .campaign import Campaign
from .manifest import as_toml, entries, straight_line

SURROUNDINGS = re.compile(
    r"amb|umgeb|room|raum|(?:^|_)lab(?:_|$)|outdoor|outside|junction|cjc|board", re.IGNORECASE
)
NAMED = (
    "different_file",
    "unmatched_file",
    "no_run",
    "no_log",
    "shared_row",
    "unsettled",
    "dropout",
    "disturbance",
    "short_window",
    "unsteady_window",
    "uneven_readings",
    "at_rest",
    "no_data",
)  # findings that `add` gives at once


def _read(workspace: Workspace, ref: str) -> Table:
    """Its checks have not been run, so every row that is not excluded counts."""
    joined = {name: _read(workspace, other) for name, other in workspace.tables[ref].joined.items()}
    table = joined_blocks(list(ingest(workspace, ref, joined)))
    return table.take(np.flatnonzero(table.is_data))


@dataclass(frozen=True)
class Trial:
    plateaus: list[Plateau]
    remarks: list[Remark]


def _tried(log: Table, channels: list[str]) -> Trial:
    trial = Table(log.info.model_copy(update={"remarks": [], "accounts": []}), log.arrays)
    return Trial(plateaus_of(trial, SteadySpec(of=channels, by_step=True), {}), trial.info.remarks)


def _judged(log: Table, channels: list[str]) -> tuple[list[str], Trial]:
    """The rig's temperatures, and any other channel that is steady where they are. Without any, every channel."""
    temperatures = [name for name in channels if log.info.columns[name].unit in ("K", "delta_K")]
    judged = [name for name in temperatures if not SURROUNDINGS.search(name)] or temperatures or channels
    found = _tried(log, judged)
    for name in (name for name in channels if name not in judged and not SURROUNDINGS.search(name)):
        trial = _tried(log, [*judged, name])
        if (
            found.plateaus
            and len(trial.plateaus) >= len(found.plateaus)
            and len(trial.remarks) <= len(found.remarks)
        ):
            judged, found = [*judged, name], trial
    return judged, found


def _add_study(campaign: Campaign, table: str, log: Table, results: dict[str, str]) -> None:
    """`results` gives the name in the table of each channel, those that were judged first."""
    columns = log.info.columns
    varied = [
        n
        for n, c in columns.items()
        if not (c.text or c.is_stamped)
        and n not in log.info.key_columns
        and len(np.unique(log.column(n)[~np.isnan(log.column(n))])) > 1
    ]
    settings = [
        name for name in varied if (columns[name].field or columns[name].joined) and columns[name].unit
    ]
    if not (channels := [name for name in results if name in varied]):
        return
    alike = [name for name in channels if columns[name].unit == columns[channels[0]].unit]
    y = max(alike, key=lambda name: np.nanstd(log.column(name)))
    others = [*settings[:1], *(results[name] for name in channels if name not in alike)]
    if others and not campaign.studies:
        about = "a reading as a straight line in a setting"
        campaign.add_study(table, straight_line(campaign.refs[-1], others[0], results[y], about))
        campaign.is_study_doubtful = len(settings) != 1


def _say(campaign: Campaign, remarks: list[Remark]) -> None:
    for remark in (remark for remark in remarks if remark.check in NAMED):
        campaign.warnings.append(
            f"{remark.file}{f', line {remark.line}' if remark.line else ''}: {remark.message}."
        )


def add_points(campaign: Campaign, table: str, channels: list[str], is_log: bool) -> None:
    """The manifest so far must have been written. `channels` are the drafted columns that may be readings."""
    try:
        with Workspace(campaign.workspace.root).locked() as workspace:
            log = _read(workspace, workspace.choose_table(f"{campaign.name}/{table}"))
    except InputError as error:
        campaign.warnings.append(f"The files cannot be read yet. {error}")
        log = None
    _say(campaign, log.info.remarks if log else [])
    if log:
        channels = [name for name in channels_of(log, Runs.of(log)) if name in channels]
    if not (is_log and channels):
        return
    judged, found = _judged(log, channels) if log else (channels, None)
    runs, settled = len(set(log.runs)) if log else 0, len({x.run for x in found.plateaus}) if found else 0
    if 2 * settled >= runs:
        name, results = campaign.new_name("steady"), {channel: channel for channel in (*judged, *channels)}
        lines = entries({"summarises": table, "steady": {"of": judged, "by_step": True}})
        if found:
            campaign.notes.append(
                f"{name}: {count(len(found.plateaus), 'steady point')} in {count(runs, 'run')}."
            )
            _say(campaign, found.remarks)
    else:
        name, results = (
            campaign.new_name(f"{table} by run"),
            {channel: f"mean_{channel}" for channel in (*judged, *channels)},
        )
        means = (
            as_toml({"summary": "mean", "of": channel, "column": results[channel]}) for channel in channels
        )
        lines = [*entries({"summarises": table}), "reductions = [", *(f"    {mean}," for mean in means), "]"]
        campaign.notes.append(
            f"{name}: only {settled} of {runs} runs settle, so this has each run's means, and no steady points."
        )
    campaign.add_table(name, "\n".join([f"\n[tables.{name}]", *lines, ""]))
    if log:
        _add_study(campaign, name, log, results)
