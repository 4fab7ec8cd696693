"""The public surface, as one fact to a line. Run this file at a release to write surface.txt again."""

import inspect
import pkgutil
import shutil
import sys
import tempfile
import typing
from pathlib import Path

import cryoval
import pandas as pd
import typer
from cryoval.flows.command.cli import app
from helpers import MANIFEST, RUNS, cli, rig, write
from pydantic import BaseModel

PINNED = Path(__file__).with_name("surface.txt")
WEATHER = ["air_temperature=14 degC", "relative_humidity=90 %", "foam_thickness=0.5 in"]


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}: exists"
        positional = [p for p in command.params if p.param_type_name == "argument"]
        for place, argument in enumerate(positional, 1):
            yield f"command {name}: argument {place} is {argument.name}"
        for option in (p for p in command.params if p not in positional):
            yield from (f"command {name}: option {flag}" for flag in option.opts)
        yield from (f"command {name}: needs {p.name}" for p in command.params if p.required)


def _arguments(owner, function):
    yield f"{owner}: exists"
    for place, p in enumerate(inspect.signature(function).parameters.values(), 1):
        yield f"{owner}: takes {p.name}"
        if p.kind is not p.KEYWORD_ONLY and p.kind is not p.VAR_KEYWORD:
            yield f"{owner}: argument {place} is {p.name}"
        if p.default is not p.empty:
            yield f"{owner}: {p.name} defaults to {p.default!r}"
        elif p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield f"{owner}: needs {p.name}"


def _members(owner, kind, path="", within=()):
    """Every key below a type, with the words that a key may hold."""
    if typing.get_origin(kind) is typing.Literal:
        yield from (f"{owner}: {path} may be {word!r}" for word in typing.get_args(kind))
    elif not (isinstance(kind, type) and issubclass(kind, BaseModel)):
        for part in typing.get_args(kind):
            yield from _members(owner, part, path, within)
    elif kind not in within:
        kind.model_rebuild()
        for name, field in kind.model_fields.items():
            key = f"{path}.{field.alias or name}"
            yield f"{owner}: {key}"
            yield from _members(owner, field.annotation, key, (*within, kind))


def python_names():
    for name in cryoval.__all__:
        thing = getattr(cryoval, name)
        is_plain_error = name == "Impossible"
        yield from [f"python {name}: exists"] if is_plain_error else _arguments(f"python {name}", thing)
        if inspect.isfunction(thing):
            hints = typing.get_type_hints(thing, localns={"pd": pd})
            yield from _members(f"result of {name}", hints["return"])


def settings():
    """The keys of manifests, studies and schemas, wherever their classes live."""
    for found in pkgutil.walk_packages(cryoval.pipeline.__path__, "cryoval.pipeline."):
        for file, kind in (("campaign", "CampaignSpec"), ("study", "StudySpec"), ("schema", "SchemaSpec")):
            if found.name.endswith(f".{file}"):
                yield from _members(f"{file} file", pkgutil.resolve_name(f"{found.name}:{kind}"))


def models():
    for model in cli("models", "--json").json["models"]:
        owner = f"model {model['name']}"
        yield f"{owner}: exists"
        yield from (f"{owner}: gives {name} [{q['unit']}]" for name, q in model["outputs"].items())
        yield from (f"{owner}: curve {name} [{q['unit']}]" for name, q in model["curves"].items())
        for name, q in (model["inputs"] | model["parameters"]).items():
            yield f"{owner}: takes {name} [{q['unit']}]"
            yield from (f"{owner}: {name} may be {choice}" for choice in q["choices"])
            # What accepted constants that record no default will get.
            relied_on = q["default"] if q.get("former") is None else q["former"]
            if relied_on is None and not q["optional"]:
                yield f"{owner}: needs {name}"
            elif relied_on not in (None, "optional"):
                shown = relied_on if isinstance(relied_on, str) else f"{relied_on:.9g}"
                yield f"{owner}: {name} defaults to {shown}"


def _keys(content, path=""):
    if isinstance(content, list):
        for item in content:
            yield from _keys(item, path)
    elif isinstance(content, dict) and not path.endswith(".files"):  # those are keyed by path
        for key, value in content.items():
            yield f"{path}.{key}"
            yield from _keys(value, f"{path}.{key}")


def json_keys(folder):
    """What each command really prints for a small workspace."""
    root = rig(folder / "w", manifest=MANIFEST.replace('"g/cm^3"', '"g/cm^3", guessed = "its unit"'))
    file = write(folder, {"runs.csv": RUNS}) / "runs.csv"
    calls = [
        ["init"],
        ["peek", file],
        ["ingest"],
        ["check"],
        ["trace", "rig/runs", "8", "air_temperature"],
        ["fit", "--quick"],
        ["score"],
        ["accept", "rate"],
        ["diff"],
        ["predict", "rate", *WEATHER, "--study", "rate", "--limit", "surface_temperature < 0 degC"],
        ["suggest", "rate", "--count", "1"],
        ["models", "frost.density"],
        ["report"],
        ["run", "--direct"],
        ["add", file, "--campaign", "more"],
        ["trace", "rig/none", "8", "air_temperature"],
    ]
    for call in calls:
        yield from (f"json of {call[0]}: {key}" for key in _keys(cli(*call, "-w", root, "--json").json))
    for name in ("ingest", "check"):
        shutil.rmtree(root / "raw_data/more", ignore_errors=True)
        yield from (f"result of {name}: {column}" for column in getattr(cryoval, name)(workspace=root))
    yield from (f"result of table: {column}" for column in cryoval.table("rig/runs", workspace=root))


def surface(folder):
    return {*commands(), *python_names(), *settings(), *models(), *json_keys(folder)}


def breaks(released, now):
    """What is gone, and what something that was released has come to need. Needing less is no break."""
    owners = {line.partition(":")[0] for line in released}
    gone = [f"gone: {line}" for line in released - now if ": needs " not in line]
    new = [
        f"new: {line}" for line in now - released if ": needs " in line and line.partition(":")[0] in owners
    ]
    return sorted(gone + new)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        PINNED.write_text("\n".join(sorted(surface(Path(scratch)))) + "\n", encoding="utf-8")
    print(f"Wrote {PINNED} from {Path(cryoval.__file__).parent}", file=sys.stderr)
