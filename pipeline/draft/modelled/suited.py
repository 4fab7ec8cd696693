"""The bundled models and the schemas that the columns of a new table would suit."""

import functools
import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...workspace.contents import PACKAGE
from ...workspace.schema import QuantitySpec
from ...workspace.workspace import Workspace
from ..matching import match_columns, quantities_in
from ..records import PeekedColumn, Suited
from ..request import Request
from .knowledge import Knowledge, knowledge_of

Tables = Sequence[Sequence[PeekedColumn]]
MOST_MODELS = 3
MOST_SCHEMAS = 2
GUESS = 0.5  # what a doubtful match counts for, beside a certain one
FEWEST = 2  # matches, for a model or a schema to be named
NEAR_THE_BEST = 0.8  # of the best one's matches, for another to be named beside it
LABELS = ("test", "run")  # every kind of test has these


@functools.cache
def _bundled() -> dict[str, Knowledge]:
    """They are looked up in a folder that has no models of its own, so that no user's code is run."""
    empty = Workspace(PACKAGE / "schemas")
    return {name: knowledge_of(empty, name) for name in empty.models}


def _matched(tables: Tables, wanted: Mapping[str, QuantitySpec]) -> dict[str, float]:
    """Give what the match of each quantity counts for. A run sheet and its logs are matched one by one."""
    found: dict[str, float] = {}
    for columns in tables:
        matches = match_columns(columns, wanted)
        found = dict.fromkeys(matches.guessed, GUESS) | found | dict.fromkeys(matches.certain, 1)
    return {name: weight for name, weight in found.items() if name not in LABELS}


def _reached(knowledge: Knowledge, matched: Mapping[str, float]) -> set[str]:
    """Give the quantities that are matched, and those that a reduction would lead to."""
    reached = set(matched)
    for _ in knowledge.derivations:
        reached |= {x.gives for x in knowledge.derivations if reached.intersection(knowledge.sources(x))}
    return reached


def _weight(knowledge: Knowledge, matched: Mapping[str, float]) -> float:
    """Give what the matches count for. Of the channels whose summaries give one quantity, only one would be used."""
    weights = dict(matched)
    for name in {x.gives for x in knowledge.derivations}:
        channels = [x.of for x in knowledge.derivations if x.gives == name and x.summary and x.of in matched]
        weights |= dict.fromkeys(sorted(channels, key=lambda x: matched[x])[:-1], 0)
    return sum(weights.values())


def _is_measured(knowledge: Knowledge, reached: set[str]) -> bool:
    """Tell whether there is an output to compare with, or for a reduction, the readings that it starts from."""
    model = knowledge.model
    if not model.drafting.reduces:
        return any(reached.intersection(group) for group in knowledge.measured)
    readings = [(name,) for name, quantity in model.inputs.items() if quantity.required and quantity.history]
    return all(
        reached.intersection(group) for group in [*model.one_of, *readings] or [list(model.inputs)[:1]]
    )


def _best(ranks: Mapping[str, tuple[float, ...]], most: int) -> list[str]:
    names = sorted((name for name in ranks if ranks[name][0] >= FEWEST), key=lambda x: ranks[x], reverse=True)
    return [name for name in names[:most] if ranks[name][0] >= NEAR_THE_BEST * ranks[names[0]][0]]


def _command(workspace: Workspace, path: Path, request: Request, *option: str) -> str:
    words = ["cryoval", "add", str(path), "--campaign", request.campaign, *option]
    for key, value in vars(request.settings).items():
        words += [f"--{key.replace('_', '-')}", value] if value else []
    words += ["--rig", request.rig] if request.rig else []
    words += [] if workspace.root.resolve() == Path.cwd() else ["-w", str(workspace.root)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def suited_models(workspace: Workspace, path: Path, request: Request, tables: Tables) -> list[Suited]:
    """Give the few models that use the most columns. Among equals, a schema's first model comes first."""
    usual = {name for schema in workspace.schemas.values() for name in schema.served[:1]}
    ranks, found = {}, {}
    for name, knowledge in _bundled().items():
        matched = _matched(tables, {x: knowledge.specs[x] for x in knowledge.sought if x in knowledge.specs})
        if _is_measured(knowledge, reached := _reached(knowledge, matched)):
            lacking = sum(q.required and own not in reached for own, q in knowledge.model.inputs.items())
            ranks[name] = (_weight(knowledge, matched), name in usual, -lacking)
            command = _command(workspace, path, request, "--model", name)
            found[name] = Suited(
                name=name, title=knowledge.model.title, quantities=[*matched], command=command
            )
    return [found[name] for name in _best(ranks, MOST_MODELS)]


def suited_schemas(
    workspace: Workspace, path: Path, request: Request, tables: Tables, models: Sequence[Suited]
) -> list[Suited]:
    """Give the few schemas that have the most columns.

    One that is for other models than these is left out. If that says nothing, so is one that requires more than
    the tables have.
    """
    ranks, found = {}, {}
    for name, schema in workspace.schemas.items():
        matched = _matched(tables, quantities_in(schema))
        lacking = sum(q.required and own not in matched for own, q in schema.quantities.items())
        serves = any(model.name in schema.served for model in models)
        if serves if models and set(schema.served) & _bundled().keys() else lacking < len(matched):
            ranks[name] = (sum(matched.values()), -lacking)
            command = _command(workspace, path, request, "--schema", name)
            found[name] = Suited(name=name, title=schema.title, quantities=[*matched], command=command)
    return [found[name] for name in _best(ranks, MOST_SCHEMAS)]
