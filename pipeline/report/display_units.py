"""Results in the units that the report shows. Everything stored stays in SI."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from ..accept.records import Change
from ..base.budget import Budget
from ..base.records import Record, UnitSystem
from ..base.units import gauge_of, parse_unit
from ..fit.records import Fit, Parameter
from ..score import verdict
from ..score.records import Limit, OutputScores, Score, Scores
from ..score.wording import with_sentences
from ..store.records import ColumnInfo, TableInfo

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


def _in_us(si: str) -> str:
    if si in US:
        return US[si]
    shown = re.sub(r"[A-Za-z]+", lambda match: US_PARTS.get(match[0], match[0]), si)
    if not (watts := re.fullmatch(r"([^/]*)W(?:/(?:\((.*)\)|(.*)))?", shown)):
        return shown
    below = watts[2] or watts[3]
    return f"{watts[1]}Btu/(h*{below})" if below else f"{watts[1]}Btu/h"


def _as_written(column: ColumnInfo) -> str | None:
    """The unit in which a column was written, if it can be shown in that. A gauge pressure is shown absolute."""
    unit = gauge_of(column.source_unit) or column.source_unit
    try:
        if column.unit == "delta_K" and parse_unit(unit).kind:
            return (
                "delta_K"
                if parse_unit(unit).scale == 1
                else "delta_degF"
                if parse_unit(unit).offset
                else unit
            )
        return unit if unit not in ("", "1") and parse_unit(unit).si == column.unit else None
    except ValueError:
        return None


@dataclass(frozen=True)
class Units:
    """In the system of the files, a quantity has the unit of its own column, or else the usual one of its kind."""

    system: UnitSystem
    by_name: Mapping[tuple[str, str], str] = field(default_factory=dict)  # by a name and its SI unit
    by_kind: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def of(
        system: UnitSystem, tables: Iterable[TableInfo], columns: Mapping[str, str] | None = None
    ) -> "Units":
        """`columns` gives those of a model's inputs and outputs that go by other names."""
        by_name, counts = dict[tuple[str, str], str](), dict[str, Counter[str]]()
        for name, column in (item for table in tables for item in table.columns.items()):
            if not column.text and (unit := _as_written(column)):
                by_name.setdefault((name, column.unit), unit)
                counts.setdefault(column.unit, Counter())[unit] += 10 if column.origin == "file" else 1
        by_name |= {
            (own, si): unit
            for own, column in (columns or {}).items()
            for (name, si), unit in by_name.items()
            if name == column
        }
        by_kind = {si: units.most_common(1)[0][0] for si, units in counts.items() if si}
        if "K" in by_kind and parse_unit(by_kind["K"]).same_as(parse_unit("degF")):
            by_kind.setdefault("delta_K", "delta_degF")
        return Units(system, by_name, by_kind)

    @property
    def for_programs(self) -> "Units":
        """CSV files keep to one system, whatever the raw files are in."""
        return Units("si") if self.system == "files" else self

    def name(self, si: str, of: str = "") -> str:
        if self.system == "files":
            return self.by_name.get((of, si)) or self.by_kind.get(si, si)
        return _in_us(si) if self.system == "us" else si

    def value(self, value: Any, si: str, of: str = "") -> Any:
        return None if value is None else parse_unit(self.name(si, of)).from_si(value)

    def size(self, value: Any, si: str, of: str = "") -> Any:
        """Of a difference or an uncertainty."""
        return None if value is None else value / parse_unit(self.name(si, of)).scale

    def _pair(self, ends: Any, si: str, of: str = "") -> Any:
        return ends and tuple(self.value(end, si, of) for end in ends)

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

    def scores(self, s: Scores | None, si: str, of: str) -> Any:
        if s is None:
            return None
        sizes = ("rmse",) if s.bias_kind == "ratio" else ("rmse", "bias", "scatter")
        return _with(
            s,
            **{key: self.size(getattr(s, key), si, of) for key in sizes},
            worst=_with(s.worst, error=self.size(s.worst.error, si, of)),
        )

    def _output(self, o: OutputScores, of: str) -> OutputScores:
        a = o.answer
        a = _with(
            a,
            ranges={name: self._pair(ends, a.units[name], name) for name, ends in a.ranges.items()},
            units={name: self.name(unit, name) for name, unit in a.units.items()},
        )
        if a.score == "rmse":
            interval = a.interval and tuple(self.size(end, o.unit, of) for end in a.interval)
            sizes = {
                key: self.size(getattr(a, key), o.unit, of)
                for key in ("error", "uncertainty", "tightest_limit", "bias")
            }
            a = _with(a, interval=interval, **sizes)
        if not a.is_least_relative:
            a = _with(a, least_uncertainty=self.size(a.least_uncertainty, o.unit, of))
        members = o.members and _with(
            o.members,
            calibrated=self.scores(o.members.calibrated, o.unit, of),
            uncalibrated=self.scores(o.members.uncalibrated, o.unit, of),
        )
        kinds = {
            kind: self.scores(getattr(o, kind), o.unit, of) for kind in ("published", "fitted", "held_out")
        }
        return _with(o, unit=self.name(o.unit, of), answer=a, members=members, **kinds)

    def _limit(self, x: Limit, si: str) -> Limit:
        if x.unit == "%" or x.written_unit:
            return x
        sizes = {key: self.size(getattr(x, key), si, x.output) for key in ("limit", "value")}
        interval = x.interval and tuple(self.size(end, si, x.output) for end in x.interval)
        return _with(x, unit=self.name(si, x.output), interval=interval, **sizes)

    def fit(self, fit: Fit) -> Fit:
        stored = fit.calibration
        ranges = {name: self._pair(ends, stored.units[name], name) for name, ends in stored.ranges.items()}
        scatter = {
            name: s
            if s.residual == "log"
            else _with(
                s,
                unit=self.name(s.unit, name),
                between_rows=self.size(s.between_rows, s.unit, name),
                between_groups=self.size(s.between_groups, s.unit, name),
            )
            for name, s in fit.scatter.items()
        }
        units = {name: p.unit for name, p in fit.parameters.items()}
        campaigns = {
            campaign: {
                name: _with(
                    c, value=self.value(c.value, units[name]), stderr=self.size(c.stderr, units[name])
                )
                for name, c in own.items()
            }
            for campaign, own in fit.campaigns.items()
        }
        return _with(
            fit,
            campaigns=campaigns,
            parameters={name: self.parameter(p) for name, p in fit.parameters.items()},
            scatter=scatter,
            budgets=[self.budget(b) for b in fit.budgets],
            calibration=_with(
                stored,
                ranges=ranges,
                units={name: self.name(unit, name) for name, unit in stored.units.items()},
            ),
        )

    def score(self, score: Score) -> Score:
        si = {name: output.unit for name, output in score.outputs.items()}
        limits = [self._limit(x, si[x.output]) for x in score.limits]
        outputs = with_sentences(
            {name: self._output(o, name) for name, o in score.outputs.items()}, limits, score.evidence
        )
        return _with(
            score,
            outputs=outputs,
            summary=verdict.summary(score.verdict, score.reason, outputs, score.evidence, score.baseline),
            ranking=[
                _with(c, outputs={name: self.scores(s, si[name], name) for name, s in c.outputs.items()})
                for c in score.ranking
            ],
            limits=limits,
        )

    def change(self, change: Change, score: Score) -> Change:
        """`score` is in SI."""
        moves = {
            name: _with(
                m,
                unit=self.name(m.unit),
                accepted=self.value(m.accepted, m.unit),
                accepted_stderr=self.size(m.accepted_stderr, m.unit),
                current=self.value(m.current, m.unit),
                alone=self.value(m.alone, m.unit),
                alone_stderr=self.size(m.alone_stderr, m.unit),
            )
            for name, m in change.parameters.items()
        }
        scores = [
            c
            if c.score == "mape"
            else _with(
                c,
                unit=self.name(c.unit, c.output),
                accepted=self.size(c.accepted, c.unit, c.output),
                current=self.size(c.current, c.unit, c.output),
            )
            for c in change.scores
        ]
        blind = change.blind and _with(
            change.blind,
            outputs={n: self.scores(s, score.outputs[n].unit, n) for n, s in change.blind.outputs.items()},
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
            points.loc[rows, values] = self.value(points.loc[rows, values], output.unit, name)
            points.loc[rows, "u"] = self.size(points.loc[rows, "u"], output.unit, name)
            points.loc[rows, "unit"] = self.name(output.unit, name)
        return points.assign(
            **{
                c: self.value(points[c], unit, name)
                for name, unit in inputs.items()
                if (c := f"input.{name}") in points
            }
        )
