"""The constants of tables that follow earlier ones: those that are set anew, and those that are taken over."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping

from ....models.declare import Model
from ...base.amounts import split_amount
from ...base.errors import InputError
from ...base.units import gauge_of, parse_unit
from ...base.wording import listing
from ...workspace.schema import QuantitySpec
from ..campaign import Campaign
from ..guesses import BLANK, Column, words_of
from ..matching import Fit
from ..peek import Settings
from .columns import Keys, columns_in, dimensions, errors_with_units, keep_accuracy, scale_of
from .files import Earlier
from .other_words import matched
from .tables import NewTable

SAME_VALUE = 1e-4  # the relative difference that the rounding of a converted value may leave
DATED = re.compile(r"\d{4}-\d\d-\d\d")


def value_of(constant: object) -> str:
    return str(constant["value"] if isinstance(constant, dict) else constant)


def in_si(text: str) -> tuple[float, object] | None:
    """An amount and the kind of its unit. Text gives None."""
    try:
        cell, written = split_amount(text)
        return parse_unit(written).to_si(cell.value), parse_unit(written).dimensions
    except ValueError:
        return None


def is_same(first: str, second: str) -> bool:
    one, other = in_si(first), in_si(second)
    if one and other:
        return one[1] == other[1] and math.isclose(one[0], other[0], rel_tol=SAME_VALUE)
    return first.casefold() == second.casefold()


def declared(campaign: Campaign, names: Iterable[str | None]) -> list[Model]:
    """The models of these names. A formula has none."""
    return [campaign.workspace.models[name] for name in names if name and name in campaign.workspace.models]


def models_of(campaign: Campaign, table: NewTable) -> list[Model]:
    return declared(campaign, (reduction.model for reduction in table.source.spec.reductions))


def holders(table: NewTable) -> Iterator[tuple[str, Keys]]:
    """Each constant's name, with the keys among which it stands."""
    for owner in (table.keys, *table.keys.get("reductions", [])):
        yield from ((name, owner["constants"]) for name in list(owner.get("constants", {})))
    yield from (("barometer", x) for x in table.keys.get("columns", {}).values() if "barometer" in x)


def changed(constant: object, text: str) -> object:
    """A new value for a constant. It keeps the stated errors, unless it brings a ± of its own."""
    old, new = in_si(value_of(constant)), in_si(text)
    if value_of(constant) != BLANK and (old and old[1]) != (new and new[1]):
        raise ValueError(f"it was {value_of(constant)}. Give a value of the same kind, with its unit.")
    keys = {k: x for k, x in constant.items() if k != "assumed"} if isinstance(constant, dict) else {}
    if old and new and (unit := split_amount(value_of(constant))[1]) != split_amount(text)[1]:
        sheet = {key: keys[key] for key in ("accuracy", "full_scale") if key in keys}
        keys |= errors_with_units(sheet | {"unit": unit}) if unit else {}
        keep_accuracy(keys, scale_of(unit), scale_of(split_amount(text)[1]))
    if old and new and split_amount(text)[0].plus_minus > 0:
        keys.pop("uncertainty", None)
    elif old and new:
        cell, unit = split_amount(value_of(constant))
        spread = keys.get("uncertainty", cell.plus_minus)
        if not isinstance(spread, str) and spread > 0:
            keys["uncertainty"] = f"{spread:.12g} {unit}".strip()
    return keys | {"value": text} if keys.keys() - {"value"} else text


def drop_constants(tables: list[NewTable], names: set[str]) -> None:
    """Remove the constants whose place is taken by a column or by a rig's fact."""
    for table in tables:
        for name, holder in holders(table):
            if name in names:
                del holder[name]


def _window_ends(model: Model) -> list[str]:
    """The inputs with which a reduction's window is set by hand. They lie along its first history."""
    histories = [quantity for quantity in model.inputs.values() if quantity.history]
    if "window_start" not in model.outputs or not histories:
        return []
    return [
        n for n, q in model.inputs.items() if q.optional and not q.history and q.unit == histories[0].unit
    ]


def drop_windows(campaign: Campaign, tables: list[NewTable]) -> None:
    """A window that was set by hand belongs to the earlier logs. That of a summary is a part of its meaning."""
    ends = {name for table in tables for model in models_of(campaign, table) for name in _window_ends(model)}
    for table in tables:
        for name, holder in holders(table):
            if name in ends:
                del holder[name]
                campaign.notes.append(f"{table.name}: {name} is not taken over, as it was set by hand.")
        for reduction in table.keys.get("reductions", []):
            for key in ("from", "to", "at"):
                moment, place = str(reduction.get(key, "")), f"{table.name}.{reduction.get('column')}"
                if DATED.match(moment):
                    reduction[key] = BLANK
                    campaign.guesses.append(f"{place}: fill in `{key}`, which was {moment}")
                elif in_si(moment):
                    campaign.guesses.append(f'{place}: that {key} = "{moment}" suits the new logs too')


def settle_rig(
    campaign: Campaign, tables: list[NewTable], name: str | None, facts: Mapping[str, str]
) -> None:
    """Keep the earlier rig, or take the one of this name, whose facts then replace the earlier constants.

    A fact of the rig that is to be set becomes a constant of the table.
    """
    joined = {other for table in tables for other in table.source.spec.takes_from}
    if name:
        drop_constants(tables, set(campaign.workspace.rig(name).facts))
        for table in tables:
            table.keys.pop("rig", None)
    for table in (table for table in tables if table.files and table.source.name not in joined):
        if name:
            table.keys["rig"] = name
        elif table.source.rig:
            campaign.guesses.append(
                f"{table.name}: that the rig is still {table.source.rig.name}. Otherwise use --rig"
            )
        rig = campaign.workspace.rig(name) if name else table.source.rig
        own = {key for other in tables for key, _ in holders(other)}
        for fact in (fact for fact in facts if fact not in own):
            if rig and fact in rig.facts:
                table.keys.setdefault("constants", {})[fact] = rig.facts[fact].model_dump(exclude_unset=True)


