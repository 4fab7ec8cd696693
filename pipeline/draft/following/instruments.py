"""The instruments of a rig that is named for new tables take the place of the earlier accuracies."""

from collections.abc import Mapping

from ...base.wording import listing
from ...workspace.rig import Rig
from ..campaign import Campaign
from .tables import NewTable

OF_AN_INSTRUMENT = (
    "accuracy",
    "full_scale",
    "coverage",
    "systematic_uncertainty",
    "relative_systematic_uncertainty",
    "error_source",
)
OF_THE_NOISE = ("uncertainty", "relative_uncertainty", "uncertainty_column")


def take_instruments(campaign: Campaign, table: NewTable, rig: Rig, facts: Mapping[str, str]) -> None:
    """A column's own accuracy would win over the rig's, so it is removed, unless `--set` has just given it."""
    kept, lost, before = [], [], table.source.rig
    for name, keys in table.keys.get("columns", {}).items():
        stated = [key for key in OF_AN_INSTRUMENT if key in keys]
        if f"{name}.accuracy" in facts:
            continue
        if stated and (instruments := rig.instruments_of(name)):
            was = listing([f'{key} = "{keys.pop(key)}"' for key in stated])
            if not keys.keys() & set(OF_THE_NOISE):
                keys.pop("degrees_of_freedom", None)
            campaign.notes.append(
                f"{table.name}.{name}: its error is that of {listing(instruments)} in {rig.file}. It had {was}."
            )
        elif stated:
            kept.append(name)
        elif before and before.instruments_of(name) and not rig.instruments_of(name):
            lost.append(name)
    if kept:
        campaign.guesses.append(
            f"{table.name}: that the earlier accuracy of {listing(kept)} still holds, as {rig.file} gives none"
        )
    if lost:
        campaign.warnings.append(
            f"{table.name}: {rig.file} gives no accuracy for {listing(lost)}, though the earlier rig did."
        )
