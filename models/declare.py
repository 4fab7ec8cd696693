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
    """A model raises this for inputs that cannot occur together. The message should name them.

    A fit leaves such rows out and reports the message. `predict` refuses them.
    """


@dataclass(frozen=True)
class Quantity:
    """An input, a parameter or an output of a model. Every number in it is in `unit`.

    Args:
        unit: A coherent SI unit, or "" for a plain number. "K" is a temperature, and "delta_K" is a
            difference of two.
        about: What the quantity is, in a few words.
        default: The value that is used if none is given.
        origin: Where the default comes from: "published", "assumed" or "fitted".
        bounds: The lowest and the highest value that are possible. An input outside them is refused.
        valid: The range in which the model has been tested. A value outside it gets a warning.
        optional: The input may be omitted, and then arrives as NaN.
        choices: The input is text, and must be one of these.
        history: The input varies within a run. The function is then called once for each run.
        numerical: The relative error of an output from discretisation.
        former: For an argument that is new, or whose default has changed, the value that gives the
            earlier results (NaN if it was optional). It keeps accepted constants predicting what they
            did.
        spread: The standard uncertainty of the logarithm of an assumed default. It enters predicted
            intervals.
        count: The value is a whole number.
        signed: The output may be negative, although it is a mass, a length or the like.
        stepwise: The output may jump.
        partial: The output may lack a value in some rows of a run.
        adds: The input is used beside the others of its `one_of` group, and not in their place.
        method: The input says how the model calculates, and nothing about the article or its conditions.
            Fitted constants are valid only with it, so a prediction for a rig keeps the study's value.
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
    method: bool = field(default=False, kw_only=True)

    @property
    def when_omitted(self) -> float | str:
        """What the function gets if it is not given."""
        return math.nan if self.default is None else self.default

    @property
    def required(self) -> bool:
        return self.default is None and not self.optional


@dataclass(frozen=True)
class Derivation:
    """One way to work out a quantity that the files may lack. Give one of `formula`, `model` and `summary`.

    It is drafted only where its source is at hand. The source is the first name in the formula, the first
    input of the model (or any of that model's first `one_of` group), or the quantity that is summarised.

    Args:
        gives: The quantity that is worked out.
        formula: A formula in SI, such as "shields / thickness".
        model: The name of a reduction that has `gives` among its outputs.
        summary: A summary of each run of a log, such as "first", "mean" or "integral".
        of: The quantity that is summarised. Beside a formula or a model, it names another source.
    """

    gives: str
    formula: str = ""
    model: str = field(default="", kw_only=True)
    summary: str = field(default="", kw_only=True)
    of: str = field(default="", kw_only=True)


@dataclass(frozen=True, kw_only=True)
class Assumption:
    """What a draft takes for granted about the column of the quantity `of`.

    `add` warns with the words `says`, unless the heading matches the regular expression `mark` or the argument
    `settled_by` is given.
    """

    of: str
    mark: str
    settled_by: str
    says: str


@dataclass(frozen=True, kw_only=True)
class Drafting:
    """How a campaign is drafted for a model. Everything in it is optional.

    Args:
        fit: The parameters that one usually fits, the most important first. One that has no default starts
            from its value in the model's `typical` case.
        fit_with: Further parameters that are fitted where a quantity is in use, by that quantity.
        measured: The outputs that a test usually measures. By default, all. Outputs that come from one
            measurement go in a tuple, and only the first of them that the data give is used. For a
            reduction, these are the results that are kept.
        residual: "log" if the outputs span decades, so that a fit should weigh their relative errors.
        derivations: Ways to work out inputs and outputs from other quantities, the preferred way first.
        quantities: The quantities that the derivations name and the model does not declare.
        needs: Optional arguments that are needed in some cases. Each key is a case: "level" holds where
            that is given, measured or fitted, "shape=flat" for that choice, and "pressure varies" for a
            channel of a log.
        marks: Quantities of one dimension that are easily confused, each with a regular expression. A column is
            taken for one of them only if its heading matches that one's alone. Otherwise `add` asks.
        assumes: What is taken for granted about a column whose heading does not say it.
        confirm: The arguments whose defaults often do not hold, which `add` lists. By default, every input
            that has a default.
        schema: The schema that checks such a table.
        reduces: Set this if the model is a reduction, which gets no study. It says whether the results
            belong to the "rows" of a table, to the "runs" of a log, or to "both".
    """

    fit: tuple[str, ...] = ()
    fit_with: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    measured: tuple[str | tuple[str, ...], ...] = ()
    residual: Literal["absolute", "log"] | None = None
    derivations: tuple[Derivation, ...] = ()
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    needs: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    marks: Mapping[str, str] = field(default_factory=dict)
    assumes: tuple[Assumption, ...] = ()
    confirm: tuple[str, ...] | None = None
    schema: str = ""
    reduces: Literal["rows", "runs", "both"] | None = None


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
    drafting: Drafting = field(default_factory=Drafting)

    @property
    def by_run(self) -> bool:
        return any(quantity.history for quantity in self.inputs.values())

    @property
    def arguments(self) -> dict[str, Quantity]:
        return {**self.inputs, **self.parameters}

    @property
    def measured(self) -> list[tuple[str, ...]]:
        """The outputs that a test may measure, in groups of which one is enough."""
        declared = self.drafting.measured or [name for name in self.outputs if "__" not in name]
        return [(group,) if isinstance(group, str) else group for group in declared]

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
    drafting: Drafting | None = None,
) -> Callable[[Callable[..., Values]], Model]:
    """Declare a function as a model. Use it as a decorator.

    The function takes its inputs and parameters as NumPy arrays in SI, and returns a dictionary of its
    outputs in SI. The first line of its docstring is the model's title.

    Args:
        name: The name by which studies and `predict` find it, such as "lab.slab".
        inputs: The conditions of a test, as a `Quantity` for each name.
        outputs: What the function returns, as a `Quantity` for each name.
        parameters: The constants that a study may fit, as a `Quantity` for each name.
        equation: The equation, as the report should show it.
        source: Where the model comes from.
        limits: Where the model should not be used, in words.
        one_of: Groups of optional inputs, of each of which at least one must be given. Where several are,
            the function uses the first.
        curves: Arguments that are a whole column of another table, such as a property against
            temperature. One that is not given arrives as None.
        scalar_parameters: Pass each parameter as one number and not as an array. This takes more calls.
        rivals: The names of models, by title, that every study of this model is also scored against.
        cautions: Warnings, each with a function of the arguments and outputs that marks the rows that get
            it.
        laws: Statements that must be true, each with a function that marks the rows in which it is.
        typical: The arguments of one ordinary case, in SI. The check of the model's range starts from it.
        drafting: What `cryoval add --model` should know, such as the parameters that one usually fits.

    Returns:
        A decorator that turns the function into a model.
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
            drafting=drafting or Drafting(),
        )

    return declare
