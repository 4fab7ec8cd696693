"""What a study wants of a new table, put as a model for which `add --model` can draft."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ....models.declare import Derivation, Model, Quantity
from ...base.formula import Formula
from ...read.printed_units import unit_in
from ...store.records import ColumnInfo
from ...workspace import catalogue
from ...workspace.derived import ReductionSpec
from ...workspace.study import CandidateSpec, Study
from ...workspace.workspace import Workspace
from ..modelled.knowledge import Knowledge, knowledge_of, names_in
from .studies import Stored, grouping_columns, words_in


@dataclass(frozen=True)
class Wanted:
    """`columns` are those of the study's tables, and `behind` also has those that they were made from.

    `called` gives the study's column for each input or output that it does not call by the model's name.
    `keys` are the columns that name the tests.
    """

    study: Study
    columns: dict[str, ColumnInfo]
    behind: dict[str, ColumnInfo]
    reductions: list[ReductionSpec]
    called: dict[str, str]
    keys: set[str]

    @property
    def labels(self) -> list[str]:
        """The columns of text by which the study groups its rows."""
        return sorted(x for x in grouping_columns(self.study) if x in self.columns and self.columns[x].text)

    def own_name(self, column: str) -> str:
        """The model's name for a column of the study."""
        return next((name for name, other in self.called.items() if other == column), column)


def wanted_by(workspace: Workspace, study: Study, stored: Stored) -> Wanted:
    refs = workspace.tables_of(study, "data") + workspace.tables_of(study, "join")
    behind = workspace.with_their_sources(refs)

    def columns_of(tables: list[str]) -> dict[str, ColumnInfo]:
        return {name: column for ref in reversed(tables) for name, column in stored(ref).info.columns.items()}

    called = {name: output.column for name, output in study.spec.outputs.items() if output.column}
    return Wanted(
        study=study,
        keys={name for ref in behind for name in workspace.tables[ref].spec.key[:1]},
        columns=columns_of(refs),
        behind=columns_of(behind) | columns_of(refs),
        reductions=[reduction for ref in behind for reduction in workspace.tables[ref].spec.reductions],
        called={name: column for name, column in (called | study.spec.inputs).items() if name != column},
    )


def _declared_model(workspace: Workspace, wanted: Wanted) -> Model:
    study, spec = wanted.study, wanted.study.spec
    if spec.formula is None:
        with study.document.at("model"):
            return catalogue.find(workspace.models, spec.model or "")
    units = {name: column.unit for name, column in wanted.columns.items() if not column.text}
    units |= {name: units[column] for name, column in wanted.called.items() if column in units}
    arguments = {name: Quantity(unit) for name, unit in units.items()}
    arguments |= dict.fromkeys([*spec.fit, *spec.constants], Quantity())
    (output,) = spec.chosen_outputs
    with study.document.at("formula"):
        model = catalogue.from_formula(spec.formula, output, units.get(output, ""), arguments)
    inputs = {name: quantity for name, quantity in model.inputs.items() if name not in spec.constants}
    return replace(model, name=study.name, inputs=inputs)


def _of_a_rival(workspace: Workspace, rival: CandidateSpec) -> set[str]:
    model = workspace.models.get(rival.model or "")
    names = (
        {name for name, x in model.arguments.items() if x.required}
        if model
        else words_in(rival.formula or "")
    )
    return names - {*rival.fit, *rival.constants, *rival.inputs} | set(rival.inputs.values())


def _as_derivations(wanted: Wanted, reduction: ReductionSpec) -> Iterator[Derivation]:
    """An earlier reduction, if it has no window or other setting that belongs to the earlier rig."""
    gives = wanted.own_name(reduction.column or "")
    if reduction.formula:
        measured = [x for x in Formula(reduction.formula).names if wanted.behind[x].origin != "constant"]
        formula = re.sub(r"(?<![\w.])[^\W\d]\w*", lambda word: wanted.own_name(word[0]), reduction.formula)
        yield from (Derivation(gives, formula, of=wanted.own_name(name)) for name in measured[:1])
    elif reduction.summary and reduction.model_fields_set == {"summary", "of", "column"}:
        yield Derivation(gives, summary=reduction.summary, of=wanted.own_name(reduction.of or ""))
    elif reduction.model and not reduction.inputs:
        made = {name: name for name, column in wanted.behind.items() if column.model == reduction.model}
        for column, output in (reduction.outputs or made).items():
            if wanted.own_name(column) == output:
                yield Derivation(output, model=reduction.model)


