"""A Python function as a model, and as the text of a file in a workspace's models/."""

import ast
import inspect
import textwrap
import types
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...models.declare import Model, Quantity, model
from ..base.errors import InputError

UNSAVED = "Put the model in a file under the workspace's models/, and name it in a study."


def arguments_of(function: Callable[..., Any]) -> dict[str, float | None]:
    """Its named arguments that take numbers, with their defaults."""
    try:
        declared = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        raise InputError(
            "the model must be a formula, a model's name, or a function with named arguments."
        ) from None
    if any(p.kind in (p.VAR_POSITIONAL, p.POSITIONAL_ONLY) for p in declared):
        raise InputError("the function's arguments need names, as in f(x, a, b), and not f(x, *p).")
    return {
        p.name: float(p.default) if isinstance(p.default, float | int) else None
        for p in declared
        if p.kind != p.VAR_KEYWORD and (p.default is p.empty or type(p.default) in (int, float, np.float64))
    }


def declared(
    function: Callable[..., Any], name: str, inputs: Mapping[str, Quantity], output: str, unit: str
) -> Model:
    """Every argument that is not among the `inputs` is a constant, and arrives as a single number."""
    return model(
        name,
        inputs=inputs,
        parameters={key: Quantity() for key in arguments_of(function) if key not in inputs},
        outputs={output: Quantity(unit)},
        scalar_parameters=True,
    )(lambda **given: {output: function(**given)})


def _definition(function: Callable[..., Any], keep_decorators: bool) -> str:
    """Raises ValueError."""
    if not isinstance(function, types.FunctionType) or function.__name__ == "<lambda>":
        raise ValueError("only a function written with def has a text to save")
    try:
        source = textwrap.dedent(inspect.getsource(function))
        node = ast.parse(source).body[0]
    except (OSError, SyntaxError):
        raise ValueError(f"the text of {function.__name__} is not to be had") from None
    return source if keep_decorators else "".join(source.splitlines(keepends=True)[node.lineno - 1 :])


def _needs(function: types.FunctionType, lines: dict[str, str]) -> None:
    """Add to `lines` what defines each outside name that the function uses. Raises ValueError."""
    used = {
        node.id for node in ast.walk(ast.parse(_definition(function, False))) if isinstance(node, ast.Name)
    }
    outside = function.__globals__ | dict(inspect.getclosurevars(function).nonlocals)
    local = {*function.__code__.co_varnames, *function.__code__.co_cellvars}
    for name in sorted(used & outside.keys() - local - lines.keys()):
        value = outside[name]
        home = getattr(value, "__module__", "scipy.special" if isinstance(value, np.ufunc) else None)
        if isinstance(value, types.ModuleType):
            lines[name] = f"import {value.__name__}" + (f" as {name}" if name != value.__name__ else "")
        elif isinstance(value, int | float | str | np.generic | np.ndarray):
            plain = np.asarray(value).tolist()
            lines[name] = f"{name} = " + (f"array({plain!r})" if np.ndim(value) else repr(plain))
        elif isinstance(value, types.FunctionType) and home == function.__module__ and value.__name__ == name:
            lines[name] = f"\n{_definition(value, True)}"
            _needs(value, lines)
        elif home and home != function.__module__ and callable(value) and hasattr(value, "__name__"):
            lines[name] = f"from {home} import {value.__name__} as {name}"
        else:
            raise ValueError(f"{function.__name__} uses {name}, which cannot be written to a file")


def _written(quantities: Mapping[str, Quantity]) -> str:
    usual = vars(Quantity())
    shown = {
        name: ", ".join(f"{key}={value!r}" for key, value in vars(quantity).items() if value != usual[key])
        for name, quantity in quantities.items()
    }
    return "{" + ", ".join(f"{name!r}: Quantity({keys})" for name, keys in shown.items()) + "}"


def as_file(own: Model, plain: Callable[..., Any] | None) -> str:
    """`plain` is the function behind a model that `declared` made."""
    function: Any = plain or own.function
    try:
        definition = _definition(function, bool(plain))
        lines = {function.__name__: ""}
        _needs(function, lines)
    except ValueError as error:
        raise InputError(f"the model cannot be saved: {error}. {UNSAVED}") from None
    keys = [f"{kind}={_written(getattr(own, kind))}" for kind in ("inputs", "parameters", "outputs")]
    keys += [
        f"{key}={text!r}" for key in ("equation", "source", "limits", "one_of") if (text := getattr(own, key))
    ]
    keys += ["scalar_parameters=True"] if own.scalar_parameters else []
    body = f"lambda **given: {{{next(iter(own.outputs))!r}: {function.__name__}(**given)}}" if plain else None
    head = [
        "from math import inf, nan",
        "from numpy import array",
        "import cryoval",
        "from cryoval import Quantity",
    ]
    declaration = "".join(f"    {key},\n" for key in (repr(own.name), *keys))
    return "\n".join(
        [
            *head,
            *sorted(filter(None, lines.values()), key=lambda line: not line.startswith(("import ", "from "))),
            f"\n\n{definition}\n",
            f"declared_model = cryoval.model(\n{declaration})({body or function.__name__})\n",
        ]
    )
