"""Results in the units that the report shows. Everything stored stays in SI."""

import re
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from ..accept.records import Change
from ..base.budget import Budget
from ..base.records import Record, UnitSystem
from ..base.units import parse_unit
from ..fit.records import Fit, Parameter
from ..score import verdict
from ..score.records import Score, Scores

US = {
    "K": "degF",
    "delta_K": "delta_degF",
    "m": "in",
    "s": "s",
    "1/m": "1/in",
    "N": "lbf",
    "kg/s": "lb/h",
    "m/s": "ft/s",
}
US_PARTS = {"kg": "lb", "m": "ft", "s": "h", "K": "degF", "J": "Btu", "Pa": "psi"}
Copy = TypeVar("Copy", bound=Record)


def _with(record: Copy, **changes: Any) -> Copy:
    return record.model_copy(update=changes)


@dataclass(frozen=True)
class Units:
    system: UnitSystem

    def name(self, si: str) -> str:
        if self.system == "si" or si in US:
            return US[si] if self.system == "us" else si
        shown = re.sub(r"[A-Za-z]+", lambda match: US_PARTS.get(match[0], match[0]), si)
        if not (watts := re.fullmatch(r"([^/]*)W(?:/(?:\((.*)\)|(.*)))?", shown)):
            return shown
        below = watts[2] or watts[3]
        return f"{watts[1]}Btu/(h*{below})" if below else f"{watts[1]}Btu/h"

    def value(self, value: Any, si: str) -> Any:
        return None if value is None else parse_unit(self.name(si)).from_si(value)

    def size(self, value: Any, si: str) -> Any:
        """Of a difference or an uncertainty."""
        return None if value is None else value / parse_unit(self.name(si)).scale

    def _pair(self, ends: Any, si: str) -> Any:
        return ends and tuple(self.value(end, si) for end in ends)

    def parameter(self, p: Parameter) -> Parameter:
        return _with(
            p,
            value=self.value(p.value, p.unit),
            stderr=self.size(p.stderr, p.unit),
            interval=self._pair(p.interval, p.unit),
            published=self.value(p.published, p.unit),
            intervals={method: self._pair(ends, p.unit) for method, ends in p.intervals.items()},
            profile=p.profile
            and _with(p.profile, values=[self.value(value, p.unit) for value in p.profile.values]),
            unit=self.name(p.unit),
        )

    def budget(self, b: Budget) -> Budget:
        return _with(
            b,
            value=self.value(b.value, b.unit),
            uncertainty=self.size(b.uncertainty, b.unit),
            sources=[_with(s, contribution=self.size(s.contribution, b.unit)) for s in b.sources],
            unit=self.name(b.unit),
        )

    def scores(self, s: Scores | None, si: str) -> Any:
        if s is None:
            return None
        sizes = ("rmse",) if s.bias_kind == "ratio" else ("rmse", "bias", "scatter")
        return _with(
            s,
            **{key: self.size(getattr(s, key), si) for key in sizes},
            worst=_with(s.worst, error=self.size(s.worst.error, si)),
        )

    def fit(self, fit: Fit) -> Fit:
        stored = fit.calibration
        ranges = {name: self._pair(ends, stored.units[name]) for name, ends in stored.ranges.items()}
        scatter = {
            name: s
            if s.residual == "log"
            else _with(
                s,
                unit=self.name(s.unit),
                between_rows=self.size(s.between_rows, s.unit),
                between_groups=self.size(s.between_groups, s.unit),
            )
            for name, s in fit.scatter.items()
        }
        return _with(
            fit,
            parameters={name: self.parameter(p) for name, p in fit.parameters.items()},
            scatter=scatter,
            budgets=[self.budget(b) for b in fit.budgets],
            calibration=_with(
                stored, ranges=ranges, units={name: self.name(unit) for name, unit in stored.units.items()}
            ),
        )

    def score(self, score: Score) -> Score:
        si = {name: output.unit for name, output in score.outputs.items()}
        outputs = {
            name: _with(
                o,
                unit=self.name(o.unit),
                **{
                    kind: self.scores(getattr(o, kind), o.unit)
                    for kind in ("published", "fitted", "held_out")
                },
            )
            for name, o in score.outputs.items()
        }
        return _with(
            score,
            outputs=outputs,
            summary=verdict.summary(score.verdict, score.reason, outputs, score.evidence, score.baseline),
            ranking=[
                _with(c, outputs={name: self.scores(s, si[name]) for name, s in c.outputs.items()})
                for c in score.ranking
            ],
            limits=[
                _with(
                    x,
                    unit=self.name(x.unit),
                    limit=self.size(x.limit, x.unit),
                    value=self.size(x.value, x.unit),
                    interval=x.interval and tuple(self.size(end, x.unit) for end in x.interval),
                )
                if x.unit != "%"
                else x
                for x in score.limits
            ],
        )

    def change(self, change: Change, score: Score) -> Change:
        """`score` is in SI."""
        moves = {
            name: _with(
                m,
                unit=self.name(m.unit),
                accepted=self.value(m.accepted, m.unit),
                current=self.value(m.current, m.unit),
            )
            for name, m in change.parameters.items()
        }
        scores = [
            c
            if c.score == "mape"
            else _with(
                c,
                unit=self.name(c.unit),
                accepted=self.size(c.accepted, c.unit),
                current=self.size(c.current, c.unit),
            )
            for c in change.scores
        ]
        blind = change.blind and _with(
            change.blind,
            outputs={n: self.scores(s, score.outputs[n].unit) for n, s in change.blind.outputs.items()},
        )
        return _with(change, parameters=moves, scores=scores, blind=blind)

    def points(self, points: pd.DataFrame, score: Score, inputs: dict[str, str]) -> pd.DataFrame:
        """`score` and `inputs` give the SI units."""
        points = points.assign(unit="")
        values = [
            c for c in points if str(c).startswith(("measured", "published", "fitted", "held_out", "rival."))
        ]
        for name, output in score.outputs.items():
            rows = points["output"] == name
            points.loc[rows, values] = self.value(points.loc[rows, values], output.unit)
            points.loc[rows, "u"] = self.size(points.loc[rows, "u"], output.unit)
            points.loc[rows, "unit"] = self.name(output.unit)
        return points.assign(
            **{
                c: self.value(points[c], unit)
                for name, unit in inputs.items()
                if (c := f"input.{name}") in points
            }
        )
