"""What a model declares about its tests, together with what its reductions declare."""

from dataclasses import dataclass, replace

from ....models.declare import Derivation, Model, Quantity
from ...base.errors import InputError, nearest
from ...base.formula import Formula
from ...workspace import catalogue
from ...workspace.schema import QuantitySpec
from ...workspace.workspace import Workspace
from ..matching import quantities_of


@dataclass(frozen=True)
class Knowledge:
    """`models` are the model and every reduction that may lead to it. All of them share one set of names.

    `quantities` has every name that they declare, and `specs` the words and ranges by which columns are matched.
    """

    model: Model
    models: dict[str, Model]
    derivations: list[Derivation]
    quantities: dict[str, Quantity]
    specs: dict[str, QuantitySpec]

    @property
    def measured(self) -> list[tuple[str, ...]]:
        """The outputs that a test may measure, in groups of which one is enough."""
        return self.model.measured

    @property
    def sought(self) -> list[str]:
        """The quantities that are looked for among the columns."""
        names = [] if self.model.drafting.reduces else [name for group in self.measured for name in group]
        names += [name for model in self.models.values() for name in model.inputs]
        names += [name for derivation in self.derivations for name in names_in(derivation)]
        return list(dict.fromkeys(names))

    def sources(self, derivation: Derivation) -> tuple[str, ...]:
        """Give the quantities of which one must be at hand, for a derivation to be of use."""
        if derivation.of or derivation.formula:
            return (derivation.of or names_in(derivation)[0],)
        model = self.models[derivation.model]
        return model.one_of[0] if model.one_of else tuple(model.inputs)[:1]

    def takes_runs(self, derivation: Derivation) -> bool:
        return bool(derivation.summary or (derivation.model and self.models[derivation.model].by_run))

    def is_history(self, name: str) -> bool:
        return any(name in model.inputs and model.inputs[name].history for model in self.models.values())


def names_in(derivation: Derivation) -> list[str]:
    """Give the quantities that a formula or a summary is made from. Raises ValueError."""
    if derivation.formula:
        return list(Formula(derivation.formula).names)
    return [derivation.of] if derivation.summary else []


def _require_among(names: list[str], known: dict[str, Quantity], what: str) -> None:
    for name in (name for name in names if name not in known):
        raise ValueError(f"its drafting names '{name}', which is not {what}. {nearest(name, known)}")


def _require_sound(model: Model, knowledge: Knowledge) -> None:
    """Raises ValueError for a slip in a declaration."""
    drafting, declared = model.drafting, knowledge.quantities

    _require_among(list(drafting.fit), dict(model.parameters), "a parameter")
    further = [name for names in drafting.fit_with.values() for name in names]
    _require_among(further, dict(model.parameters), "a parameter")
    _require_among([*drafting.fit_with, *drafting.marks], declared, "declared")
    _require_among([name for group in model.measured for name in group], dict(model.outputs), "an output")
    _require_among([name for x in drafting.assumes for name in (x.of, x.settled_by)], declared, "declared")
    _require_among(list(drafting.confirm or ()), model.arguments, "an argument")
    _require_among([name for names in drafting.needs.values() for name in names], declared, "declared")
    _require_among([case.replace("=", " ").split()[0] for case in drafting.needs], declared, "declared")
    for derivation in drafting.derivations:
        kinds = [derivation.formula, derivation.model, derivation.summary]
        if kinds.count("") != 2 or not (derivation.model or names_in(derivation)):
            raise ValueError(f"give {derivation.gives} one of a formula, a model, and a summary with `of`.")
        names = [derivation.gives, *names_in(derivation), *knowledge.sources(derivation)]
        _require_among(names, declared, "declared. Add it to the drafting's quantities")
        if derivation.model:
            outputs = dict(knowledge.models[derivation.model].outputs)
            _require_among([derivation.gives], outputs, f"an output of {derivation.model}")


def knowledge_of(workspace: Workspace, given: str | Model) -> Knowledge:
    """A model is given by its name, or as one that has been adapted to a study."""
    name = given if isinstance(given, str) else given.name
    known = {**workspace.models, **({} if isinstance(given, str) else {name: given})}
    models: dict[str, Model] = {}
    waiting = [name]
    try:
        for wanted in waiting:
            if wanted not in models:
                models[wanted] = catalogue.find(known, wanted)
                waiting += [x.model for x in models[wanted].drafting.derivations if x.model]
    except ValueError as error:
        raise InputError(str(error)) from None
    whole = [replace(x, inputs={**x.drafting.quantities, **x.arguments}) for x in models.values()]
    quantities: dict[str, Quantity] = {}
    for model in whole:
        quantities = {**model.outputs, **model.inputs} | quantities
    derivations = [x for model in models.values() for x in model.drafting.derivations]
    knowledge = Knowledge(
        models[name], models, list(dict.fromkeys(derivations)), quantities, quantities_of(whole, workspace)
    )
    for model in models.values():
        try:
            _require_sound(model, knowledge)
        except ValueError as error:
            raise InputError(f"{model.name}: {error}") from None
    return knowledge
