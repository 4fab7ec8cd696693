"""A study's own constants hold for all its tables, so new data cannot have other values."""

from collections.abc import Collection, Iterator, Mapping

from ...base.amounts import split_amount
from ...base.errors import InputError
from ...base.units import gauge_of, parse_unit
from ...base.wording import listing
from ...workspace.schema import QuantitySpec
from ...workspace.study import Study
from ..alike import DataFile
from ..campaign import Campaign
from ..guesses import Column
from ..matching import Choice, Fit, match_columns, quantities_of
from ..peek import Found, Settings
from .columns import columns_in, dimensions, label_of
from .constants import declared, in_si, is_same


def _fixed(study: Study) -> dict[str, str]:
    return {name: str(constant.value) for name, constant in study.spec.constants.items()}


def _refusal(study: Study, name: str, value: str, more: str = "") -> InputError:
    return study.document.error(
        ["constants", name],
        f"the study sets this to {_fixed(study)[name]} for all its tables, and the new data have {value}. "
        f"Move it to the constants of the earlier tables, accept the study again, and then add the new data.{more}",
    )


def check_fixed_values(campaign: Campaign, study: Study, facts: Mapping[str, str]) -> None:
    """Refuse the facts that differ from the study's, and ask the user to confirm the rest."""
    fixed = _fixed(study)
    for name in (name for name in fixed if name in facts and not is_same(fixed[name], facts[name])):
        raise _refusal(study, name, facts[name])
    if kept := [f'{name}="{value}"' for name, value in fixed.items() if name not in facts]:
        campaign.guesses.append(
            f"{study.name}: that what it sets is true of the new data too: {listing(kept)}"
        )
    if curves := list(study.spec.curves.values()):
        campaign.guesses.append(f"{study.name}: that its curves suit the new data too: {listing(curves)}")


def _quantities(campaign: Campaign, study: Study) -> dict[str, QuantitySpec]:
    """The study's constants, as quantities that a heading may name."""
    known, found = quantities_of(declared(campaign, [study.spec.model]), campaign.workspace), {}
    for name, value in _fixed(study).items():
        if name in known:
            found[name] = known[name].model_copy(update={"min": None, "max": None})
        elif in_si(value):
            found[name] = QuantitySpec(unit=parse_unit(split_amount(value)[1]).si)
    return found


def _values(entry: Found, column: Column, quantity: QuantitySpec) -> list[str]:
    """What a column says that can be compared: its least and greatest amounts, or the model's own words."""
    found = column.found
    if isinstance(quantity, Choice):
        cells = map(str, found.values) if "above" in column.settings else entry.cells(found)
        return [cell for cell in dict.fromkeys(x.strip().lower() for x in cells) if cell in quantity.choices]
    unit = str(column.settings.get("unit") or found.unit or "")
    if found.kind != "number" or (quantity.unit and not dimensions(unit)) or gauge_of(unit):
        return []
    if quantity.unit == "delta_K" and parse_unit(unit).offset:
        unit = "K" if parse_unit(unit).scale == 1 else "delta_degF"
    ends = found.values if "above" in column.settings else found.range or ()
    scale = float(str(column.settings.get("scale", 1)))
    return [f"{float(end) * scale:.12g} {unit}".strip() for end in ends if end is not None]


def _contradictions(
    campaign: Campaign, study: Study, entry: Found, read: Mapping[str, str]
) -> Iterator[tuple[str, str, Column]]:
    """Each constant for which a column, or a line above the header, has another value."""
    fixed, wanted = _fixed(study), _quantities(campaign, study)
    for column in columns_in(entry, Settings()) if wanted else ():
        name = read.get(column.found.heading)
        matches = match_columns([column.found], wanted, Fit.PARTIAL)
        for own in [name] if name else [*matches.found, *matches.questions]:
            values = _values(entry, column, wanted[own]) if own in wanted else []
            if others := [value for value in values if not is_same(value, fixed[own])]:
                yield own, others[0], column


def check_files(
    campaign: Campaign,
    study: Study,
    files: list[DataFile],
    read: Mapping[str, str],
    settled: Collection[str],
    earlier: Found | None = None,
) -> None:
    """Refuse files that contradict a constant of the study, whether or not the new table reads that part.

    `read` has the quantity that each heading is read as. `--set` has the last word on those that are `settled`.
    A heading that the study has overruled in the `earlier` file too draws only a warning.
    """
    before = _contradictions(campaign, study, earlier, read) if earlier else ()
    overruled, said = {(name, column.found.name) for name, _, column in before}, set()
    for file in files:
        for name, value, column in _contradictions(campaign, study, file.entry, read):
            fixed, place = _fixed(study)[name], f"{label_of(column)} of {file.path.name}"
            if name not in settled and (name, column.found.name) not in overruled:
                remedy = (
                    f' If that is another quantity, confirm the study\'s value with --set {name}="{fixed}".'
                )
                raise _refusal(study, name, f"{value}, in {place}", remedy)
            if name not in said:
                campaign.warnings.append(f"{place} has {value}, but {study.name} sets {name} to {fixed}.")
            said.add(name)
