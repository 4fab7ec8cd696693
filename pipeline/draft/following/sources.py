"""Give a new campaign its own draws of the errors that an earlier one names."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...base.accuracy import on_scale
from ...workspace.campaign import TableSource
from ..campaign import Campaign
from ..manifest import entries
from .columns import Keys


def _holders(part: Any) -> Iterator[Keys]:
    """Every table of keys within this part of a manifest that names an error source."""
    if isinstance(part, dict) and isinstance(part.get("error_source"), str | list):
        yield part
    for inner in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
        yield from _holders(inner)


def own_sources(
    campaign: Campaign, earlier: TableSource, tables: list[Keys], scales: Mapping[str, str]
) -> str:
    """Rename the error sources in these tables, and give the text that declares them with their earlier sizes.

    A name means one draw throughout a workspace, so the same name would tie the two campaigns together.
    `scales` has the scale of the earlier readings, for the sources of columns that are now on another.
    """
    names: dict[str, str] = {}
    for holder in _holders(tables) if earlier.campaign != campaign.name else ():
        given = holder["error_source"]
        own = {name: f"{name} in {campaign.name}" for name in ([given] if isinstance(given, str) else given)}
        holder["error_source"] = own[given] if isinstance(given, str) else list(own.values())
        names |= own
    if not names:
        return ""
    named, lines = campaign.workspace.named_sources(list(names)), []
    for old in (old for old, new in names.items() if old in named.declared and new not in named.declared):
        title = entries({names[old]: 0})[0].removesuffix(" = 0")
        keys = named.declared[old].model_dump(exclude_unset=True)
        if old in scales and isinstance(keys.get("accuracy"), str):
            keys["accuracy"] = on_scale(keys["accuracy"], scales[old])
        lines += [f"\n[error_sources.{title}]", *entries(keys)]
    manifests = {table.campaign: table.campaign_spec for table in campaign.workspace.tables.values()}
    for correlation in (x for manifest in manifests.values() for x in manifest.correlations):
        if set(correlation.between) <= names.keys():
            keys = {
                "between": [names[x] for x in correlation.between],
                "coefficient": correlation.coefficient,
            }
            lines += ["\n[[correlations]]", *entries(keys)]
    campaign.notes.append(
        f"These errors are drawn anew, with their earlier sizes: {', '.join(names.values())}. "
        "If an instrument has the very same error as before, give it its earlier name."
    )
    return "".join(f"{line}\n" for line in lines)
