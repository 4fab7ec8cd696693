"""How a new measurement would err, at the conditions of a prediction: as the study's rows did."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...models.declare import Array, Model
from ..base.slopes import along, slope
from ..fit.inference.measurement_errors import squared_distance
from ..fit.records import Calibrated, MeasurementErrors, StoredEffect
from ..workspace import evidence
from ..workspace.evidence import ModelError


class ResidualTerm(NamedTuple):
    """What one source does to a residual through one random variable. It `carries` over from the fitted data.

    `offset` is the part of its `size` that is a fixed amount shared by the readings, and `through` is the argument that
    it is in, if it is not in the output.
    """

    name: str
    key: str
    carries: bool
    size: Array
    offset: Array | float = 0.0
    through: str = ""


def _of_format_1(fit: Calibrated, given: Mapping[str, Any]) -> MeasurementErrors:
    """Such a file knows one typical variance for each output, and the errors of the study's own constants."""
    effects = [
        StoredEffect(
            name=name,
            key=f"constant {name}",
            is_shared=True,
            on="argument",
            variable=name,
            fixed=[error.u],
            growth=[0],
        )
        for name, error in fit.calibration.constant_errors.items()
        if name not in given
    ]
    for (name, scatter), variance in zip(fit.scatter.items(), fit.calibration.measurement, strict=True):
        fixed, growth = (0, variance**0.5) if scatter.residual == "log" else (variance**0.5, 0)
        effects.append(
            StoredEffect(
                name=f"{name} (random)",
                key=name,
                is_shared=False,
                on="output",
                variable=name,
                fixed=[fixed],
                growth=[growth],
            )
        )
    return MeasurementErrors(effects=effects)


