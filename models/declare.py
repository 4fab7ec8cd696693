"""How a model states what it takes and gives. Bundled models and users' own are declared alike."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Values = Mapping[str, Any]
Rules = Mapping[str, Callable[[Values], Any]]  # a sentence, and its test on the arguments and outputs
BLOCK = 8192  # rows in one call of a function, so that its arrays stay in the processor's cache


def rows_of_runs(runs: Array) -> list[Array]:
    """The rows of each run, in their order. `runs` labels each row."""
    order = np.argsort(runs, kind="stable")
    return np.split(order, np.flatnonzero(runs[order][1:] != runs[order][:-1]) + 1)


class Impossible(ValueError):
    """Raised by a model for inputs that cannot occur together. The message names them."""


@dataclass(frozen=True)
class Quantity:
    """An input, parameter or output of a model.

    `unit` is a coherent SI unit: "K" is a temperature and "delta_K" a difference of two.
    `bounds` is what is possible, and an input outside it is refused. `valid` is where the model has
    been tested, and a value outside it gets a warning. An `optional` input arrives as NaN when it is
    not given. An input with `choices` is text. `origin` says where `default` comes from.
    A `history` input varies within a run. `numerical` is an output's relative error from discretisation.
    `former` keeps accepted constants predicting what they did. Set it on an argument that is new, or whose
    default has changed since format 1, to the value that gives the earlier results (NaN if it was optional).
    `spread` is the standard uncertainty of the logarithm of an assumed default, and enters predicted intervals.
    A `count` is a whole number. A `signed` output may be negative, though it is a mass, a length or the like.
    A `stepwise` output may jump, and a `partial` one may lack a value in some rows of a run.
    An input that `adds` is used beside the others of its `one_of` group.
    """

    unit: str = ""
    about: str = ""
    default: float | str | None = field(default=None, kw_only=True)
    origin: Literal["published", "assumed", "fitted"] = field(default="published", kw_only=True)
    bounds: tuple[float, float] = field(default=(-math.inf, math.inf), kw_only=True)
    valid: tuple[float, float] | None = field(default=None, kw_only=True)
    optional: bool = field(default=False, kw_only=True)
    choices: tuple[str, ...] = field(default=(), kw_only=True)
    history: bool = field(default=False, kw_only=True)
    numerical: float = field(default=0.0, kw_only=True)
    former: float | str | None = field(default=None, kw_only=True)
    spread: float = field(default=0.0, kw_only=True)
    count: bool = field(default=False, kw_only=True)
    signed: bool = field(default=False, kw_only=True)
    stepwise: bool = field(default=False, kw_only=True)
    partial: bool = field(default=False, kw_only=True)
    adds: bool = field(default=False, kw_only=True)

    @property
    def when_omitted(self) -> float | str:
        """What the function gets if it is not given."""
        return math.nan if self.default is None else self.default

    @property
    def required(self) -> bool:
        return self.default is None and not self.optional


@dataclass(frozen=True)
class Model:
    """A function with its declaration. Call it with SI keyword arguments to get its outputs by name."""

    name: str
    function: Callable[..., Values]
    inputs: Mapping[str, Quantity]
    outputs: Mapping[str, Quantity]
    parameters: Mapping[str, Quantity] = field(default_factory=dict)
    title: str = ""
    equation: str = ""
    source: str = ""
    limits: str = ""
    one_of: tuple[tuple[str, ...], ...] = ()
    curves: Mapping[str, Quantity] = field(default_factory=dict)
    scalar_parameters: bool = False
    rivals: Mapping[str, str] = field(default_factory=dict)
    cautions: Rules = field(default_factory=dict)
    laws: Rules = field(default_factory=dict)
    typical: Values = field(default_factory=dict)

    @property
    def by_run(self) -> bool:
        return any(quantity.history for quantity in self.inputs.values())

    @property
    def arguments(self) -> dict[str, Quantity]:
        return {**self.inputs, **self.parameters}

    def __call__(self, runs: Array | None = None, /, **given: Any) -> dict[str, Array]:
        """`runs` labels each row's run, for a model with histories. By default all rows are one run."""
        declared = self.arguments
        curves = {
            name: None if (curve := given.pop(name, None)) is None else np.asarray(curve)
            for name in self.curves
        }
        if unknown := given.keys() - declared.keys():
            raise TypeError(f"{self.name} takes no {', '.join(sorted(unknown))}")
        values: dict[str, Array] = {}
        for name, quantity in declared.items():
            if name not in given and quantity.required:
                raise TypeError(f"{self.name} needs {name}")
            value = given.get(name, quantity.when_omitted)
            values[name] = np.asarray(value, dtype=str if quantity.choices else float)
        shape = np.broadcast_shapes(*{value.shape for value in values.values()})
        with np.errstate(all="ignore"):
            if self.by_run:
                return self._each_run(
                    values, curves, np.broadcast_to(0 if runs is None else runs, shape or (1,))
                )
            return self._evaluate(values, curves, shape)

    def _each_run(self, values: dict[str, Array], curves: Values, runs: Array) -> dict[str, Array]:
        """The function sees each history as an array in row order, and every other argument as one value."""
        outputs = {name: np.empty(runs.shape) for name in self.outputs}
        for rows in rows_of_runs(runs):
            part: dict[str, Any] = {}
            for name, quantity in self.arguments.items():
                part[name] = value = np.broadcast_to(values[name], runs.shape)[rows]
                if not quantity.history:
                    if values[name].ndim and len(np.unique(value)) > 1:
                        raise Impossible(
                            f"{name} changes within a run, and {self.name} takes one value of it."
                        )
                    part[name] = str(value[0]) if quantity.choices else value[0]
            result = self.function(**part, **curves)
            for name, output in outputs.items():
                output[rows] = result[name]
        return outputs

    def _evaluate(self, values: dict[str, Array], curves: Values, shape: tuple[int, ...]) -> dict[str, Array]:
        """Split the rows by their text inputs and scalar parameters, so that the function sees one value of each."""
        outputs = {name: np.empty(shape) for name in self.outputs}
        singles: dict[str, Any] = {}
        for name, value in values.items():
            is_text = value.dtype.kind == "U"
            if not (is_text or (self.scalar_parameters and name in self.parameters)):
                continue
            options, choice = np.unique(value, return_inverse=True) if value.ndim else ([value[()]], value)
            if len(options) == 1:
                singles[name] = str(options[0]) if is_text else options[0]
                continue
            choice = np.broadcast_to(choice.reshape(value.shape), shape)
            for number in range(len(options)):
                rows = choice == number
                part = {key: np.broadcast_to(value, shape)[rows] for key, value in values.items()}
                for key, value in self._evaluate(part, curves, (int(rows.sum()),)).items():
                    outputs[key][rows] = value
            return outputs
        is_long = len(shape) == 1 and shape[0] > BLOCK
        for rows in (
            [slice(start, start + BLOCK) for start in range(0, shape[0], BLOCK)] if is_long else [...]
        ):
            part = {name: value[rows] if value.size > 1 else value for name, value in values.items()}
            result = self.function(**(part | singles), **curves)
            for name, output in outputs.items():
                output[rows] = result[name]
        return outputs


