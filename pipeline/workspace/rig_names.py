"""The names in a rig that nothing in the workspace takes. Each model takes only some, which is no fault."""

import difflib
import re
from collections.abc import Collection
from contextlib import suppress

from ..base.errors import InputError
from .contents import Contents
from .rig import Rig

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


def unused_names(contents: Contents, rig: Rig) -> list[str]:
    """Warnings of the facts and the accuracies that can reach no result."""
    known, warnings = _known_names(contents), unused_facts(contents, rig)
    for name, columns in rig.measured.items():
        if rig.spec.instruments[name].has_error:
            line = rig.document.line_of(["instruments", name])
            warnings += [
                f"{rig.file}, line {line}: no table has a column '{column}', so the accuracy of {name} is not "
                'used for it. Name the column that it reads, with measures = "…".'
                for column in columns
                if column not in known
            ]
    return warnings
