"""The arguments of `calibrate`, as the campaign and the study that they stand for."""

import difflib
import math
import pickle
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ...models.declare import Model, Quantity
from ..base.amounts import split_amount
from ..base.errors import InputError, nearest
from ..base.formula import Formula
from ..base.units import parse_unit, pretty
from ..draft.guesses import unique
from ..workspace import catalogue
from . import functions
from .frame import TABLE, Frame, as_table
from .kinds import by_name, require_constants

Predictor = str | Model | Callable[..., Any]


@dataclass(frozen=True)
class ModelRequest:
    """What is asked of one model. A list as `fit` chooses the constants to fit; else all are, unless set."""

    model: Predictor
    fit: Sequence[str] | Mapping[str, Mapping[str, Any]] | None = None
    starts: Mapping[str, Any] = field(default_factory=dict)
    bounds: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    constants: Mapping[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def of(model: Predictor, fit: Any = None, **given: Any) -> "ModelRequest":
        """From a user's arguments, which may be of any kind."""
        require_constants(fit)
        return ModelRequest(model, fit, **{name: by_name(name, value) for name, value in given.items()})


@dataclass(frozen=True)
class OwnModel:
    """`plain` is the function behind it, where the user did not declare it."""

    model: Model
    plain: Callable[..., Any] | None

    @property
    def path(self) -> Path:
        code = getattr(self.plain or self.model.function, "__code__", None)
        return Path(code.co_filename if code else self.model.name)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle saves a function by its name, which a lambda lacks and a notebook's function soon loses."""
        import cloudpickle

        return _unpickled, (cloudpickle.dumps((self.model, self.plain)),)

    def __deepcopy__(self, memo: dict[int, Any]) -> "OwnModel":
        return self


def _unpickled(pickled: bytes) -> OwnModel:
    return OwnModel(*pickle.loads(pickled))


def _plain(value: Any) -> Any:
    """As TOML can hold it."""
    if isinstance(value, Mapping):
        return {str(key): _plain(part) for key, part in value.items() if part is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(part) for part in value]
    return value.item() if isinstance(value, np.generic) else value


class Drafted:
    """It gathers the columns that the models use. Only those, and any that may name runs, are stored and checked."""

    def __init__(self, frame: Frame, output: str | None) -> None:
        self.frame, self.output = frame, None if output is None else frame.column(output, "output").name
        self.numbers: dict[str, str | None] = {}  # with the SI unit that a declared model wants of each
        self.texts: set[str] = set()
        self.own: dict[str, OwnModel] = {}
        self.study: dict[str, Any] = {}

    def _declare(self, function: Callable[..., Any], fed: Mapping[str, str], request: ModelRequest) -> Model:
        assert self.output is not None
        name = re.sub(r"\W", "", getattr(function, "__name__", "function"))
        taken, names = {key.removeprefix("own.") for key in self.own}, functions.arguments_of(function)
        inputs = {key: Quantity(self._si(fed[key])) for key in names if key in fed}
        inputs |= {
            key: Quantity(_unit_of(request.constants[key])) for key in names if key in request.constants
        }
        found = functions.declared(
            function, f"own.{unique(name, taken)}", inputs, self.output, self._si(self.output)
        )
        self.own[found.name] = OwnModel(found, function)
        return found

    def _si(self, column: str) -> str:
        return parse_unit(self.frame.unit(column) or "").si

    def _model(self, given: str | Model) -> Model | None:
        """None for a formula."""
        if isinstance(given, Model):
            if given is not catalogue.bundled().get(given.name):
                self.own[given.name] = OwnModel(given, None)
            return given
        is_a_name = re.fullmatch(r"[a-z_]+\.[a-z]\w*", given)
        return catalogue.find(catalogue.bundled(), given) if is_a_name else None

    def _refuse_slips(
        self, constants: Collection[str], request: ModelRequest, columns: Collection[str]
    ) -> None:
        """A name that is no column is a constant, so a misspelt column would be fitted."""
        meant = {*(request.fit or ()), *request.starts, *request.bounds}
        unused = {name.lower(): name for name in self.frame.names if name not in {*columns, self.output}}
        for name in (name for name in constants if name not in meant and len(name) > 2):
            for close in difflib.get_close_matches(name.lower(), unused, 1, 0.8):
                raise InputError(
                    f"'{name}' is no column. Did you mean '{unused[close]}'? If it is a constant, give it a start."
                )
        if not columns and len(constants) > 1:
            raise InputError(
                f"none of {', '.join(constants)} is a column. Name them as the columns are "
                f"({', '.join(self.frame.names[:20])}), or say which is which under inputs. "
                "An index becomes a column with reset_index()."
            )

    def candidate(self, request: ModelRequest) -> dict[str, Any]:
        """The keys of a study or a rival. Raises ValueError."""
        renamed = {name: self.frame.column(column, "inputs").name for name, column in request.inputs.items()}
        settled = {*request.constants, *(request.fit or ()), *request.starts, *request.bounds}
        fed = {name: name for name in self.frame.names if name not in {*settled, self.output}} | renamed
        given, defaults = request.model, {}
        model = self._model(given) if isinstance(given, str | Model) else None
        if model is not None:
            takes = [name for name, quantity in model.parameters.items() if not quantity.choices]
            self._feed(model, fed)
        elif self.output is None:
            raise InputError("name the column that is to be predicted, with output=.")
        else:
            defaults = (
                dict.fromkeys(Formula(given).names)
                if isinstance(given, str)
                else functions.arguments_of(given)
            )
            takes, used = list(defaults), [fed[name] for name in defaults if name in fed]
            if self.output in takes and self.output not in settled:
                raise InputError(f"'{self.output}' is what is predicted, so it cannot also be an input.")
            self._refuse_slips(
                [name for name in takes if name not in {*fed, *request.constants}], request, used
            )
            self.numbers = dict.fromkeys([*used, self.output]) | self.numbers
            model = None if isinstance(given, str) else self._declare(given, fed, request)
        unset = [name for name in takes if name not in {*fed, *request.constants}]
        fit = _free(request, unset, defaults)
        for keys in (keys for keys in fit.values() if "per" in keys):
            keys["per"] = self.frame.column(keys["per"], "per").name
            self.texts.add(keys["per"])
        kept = {name: defaults[name] for name in unset if name not in fit and defaults.get(name) is not None}
        keys = {"model": model.name} if model else {"formula": given}
        return keys | {"inputs": renamed, "constants": kept | dict(request.constants), "fit": fit}

    def _feed(self, model: Model, fed: Mapping[str, str]) -> None:
        for name, quantity in model.arguments.items():
            if name in fed and quantity.choices:
                self.texts.add(fed[name])
            elif name in fed:
                self.numbers[fed[name]] = quantity.unit
        if self.output is None:
            self.numbers |= {name: q.unit for name, q in model.outputs.items() if name in self.frame.names}
            return
        if self.output not in model.outputs and len(model.outputs) > 1:
            raise InputError(
                f"output: {model.name} gives no '{self.output}'. {nearest(self.output, model.outputs)}"
            )
        name = self.output if self.output in model.outputs else next(iter(model.outputs))
        self.numbers[self.output] = model.outputs[name].unit
        self.study.setdefault("outputs", {name: {"column": self.output}})

    def make_study(
        self, request: ModelRequest, rivals: Mapping[str, Any], settings: Mapping[str, Any]
    ) -> None:
        try:
            self.study |= self.candidate(request)
            self.study |= {} if "outputs" in self.study else {"output": self.output}
            self.study["rivals"] = {
                name: self.candidate(_rival(name, rival, request)) for name, rival in rivals.items()
            }
        except ValueError as error:
            raise InputError(str(error)) from None
        grouped = {
            key: self.frame.column(settings[key], key).name
            for key in ("group", "hold_out")
            if settings.get(key)
        }
        self.texts |= set(grouped.values())
        self.study = {key: value for key, value in self.study.items() if value} | dict(settings) | grouped

    def notes(self) -> Iterator[str]:
        """On what the model sees, where a user might expect otherwise."""
        if assumed := [
            f"{n} in {pretty(si)}" for n, si in self.numbers.items() if si and not self.frame.unit(n)
        ]:
            yield f"With no unit given, these are taken as SI: {', '.join(assumed)}."
        units = {name: self.frame.unit(name) or "" for name, wanted in self.numbers.items() if wanted is None}
        changed = [
            f"{name} in {pretty(self._si(name)) or 'plain numbers'}, not {pretty(unit)}"
            for name, unit in units.items()
            if not parse_unit(unit).same_as(parse_unit(self._si(name)))
        ]
        if changed:
            yield f"The model sees SI, and its constants are in SI: {'; '.join(changed)}."

    def _labels(self) -> set[str]:
        """Return the columns that may tell runs apart, if a model takes a time. None may stand for a constant."""
        candidates = [self.study, *self.study.get("rivals", {}).values()]
        taken = {
            name
            for keys in candidates
            for kind in ("fit", "constants", "inputs")
            for name in keys.get(kind, ())
        }
        has_clock = any(name in ("time", "t") or self._si(name) == "s" for name in self.numbers)
        return set(self.frame.labels()) - taken if has_clock else set()

    def files(self, name: str, uncertainties: Mapping[str, Any], evidence: str) -> dict[str, str]:
        """By their paths in a workspace. The campaign and the study share the `name`."""
        for column, si in self.numbers.items():
            if si and self.frame.unit(column) is None:
                self.frame.units[column] = si
        rows, table = as_table(self.frame, self.numbers, self.texts | self._labels(), uncertainties)
        try:
            manifest = tomli_w.dumps(_plain({"evidence": evidence, "tables": {TABLE: table}}))
            study = tomli_w.dumps(_plain({"data": f"{name}/{TABLE}"} | self.study))
        except TypeError as error:
            raise InputError(
                f"an argument must be text, a number, a list or a dictionary: {error}."
            ) from None
        return {
            f"raw_data/{name}/{TABLE}.csv": rows,
            f"raw_data/{name}/campaign.toml": manifest,
            f"models/{name}.toml": study,
        }


def _unit_of(constant: Any) -> str:
    """Raises ValueError."""
    value = constant.get("value") if isinstance(constant, Mapping) else constant
    return parse_unit(split_amount(value)[1]).si if isinstance(value, str) else ""


def _rival(name: str, given: Any, main: ModelRequest) -> ModelRequest:
    """It shares the study's inputs and constants, where it takes them."""
    keys: dict[str, Any] = dict(given) if isinstance(given, Mapping) else {"model": given}
    if "model" not in keys or keys.keys() - vars(main).keys():
        raise ValueError(
            f"rivals: '{name}' is a model, or a dictionary of model with any of {', '.join(list(vars(main))[1:])}."
        )
    own = ModelRequest.of(**keys)
    takes = _takes(own.model)
    shared: dict[str, Any] = {
        kind: {
            key: value
            for key, value in getattr(main, kind).items()
            if key in takes and key not in (own.fit or ())
        }
        | dict(getattr(own, kind))
        for kind in ("inputs", "constants")
    }
    return replace(own, **shared)


def _takes(model: Predictor) -> Collection[str]:
    if isinstance(model, str):
        return catalogue.bundled()[model].arguments if model in catalogue.bundled() else Formula(model).names
    return model.arguments if isinstance(model, Model) else functions.arguments_of(model)


def _free(
    request: ModelRequest, unset: list[str], defaults: Mapping[str, float | None]
) -> dict[str, dict[str, Any]]:
    """A study's [fit]. A function's own defaults are its starts. Raises ValueError."""
    if request.fit is None or isinstance(request.fit, Mapping):
        fit = {name: {} for name in unset} | {name: dict(keys) for name, keys in (request.fit or {}).items()}
    else:
        fit = {name: {} for name in ([request.fit] if isinstance(request.fit, str) else request.fit)}
    for name in (name for name in (*request.starts, *request.bounds) if name not in fit):
        raise ValueError(f"'{name}' has a start or bounds, and is no constant to fit. {nearest(name, fit)}")
    for name, keys in fit.items():
        ends = request.bounds.get(name, (None, None))
        if np.shape(np.array(ends, dtype=object)) != (2,):
            raise ValueError(f"bounds: {name} needs (low, high), with None for an open end.")
        keys |= {
            key: end
            for key, end in zip(("min", "max"), ends, strict=True)
            if end not in (None, math.inf, -math.inf)
        }
        if (start := request.starts.get(name, None if keys else defaults.get(name))) is not None:
            keys["start"] = start
    return fit
