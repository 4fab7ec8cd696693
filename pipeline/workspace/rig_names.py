"""The names in a rig that nothing in the workspace takes. Each model takes only some, which is no fault."""

import difflib
import re
from collections.abc import Collection, Mapping
from contextlib import suppress

from ..base.errors import InputError
from .campaign import TableSource
from .contents import Contents
from .rig import Rig

MOST_NAMED = 12  # columns in a warning
ALIKE = 0.83  # of the letters, as in "lenght"; two names that differ by a whole word have less in common


def _known_names(contents: Contents) -> set[str]:
    """The arguments of every model, and the words of the workspace's own tables, schemas and studies."""
    texts = [study.spec.model_dump_json(exclude_defaults=True) for study in contents.studies.values()]
    for table in contents.tables.values():
        texts.append(table.spec.model_dump_json(exclude_defaults=True))
        with suppress(InputError):  # the table itself says what is wrong
            texts += schema[0].quantities if (schema := contents.schema(table)) else []
    names = {name for model in contents.models.values() for name in (*model.arguments, *model.outputs)}
    return names | set(re.findall(r"\w+", " ".join(texts)))


def _meant(name: str, options: Collection[str]) -> str:
    """The option of which this name is a misspelling, if any. A numbered name, such as depth_5, is none."""
    close = difflib.get_close_matches(name.lower(), options, n=1, cutoff=ALIKE)
    return close[0] if close and not name[-1].isdigit() else ""


def require_spelling(contents: Contents, rig: Rig) -> None:
    """A misspelt fact is refused, since a model would take its default in silence."""
    arguments = {name for model in contents.models.values() for name in model.arguments}
    for fact in (fact for fact in rig.facts if fact not in arguments):
        if (meant := _meant(fact, arguments)) and fact not in _known_names(contents):
            remedy = f"Did you mean '{meant}'? If it only describes the rig, put it in the note."
            raise rig.document.error(rig.keys[fact], f"no model or formula takes this fact. {remedy}")


def unused_facts(contents: Contents, rig: Rig) -> list[str]:
    """Warnings of the numbers that can reach no result. Text may be only a description."""
    known = _known_names(contents)
    return [
        f"{rig.file}, line {rig.line_of(fact)}: no model or formula takes {fact}, so it is not used. "
        "`cryoval models NAME` lists the names of a model's inputs."
        for fact, text in rig.texts.items()
        if fact not in known and not text[:1].isalpha()
    ]


def results_of(contents: Contents, table: TableSource) -> list[str]:
    """Give the columns that the table's reductions calculate."""
    results: list[str] = []
    for reduction in table.spec.reductions:
        model = contents.models.get(reduction.model or "")
        results += reduction.outputs or (model.outputs if model else [reduction.column or ""])
    return results


def _remedy(rig: Rig, column: str, tables: list[TableSource], measured: Mapping[str, list[str]]) -> str:
    for table in (table for table in tables if column in measured[table.ref]):
        return f'If {table.ref} is from this rig, give that table rig = "{rig.name}".'
    free = [
        name
        for table in tables
        if table.rig and table.rig.name == rig.name
        for name in measured[table.ref]
        if name not in table.spec.key and not rig.instruments_of(name)
    ]
    names = list(dict.fromkeys(free))
    shown = ", ".join(names[:MOST_NAMED]) + (" and others" if names[MOST_NAMED:] else "")
    offer = f" The columns with no instrument are {shown}." if names else ""
    return f'Name the column that it reads, with measures = "…".{offer}'


def unused_instruments(contents: Contents, campaign: str) -> list[str]:
    """Warn of each accuracy that reaches no table of the campaign.

    An instrument may list several names of which a campaign has only one, if none of them is unknown.
    """
    tables = [table for table in contents.tables.values() if table.campaign == campaign]
    rigs = {table.rig.name: table.rig for table in tables if table.rig}
    if not rigs:
        return []
    measured = {
        table.ref: [name for name, column in table.spec.columns.items() if not column.text]
        + results_of(contents, table)
        for table in tables
    }
    known, warnings = _known_names(contents), []
    for rig in rigs.values():
        present = {name for x in tables if x.rig and x.rig.name == rig.name for name in measured[x.ref]}
        for name, columns in rig.measured.items():
            line, is_used = rig.document.line_of(["instruments", name]), not present.isdisjoint(columns)
            warnings += [
                f"{rig.file}, line {line}: no table has a column '{column}' from this rig in campaign {campaign}, "
                f"so the accuracy of {name} is not used for it. {_remedy(rig, column, tables, measured)}"
                for column in columns
                if rig.spec.instruments[name].has_error
                and column not in present
                and not (is_used and column in known)
            ]
    return warnings


def unused_names(contents: Contents) -> list[str]:
    """Warn of the facts and the accuracies that can reach no result, in every rig that a table names."""
    warnings = [x for rig in contents.rigs_in_use.values() for x in unused_facts(contents, rig)]
    for campaign in dict.fromkeys(table.campaign for table in contents.tables.values()):
        warnings += unused_instruments(contents, campaign)
    return warnings