def _earlier_ways(workspace: Workspace, wanted: Wanted, model: Model, names: list[str]) -> list[Derivation]:
    """The earlier tables' own reductions that lead to these quantities, where the model declares none."""
    declared = {derivation.gives for derivation in knowledge_of(workspace, model).derivations}
    known = [x for reduction in wanted.reductions for x in _as_derivations(wanted, reduction)]
    found, waiting = [], list(names)
    for name in waiting:
        for way in (x for x in known if x.gives == name and name not in declared and x.model != model.name):
            if way not in found:
                found.append(way)
                waiting += workspace.models[way.model].inputs if way.model else names_in(way)
    return found


def _as_the_study_uses_it(workspace: Workspace, wanted: Wanted, model: Model) -> Model:
    """It needs nothing that the study fits or sets, and also needs the numbers that its groups and rivals take."""
    spec, columns = wanted.study.spec, wanted.columns
    settled = {*spec.fit, *spec.constants}

    def adapted(quantities: dict[str, Quantity]) -> dict[str, Quantity]:
        own = {name: x for name, x in quantities.items() if name not in spec.fit}
        own |= {
            name: replace(x, default=None, optional=False) for name, x in own.items() if name in spec.inputs
        }
        return own | {
            name: replace(x, default=None, optional=True) for name, x in own.items() if name in settled
        }

    others = grouping_columns(wanted.study).union(*(_of_a_rival(workspace, x) for x in spec.rivals.values()))
    others = {
        x
        for x in others - settled
        if x in columns and not columns[x].text and x not in wanted.called.values()
    }
    inputs = {name: Quantity(columns[name].unit) for name in sorted(others - model.outputs.keys())}
    inputs = adapted(dict(model.inputs)) | {
        name: x for name, x in inputs.items() if name not in model.arguments
    }
    outputs = list(spec.chosen_outputs) or [name for name in model.outputs if name in columns]
    return replace(
        model,
        inputs=inputs,
        parameters=adapted(dict(model.parameters)),
        one_of=tuple(group for group in model.one_of if not settled.intersection(group)),
        drafting=replace(
            model.drafting,
            fit=(),
            measured=tuple(outputs),
            reduces=None,
            confirm=model.drafting.confirm and tuple(x for x in model.drafting.confirm if x not in settled),
            needs={
                case: tuple(name for name in names if name not in settled)
                for case, names in model.drafting.needs.items()
                if case.replace("=", " ").split()[0] not in spec.fit
            },
        ),
    )


def knowledge_for(workspace: Workspace, wanted: Wanted) -> Knowledge:
    """The study's model, with the earlier tables' reductions and the words of their headings."""
    model = _as_the_study_uses_it(workspace, wanted, _declared_model(workspace, wanted))
    ways = _earlier_ways(workspace, wanted, model, [*model.inputs, *model.outputs])
    earlier = {wanted.own_name(name): column for name, column in wanted.behind.items()}
    named = {name for way in ways for name in (way.gives, *names_in(way))} - model.outputs.keys()
    quantities = {name: Quantity(earlier[name].unit) for name in sorted(named)} | dict(
        model.drafting.quantities
    )
    drafting = replace(
        model.drafting, derivations=(*model.drafting.derivations, *ways), quantities=quantities
    )
    knowledge = knowledge_of(workspace, replace(model, drafting=drafting))
    specs = dict(knowledge.specs)
    for name in (name for name in specs if name in earlier):
        words = [wanted.called.get(name), unit_in(earlier[name].heading).name]
        specs[name] = specs[name].model_copy(update={"aliases": [*specs[name].aliases, *filter(None, words)]})
    return replace(knowledge, specs=specs)