@dataclass(frozen=True)
class NewTest:
    """`values` holds every argument, `given` those that the user set, and `u` the ± that came with them.

    Its instruments are as good as the study's, with errors of their own, unless it is on the `same_rig`. Each `u` is a
    standard uncertainty, and if it `is_bounded` it is that of a rectangular distribution.
    """

    model: Model
    values: Mapping[str, Any]
    given: Mapping[str, Array]
    u: Mapping[str, Array]
    fit: Calibrated | None
    same_rig: bool
    is_bounded: bool = False

    def evaluate(self, at: Mapping[str, Any]) -> Array:
        """(outputs, conditions), or (outputs,) for a single one."""
        return np.array(list(self.model(**at).values()))

    @functools.cached_property
    def centre(self) -> Array:
        return self.evaluate(self.values)

    def moved(self, name: str, size: Any) -> Array:
        if self.model.by_run:
            return along(self.evaluate, self.values, {name: size})
        return slope(self.evaluate, self.values, name, np.abs(size)) * size

    @functools.cached_property
    def of_given(self) -> dict[str, Array]:
        return {name: self.moved(name, size) for name, size in self.u.items()}

    @functools.cached_property
    def of_assumed(self) -> dict[str, Array]:
        """Half the change between the ends of each uncertain default that is relied on."""
        found = {}
        for name, quantity in self.model.arguments.items():
            if quantity.spread and name not in self.values:
                low, high = (
                    self.evaluate(
                        {**self.values, name: np.float64(quantity.default) * np.exp(side * quantity.spread)}
                    )
                    for side in (-1, 1)
                )
                if np.nan_to_num(high - low).any():
                    found[name] = (high - low) / 2
        return found

    @functools.cached_property
    def model_errors(self) -> dict[str, ModelError]:
        """A study measures the model's error itself."""
        return {} if self.fit else evidence.errors(self.model, self.given)

    @functools.cached_property
    def measurement_errors(self) -> MeasurementErrors:
        if self.fit is None:
            return MeasurementErrors()
        return self.fit.calibration.likeness or _of_format_1(self.fit, self.given)

    @functools.cached_property
    def effects(self) -> list[StoredEffect]:
        """A ± that comes with an input takes the place of the study's shared errors in it."""
        return [
            effect
            for effect in self.measurement_errors.effects
            if effect.on != "argument"
            or (effect.variable in self.values and not (effect.is_shared and effect.variable in self.u))
        ]

    @functools.cached_property
    def carried(self) -> set[str]:
        """The errors that are the same as in the fit: those of the curves and constants that are taken from it."""
        shared = {effect.key for effect in self.effects if effect.is_shared}
        if self.same_rig:
            return shared
        return shared - {e.key for e in self.effects if e.on == "output" or e.variable in self.given}

    @functools.cached_property
    def _slopes(self) -> dict[str, tuple[Array, Array]]:
        """Of the outputs, in an offset and in a gain of each argument that has an error."""
        found = {}
        for name in {effect.variable for effect in self.effects if effect.on == "argument"}:
            value, own = self.values[name], [effect for effect in self.effects if effect.variable == name]
            offset, gain = (max(np.abs(getattr(e, part)).max() for e in own) for part in ("fixed", "growth"))
            none = np.zeros(len(self.centre))
            found[name] = (
                self.moved(name, offset) / offset if offset else none,
                self.moved(name, gain * value) / gain if gain else none,
            )
        return found

    @functools.cached_property
    def _of_curves(self) -> list[ResidualTerm]:
        moves: dict[tuple[str, str], dict[str, Array]] = {}
        curves = self.fit.calibration.curves if self.fit else {}
        for effect in (effect for effect in self.effects if effect.on == "curve" and curves):
            moves.setdefault((effect.name, effect.key), {})[effect.variable] = np.array(effect.fixed)
        at = {**self.values, **{name: np.array(curve, dtype=float) for name, curve in curves.items()}}
        return [
            ResidualTerm(*about, about[1] in self.carried, along(self.evaluate, at, by))
            for about, by in moves.items()
        ]

    def terms(self, output: str, kind: int) -> Iterator[ResidualTerm]:
        """In the output's unit. An output that the study did not measure has no instruments."""
        place, is_measured = list(self.model.outputs).index(output), self.fit and output in self.fit.scatter
        for name, moved in self.of_given.items():
            yield ResidualTerm(f"{name}, as given", f"given {name}", False, moved[place])
        for name, moved in self.of_assumed.items():
            yield ResidualTerm(f"{name}, as assumed", f"assumed {name}", False, moved[place])
        yield from (term._replace(size=term.size[place]) for term in self._of_curves)
        for effect in (effect for effect in self.effects if effect.on != "curve"):
            fixed, growth, carries = effect.fixed[kind], effect.growth[kind], effect.key in self.carried
            if not (fixed or growth):
                continue
            if effect.on == "output":
                if effect.variable == output:
                    size = -fixed - growth * self.centre[place]
                    yield ResidualTerm(effect.name, effect.key, carries, size, -fixed * effect.is_shared)
                continue
            is_taken_over = effect.is_shared and effect.variable not in self.given
            # The scatter of an output with no noise of its own holds that of the inputs already.
            if is_taken_over or (
                is_measured and (effect.is_shared or output in self.measurement_errors.stated)
            ):
                offset, gain = self._slopes[effect.variable]
                of_offset = fixed * offset[place]
                size = of_offset + growth * gain[place]
                yield ResidualTerm(
                    effect.name, effect.key, carries, size, of_offset * effect.is_shared, effect.variable
                )

    def kinds(self, output: str) -> Iterator[tuple[int, Any]]:
        """The kinds of row that measured the output, each with its weight at these conditions."""
        measured = self.measurement_errors.measured.get(output)
        rows = {
            row: kind
            for row, kind in enumerate(self.measurement_errors.kinds)
            if measured is None or measured[kind]
        }
        power = self.measurement_errors.powers.get(output, 0)

        def weight(row: int) -> Any:
            if not power:
                return 1.0
            errors = self.measurement_errors
            return squared_distance(errors.inputs, row, self.values, errors.logarithmic) ** (-power / 2)

        total = sum(map(weight, rows))
        for kind in dict.fromkeys(rows.values()):
            yield kind, sum(weight(row) for row, own in rows.items() if own == kind) / total