def model(
    name: str,
    *,
    inputs: Mapping[str, Quantity],
    outputs: Mapping[str, Quantity],
    parameters: Mapping[str, Quantity] | None = None,
    equation: str = "",
    source: str = "",
    limits: str = "",
    one_of: tuple[tuple[str, ...], ...] = (),
    curves: Mapping[str, Quantity] | None = None,
    scalar_parameters: bool = False,
    rivals: Mapping[str, str] | None = None,
    cautions: Rules | None = None,
    laws: Rules | None = None,
    typical: Values | None = None,
) -> Callable[[Callable[..., Values]], Model]:
    """Declare a function of SI arrays that returns its outputs in a dictionary.

    The first line of its docstring is its title. Each group in `one_of` names optional inputs of
    which at least one must be given; where several are, the function uses the first. Each of `curves`
    is a whole column of some other table, such as a property against temperature, or None.
    With `scalar_parameters` each parameter arrives as one number, which takes more calls.
    `rivals` names, by title, the models that every study of this one is also scored against, where they apply.
    Each of `cautions` is a warning, with a test of the rows that get it. Each of `laws` is a fact, with a test
    of the rows in which it holds. `typical` holds the arguments of one ordinary case, for the check of its range.
    """

    def declare(function: Callable[..., Values]) -> Model:
        title = (function.__doc__ or "").strip().partition("\n")[0].rstrip(".")
        return Model(
            name=name,
            function=function,
            inputs=inputs,
            outputs=outputs,
            parameters=parameters or {},
            title=title,
            equation=equation,
            source=source,
            limits=limits,
            one_of=one_of,
            curves=curves or {},
            scalar_parameters=scalar_parameters,
            rivals=rivals or {},
            cautions=cautions or {},
            laws=laws or {},
            typical=typical or {},
        )

    return declare