def _above(columns: list[Column]) -> dict[str, str]:
    """The amounts and the words that stand above a header, by their labels."""
    found = {}
    for setting in (column.found for column in columns if "above" in column.settings):
        if setting.kind == "number" and dimensions(setting.unit):
            found[setting.name] = f"{setting.values[0]:.12g} {setting.unit}"
        elif str(setting.values[0])[:1].isalpha():
            found[setting.name] = str(setting.values[0])
    return found


def _is_copy(name: str, value: str, label: str, text: str) -> bool:
    """A word such as "nitrogen" may stand above a header by chance, so its label must be like the name too."""
    return is_same(text, value) and bool(in_si(value) or set(words_of(name)) & set(words_of(label)))


def from_the_headers(
    campaign: Campaign, table: NewTable, raw: NewTable, earlier: Earlier, settled: set[str]
) -> Iterator[str]:
    """Read again each constant that was copied from a line above the earlier header, and give its name.

    `raw` is the table whose files lie behind this one.
    """
    before = _above(earlier.shown)
    for name, holder in holders(table):
        labels = [
            label for label, text in before.items() if _is_copy(name, value_of(holder[name]), label, text)
        ]
        if len(labels) != 1 or name in settled:
            continue
        texts = {_above(columns_in(file.entry, Settings())).get(labels[0]) for file in raw.files}
        if len(texts) > 1:
            raise InputError(
                f"{name} was copied from the line '{labels[0]}' above the earlier header, and the new files "
                f"differ there. In {table.source.document.path}, make it a column with above = true.",
                raw.files[0].path.parent,
            )
        if (text := texts.pop()) and not is_same(text, value_of(holder[name])):
            was = value_of(holder[name])
            try:
                holder[name] = changed(holder[name], text)
            except ValueError as error:
                cause = f"'{labels[0]}' gives {name} as {text}, and {error} Use --set {name}."
                raise InputError(cause, raw.files[0].path) from None
            _say_read(campaign, f"{table.name}.{name}", text, labels[0], was)
            yield name


def _say_read(campaign: Campaign, place: str, text: str, label: str, was: str) -> None:
    guess = f"{place}: that it is {text}, from '{label}'. It was {was}"
    if guess not in campaign.guesses:
        campaign.guesses.append(guess)


def _barometer_above(columns: list[Column]) -> Column | None:
    lines = [x for x in columns if "above" in x.settings and x.found.unit and not gauge_of(x.found.unit)]
    return matched(lines, {"barometer": QuantitySpec(unit="Pa")}, Fit.ALIAS).get("barometer")


def stated_barometer(
    campaign: Campaign, table: NewTable, earlier: Earlier, facts: Mapping[str, str]
) -> set[str]:
    """Take the barometer that the new files state, wherever the earlier one came from. Gives its name if so."""
    gauges = [
        keys
        for name, keys in table.keys.get("columns", {}).items()
        if "barometer" in keys and in_si(value_of(keys["barometer"])) and f"{name}.barometer" not in facts
    ]
    if not (gauges and table.files) or "barometer" in facts:
        return set()
    lines = [_barometer_above(columns_in(file.entry, Settings())) for file in table.files]
    stated = {pair for line in lines if line for pair in _above([line]).items()}
    if not stated or stated <= _above(earlier.shown).items():
        return set()
    if len(stated) > 1 or not all(lines):
        raise InputError(
            'the new files do not all state the same barometer. Add them apart, or use --set barometer="…".',
            table.files[0].path.parent,
        )
    ((label, text),) = stated
    for keys in gauges:
        if not is_same(text, was := value_of(keys["barometer"])):
            keys["barometer"] = changed(keys["barometer"], text)
            _say_read(campaign, f"{table.name}.barometer", text, label, was)
    table.spare = [x for x in table.spare if not ("above" in x.settings and x.found.name == label)]
    return {"barometer"}


def set_facts(campaign: Campaign, tables: list[NewTable], facts: Mapping[str, str]) -> set[str]:
    """Put each fact in place of a constant, or of a column that is absent. Gives the names that found a place."""
    placed = set()
    for table in tables:
        for name, holder in holders(table):
            if name in facts:
                was = value_of(holder[name])
                try:
                    holder[name] = changed(holder[name], facts[name])
                except ValueError as error:
                    raise InputError(f'--set {name}="{facts[name]}": {error}') from None
                campaign.notes.append(f"{table.name}.{name}: set to {facts[name]}. It was {was}.")
                placed.add(name)
        for name in (name for name in facts if name in table.keys.get("columns", {})):
            raise InputError(f"{name} is read from the files, so it cannot be set.", table.files[0].path)
        for name in (name for name in facts if name in table.missing):
            table.keys.setdefault("constants", {})[name] = facts[name]
            table.missing.remove(name)
            campaign.notes.append(f"{table.name}.{name}: set to {facts[name]}. It was a column.")
            placed.add(name)
    return placed


def ask_to_confirm(campaign: Campaign, table: NewTable, settled: set[str]) -> None:
    """List the constants that are taken over."""
    kept = [(name, holder[name]) for name, holder in holders(table) if name not in settled]
    if rows := table.keys.get("to_rows"):
        kept += [(f"{rows['by']} of {name}", constant) for name, constant in rows["of"].items()]
    if said := listing(list(dict.fromkeys(f'{name}="{value_of(constant)}"' for name, constant in kept))):
        campaign.guesses.append(f"{table.name}: that these still hold, as in {table.source.ref}: {said}")
