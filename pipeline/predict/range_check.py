"""Walk a model over its range. Each result must be finite, physical and continuous, or be refused or warned of."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...models.declare import Array, Impossible, Model
from ..base.cautions import cautioned, unphysical, untested
from .cases import Axis, Case, Space
from .records import RangeCheck, RangeFault

SEED = 1
CASES = 400  # drawn at random: half of them corners, and a quarter from beyond the tested ranges
STEPS = 16  # along each line
HALVINGS = 30
SUSPECTS = 3  # steps of a line that are searched for a jump
JUMP = 0.02  # of an output's range along the line


@dataclass(frozen=True)
class Result:
    """`outputs` is None where the case was refused, or raised an error."""

    outputs: dict[str, Array] | None = None
    is_warned: bool = False
    is_refused: bool = False

    def value(self, name: str) -> Array:
        """NaN unless the user would get it with no warning."""
        return np.asarray(np.nan) if self.outputs is None or self.is_warned else self.outputs[name]


@dataclass
class Walk:
    model: Model
    results: list[Result] = field(default_factory=list)
    faults: dict[str, RangeFault] = field(default_factory=dict)

    def fault(self, kind: str, message: str, case: Case) -> None:
        if seen := self.faults.get(message):
            self.faults[message] = seen.model_copy(update={"count": seen.count + 1})
            return
        inputs = {name: np.asarray(value).tolist() for name, value in case.items()}
        self.faults[message] = RangeFault.model_validate(
            {"kind": kind, "message": message, "count": 1, "inputs": inputs}
        )

    def _judged(self, case: Case, outputs: dict[str, Array]) -> Result:
        model = self.model
        given = {name: value for name, value in case.items() if name in model.arguments}
        said = (
            untested(model.arguments, given),
            untested(model.outputs, outputs),
            cautioned(model, case, outputs),
        )
        if any(any(sentences) for sentences in said):
            return Result(outputs, is_warned=True)
        for name, value in outputs.items():
            may_lack = model.outputs[name].optional or model.outputs[name].partial
            if (np.isinf(value) if may_lack else ~np.isfinite(value)).any():
                self.fault("not finite", f"{name} is not finite.", case)
        for sentence, _ in unphysical(model, case, outputs):
            self.fault("not physical", f"Not so: {sentence}", case)
        return Result(outputs)

    def _together(self, cases: list[Case]) -> list[Result]:
        """In one call where that can be, and in parts to find the cases that are refused."""
        model, first = self.model, cases[0]
        try:
            if len(cases) == 1:
                return [self._judged(first, model(**first))]
            if not model.by_run:
                names = model.arguments.keys() & {name for case in cases for name in case}
                omitted = {name: model.arguments[name].when_omitted for name in names}
                columns = {name: [case.get(name, omitted[name]) for case in cases] for name in names}
                found = model(**first | columns)
                return [
                    self._judged(case, {name: x[row] for name, x in found.items()})
                    for row, case in enumerate(cases)
                ]
        except Impossible:
            if len(cases) == 1:
                return [Result(is_refused=True)]
        except Exception as error:
            if len(cases) == 1:
                self.fault(
                    "error", f"It raises {str(error).splitlines()[0] if str(error) else repr(error)}", first
                )
                return [Result()]
        size = len(cases) // 2 if len(cases) > 32 else 1
        return [
            result
            for start in range(0, len(cases), size)
            for result in self._together(cases[start : start + size])
        ]

    def evaluate(self, cases: list[Case]) -> list[Result]:
        found = self._together(cases) if cases else []
        self.results += found
        return found

    def _narrow(
        self, along: Callable[[float], Case], name: str, ends: list[tuple[float, Array]], least: float
    ) -> Case | None:
        """Halve a step towards its larger part. The case at which the output still jumps, if it does."""
        for _ in range(HALVINGS):
            share = (ends[0][0] + ends[1][0]) / 2
            middle = self.evaluate([along(share)])[0].value(name)
            sizes = [np.abs(middle - value).max() for _, value in ends]
            if not max(sizes) > least:
                return None
            ends[int(np.argmin(sizes))] = (share, middle)
        return along(ends[0][0]) if ends[0][0] > 0 and ends[1][0] < 1 else None

    def look_for_jumps(
        self, name: str, along: Callable[[float], Case], shares: Array, line: list[Result]
    ) -> None:
        for output, quantity in self.model.outputs.items():
            values = np.array(np.broadcast_arrays(*(result.value(output) for result in line))).reshape(
                len(line), -1
            )
            known = values[np.isfinite(values).all(axis=1)]
            if len(known) < 3 or quantity.stepwise or quantity.count:
                continue
            least = max(
                JUMP * np.ptp(known, axis=0).max(),
                (3 * quantity.numerical + 1e-3) * np.abs(known).max(),
                1e-12,
            )
            steps = np.nan_to_num(np.abs(np.diff(values, axis=0)).max(axis=1), posinf=0)
            # A step stands out if it exceeds what its neighbours lead one to expect.
            beside = np.pad(steps, 1, mode="reflect")
            excess = steps - (beside[:-2] + beside[2:]) / 2
            suspects = [int(step) for step in np.argsort(-excess)[:SUSPECTS] if excess[step] > least / 2]
            for step in suspects:
                ends = [(float(shares[i]), values[i]) for i in (step, step + 1)]
                if case := self._narrow(along, output, ends, least):
                    self.fault("jump", f"{output} jumps as {name} changes.", case)
                    return


def _lines(space: Space, starts: list[Case]) -> Iterator[tuple[str, Axis, Case]]:
    """Along each argument from the centre, and along one argument from each other start."""
    axes = [(name, axis) for name, axis in space.tested.items() if axis.is_continuous]
    yield from ((name, axis, space.centre) for name, axis in axes)
    yield from ((*axes[number % len(axes)], start) for number, start in enumerate(starts) if axes)


def check_range(model: Model, cases: int = CASES, steps: int = STEPS) -> RangeCheck:
    space, walk, random = Space.of(model), Walk(model), np.random.default_rng(SEED)
    drawn = [
        space.drawn(space.whole if number % 8 > 5 else space.tested, random, at_corner=number % 2 == 1)
        for number in range(cases)
    ]
    choices = [space.centre | {name: x} for name, axis in space.whole.items() for x in axis.quantity.choices]
    results = walk.evaluate([*drawn, *choices, space.centre])
    plain = [
        case
        for case, result in zip(drawn[::2], results[::2], strict=False)
        if result.outputs and not result.is_warned
    ]
    shares = np.linspace(0, 1, steps + 1)
    lines = [
        (name, lambda share, name=name, axis=axis, start=start: start | {name: axis(share)})
        for name, axis, start in _lines(space, plain[: cases // 50])
    ]
    found = walk.evaluate([along(share) for _, along in lines for share in shares])
    for number, (name, along) in enumerate(lines):
        walk.look_for_jumps(name, along, shares, found[number * len(shares) :][: len(shares)])

    refused, warned = (
        sum(getattr(result, flag) for result in walk.results) for flag in ("is_refused", "is_warned")
    )
    if refused + warned == len(walk.results):
        walk.fault(
            "unchecked",
            "Every case is refused or warned of. Declare a `typical` one that is not.",
            space.centre,
        )
    notes = [
        f"{', '.join(space.unscaled)} has no finite range, so its scale is a guess. Declare `valid` or `typical`."
    ]
    return RangeCheck(
        model=model.name,
        points=len(walk.results),
        refused=refused,
        warned=warned,
        faults=list(walk.faults.values()),
        notes=notes if space.unscaled else [],
    )
