"""Every model by name: the bundled ones, and those in a workspace's models/*.py."""

import functools
import importlib
import math
import pkgutil
import re
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import models
from ...models.declare import Impossible, Model, Quantity, Values
from ..base.errors import InputError, nearest
from ..base.files import digest
from ..base.formula import Formula
from ..base.units import Unit, parse_unit
from . import evidence
from .helper_modules import forget_helpers
from .schema import SchemaSpec
from .side_files import SideFiles

Around = Callable[[], AbstractContextManager[None]]  # entered whenever a user's code runs


def _declared_in(module: types.ModuleType) -> Iterator[Model]:
    return (value for value in vars(module).values() if isinstance(value, Model))


@functools.cache
def bundled() -> dict[str, Model]:
    names = [found.name for found in pkgutil.walk_packages(models.__path__, f"{models.__name__}.")]
    found = {model.name: model for name in names for model in _declared_in(importlib.import_module(name))}
    return dict(sorted(found.items()))


def _in_brief(value: Any) -> str:
    if isinstance(value, str) or value is None:
        return repr(value)
    if not np.ndim(value):
        return f"{value:.6g}"
    known = np.asarray(value, dtype=float)[~np.isnan(value)]
    ends = (
        " to ".join(dict.fromkeys(f"{end:.6g}" for end in (known.min(), known.max())))
        if len(known)
        else "NaN"
    )
    return f"an array of {np.size(value)} ({ends})"


def _failure(error: BaseException, path: Path, context: str = "") -> InputError:
    lines = [
        frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
    ]
    line = error.lineno if isinstance(error, SyntaxError) else lines[-1] if lines else None
    return InputError(f"{type(error).__name__}: {error}{context}", path, line)


def _require_a_value_for_each_row(
    model: Model, path: Path, arguments: Mapping[str, Any], result: Values
) -> None:
    rows = np.broadcast_shapes(*(np.shape(x) for name, x in arguments.items() if name not in model.curves))
    for name in model.outputs if rows else ():
        shape = np.shape(result[name])
        if len(shape) > len(rows) or any(
            own not in (1, size) for own, size in zip(shape[::-1], rows[::-1], strict=False)
        ):
            given, found = (" × ".join(map(str, sizes)) for sizes in (rows, shape))
            remedy = "Return one value for each row, in the shape of the inputs."
            raise InputError(
                f"{model.name} was given {given} rows and returned {found} values of {name}. {remedy}", path
            )


def _guarded(model: Model, path: Path, around: Around) -> Callable[..., Values]:
    """A user's function, whose faults are reported at their line like any other bad input."""

    def call(**arguments: Any) -> Values:
        try:
            with around():
                result = model.function(**arguments)
        except Impossible:
            raise
        except SystemExit as error:
            remedy = (
                f"\n{model.name} tried to end the program. Return its outputs, or raise cryoval.Impossible."
            )
            raise _failure(error, path, remedy) from None
        except Exception as error:
            # A search tries constants far and wide. Where NumPy would give no number, the math module raises.
            if model.scalar_parameters and str(error) in ("math range error", "math domain error"):
                return dict.fromkeys(model.outputs, math.nan)
            passed = ", ".join(f"{name} = {_in_brief(value)}" for name, value in arguments.items())
            raise _failure(error, path, f"\n{model.name} was given, in SI: {passed}.") from None
        if not isinstance(result, Mapping) or model.outputs.keys() - result.keys():
            raise InputError(f"{model.name} must return a dictionary with {', '.join(model.outputs)}.", path)
        _require_a_value_for_each_row(model, path, arguments, result)
        return result

    return call


def _require_si(model: Model, path: Path) -> None:
    for name, quantity in {**model.arguments, **model.outputs}.items():
        try:
            unit = parse_unit(quantity.unit)
        except ValueError as error:
            raise InputError(f"{model.name}, {name}: {error}", path) from None
        if not unit.same_as(Unit(dimensions=unit.dimensions)):
            message = f"models work in SI. Declare it as '{unit.si}' and convert inside the function."
            raise InputError(f"{model.name}, {name}: {message}", path)


def add_own(catalogue: dict[str, Model], model: Model, path: Path, around: Around = nullcontext) -> None:
    """Add a user's model, whose code is in `path`."""
    if model.name in catalogue:
        raise InputError(f"there is already a model named '{model.name}'. Choose another name.", path)
    _require_si(model, path)
    catalogue[model.name] = replace(model, function=_guarded(model, path, around))


class Catalogue(dict[str, Model]):
    """Models by name. `broken` holds the error of each of the user's files that could not be loaded."""

    def __init__(self, known: Mapping[str, Model]) -> None:
        super().__init__(known)
        self.broken: dict[Path, InputError] = {}


def _run_file(path: Path, around: Around) -> types.ModuleType:
    module = types.ModuleType(f"cryoval_user_{digest(str(path))[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.append(beside := str(path.parent.absolute()))  # last, so that a file there hides no library
    try:
        # Compiled from the text each time, since a cached .pyc can outlive an edit made within a second.
        code = compile(path.read_bytes(), str(path), "exec")
        with around():
            exec(code, vars(module))
    except (Exception, SystemExit) as error:
        raise _failure(error, path) from None
    finally:
        with suppress(ValueError):  # the file has changed the list
            sys.path.remove(beside)
    return module


def load(paths: list[Path], around: Around = nullcontext) -> Catalogue:
    """A file that cannot be run is set aside, so that the studies that do not need it can go on."""
    catalogue = Catalogue(bundled())
    if paths:
        forget_helpers(paths, SideFiles(paths[0].parent.parent).paths)
    for path in paths:
        try:
            module = _run_file(path, around)
        except InputError as error:
            catalogue.broken[path] = error
            continue
        for model in _declared_in(module):
            if model is not bundled().get(model.name):
                add_own(catalogue, model, path, around)
    return catalogue


def require_whole(catalogue: Mapping[str, Model]) -> None:
    """Raise the errors of the files that could not be loaded, if there are any."""
    if isinstance(catalogue, Catalogue) and catalogue.broken:
        raise InputError.joining(list(catalogue.broken.values()))


def find(catalogue: Mapping[str, Model], name: str) -> Model:
    """Raises ValueError, or the InputError of a broken file, which may be the one that declares the model."""
    if name not in catalogue:
        require_whole(catalogue)
        raise ValueError(f"there is no model '{name}'. {nearest(name, catalogue)}")
    return catalogue[name]


def _has_words(text: str, query: str) -> bool:
    """Tell whether each word of the query begins a word of the text. "Boil-off" and "boiloff" are one word."""
    text = text.lower()
    words = re.findall(r"[^\W_]+", f"{text} {text.replace('-', '')}")
    spellings = [re.findall(r"[^\W_]+", form.lower()) for form in (query, query.replace("-", ""))]
    return any(own and all(any(word.startswith(x) for word in words) for x in own) for own in spellings)


def search(
    catalogue: Mapping[str, Model], schemas: Mapping[str, SchemaSpec], query: str
) -> tuple[list[str], list[str]]:
    """Give the names of the models and of the schemas that have every word of a query.

    Those that have them in their name or title come first, and then the models that such a schema serves.
    The names of the quantities are searched only if that finds nothing.
    """
    for is_deep in (False, True):
        kinds = [
            name
            for name, schema in schemas.items()
            if _has_words(" ".join([name, schema.title, *(schema.quantities if is_deep else ())]), query)
        ]
        found = [
            name
            for name, model in catalogue.items()
            if _has_words(
                " ".join([name, model.title, *(model.arguments | dict(model.outputs) if is_deep else ())]),
                query,
            )
        ]
        found += [
            name for kind in kinds for name in schemas[kind].served if name in catalogue and not is_deep
        ]
        if found or kinds:
            return list(dict.fromkeys(found)), kinds
    return [], []


def with_curves(model: Model, curves: Mapping[str, Any]) -> Model:
    """The model with these curves, unless a call gives others. Every argument left has a value for each row."""
    given = {name: np.asarray(curve, dtype=float) for name, curve in curves.items()}

    def function(**arguments: Any) -> Values:
        return model.function(**arguments | {name: x for name, x in given.items() if arguments[name] is None})

    return replace(model, function=function) if given else model


def from_formula(text: str, output: str, unit: str, arguments: Mapping[str, Quantity]) -> Model:
    """A formula as a model, whose inputs are those of `arguments` that it names. Raises ValueError."""
    formula = Formula(text)
    for name in formula.names:
        if name not in arguments:
            raise ValueError(f"'{name}' is not a numeric column or a constant. {nearest(name, arguments)}")
    return Model(
        "formula",
        lambda **values: {output: formula(values)},
        inputs={name: arguments[name] for name in formula.names},
        outputs={output: Quantity(unit)},
        equation=f"{output} = {formula.text}",
    )


def described(model: Model) -> dict[str, Any]:
    """A model's declaration as plain data. An open end of a range is None."""

    def quantity(declared: Quantity) -> dict[str, Any]:
        ranges = {"bounds": declared.bounds, "valid": declared.valid}
        ends = {
            key: pair and [end if math.isfinite(end) else None for end in pair]
            for key, pair in ranges.items()
        }
        was_optional = isinstance(declared.former, float) and math.isnan(declared.former)
        return vars(declared) | ends | {"former": "optional" if was_optional else declared.former}

    kinds = {
        "inputs": model.inputs,
        "parameters": model.parameters,
        "curves": model.curves,
        "outputs": model.outputs,
    }
    texts = {key: getattr(model, key) for key in ("name", "title", "equation", "source", "limits", "one_of")}
    texts |= {
        "evidence": evidence.lines(model.name),
        "cautions": list(model.cautions),
        "laws": list(model.laws),
    }
    return texts | {
        kind: {name: quantity(q) for name, q in declared.items()} for kind, declared in kinds.items()
    }
