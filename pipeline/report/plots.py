"""A study's figures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..fit.records import Fit
from ..score.records import Score
from ..workspace.study import PlotSpec
from .canvas import (
    BLUE,
    GREY,
    MAX_POINTS,
    ORANGE,
    Canvas,
    Picture,
    axis_label,
    log_axes,
    plot_style,
    spans_decades,
)

MAX_PROFILES = 8


@dataclass(frozen=True)
class Series:
    label: str
    column: str
    style: dict[str, Any]


def _series(score: Score, rows: pd.DataFrame) -> list[Series]:
    """The published prediction, and the best evidence for the calibrated one."""
    series = [
        Series(
            score.baseline or "published",
            "published",
            {"marker": "s", "facecolors": "#ffffff00", "edgecolors": ORANGE},
        )
    ]
    if rows["held_out"].notna().to_numpy().any():
        return [*series, Series("held out", "held_out", {"color": BLUE})]
    return [*series, Series("fitted", "fitted", {"color": BLUE})]


def _split(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    return rows.loc[rows["reason"] == ""], rows.loc[rows["reason"] != ""]


def parity(score: Score, name: str, rows: pd.DataFrame) -> Picture:
    canvas, (used, spare), unit = Canvas(), _split(rows), score.outputs[name].unit
    axes, series = canvas.axes[0], _series(score, rows)
    for entry in series:
        canvas.points(axes, used, used["measured"], used[entry.column], entry.label, **entry.style)
    canvas.points(axes, spare, spare["measured"], spare["published"], "left out", marker="x", color=GREY)
    last = next(
        (entry.column for entry in reversed(series) if used[entry.column].notna().to_numpy().any()), "fitted"
    )
    bars = len(used) <= MAX_POINTS and bool(used["u"].to_numpy().any())
    if bars:
        axes.errorbar(
            used["measured"], used[last], xerr=used["u"], fmt="none", ecolor=BLUE, elinewidth=0.7, alpha=0.6
        )
    wide = spans_decades(used[["measured", last]])
    log_axes(axes, wide, wide)
    low, high = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])
    axes.plot([low, high], [low, high], color=GREY, linewidth=0.8)
    axes.set(
        xlim=(low, high), ylim=(low, high), xlabel=f"measured {axis_label(name, unit)}", ylabel="predicted"
    )
    note = " Bars are one standard uncertainty of the measurement." if bars else ""
    return canvas.done("parity", f"Parity of {name.replace('_', ' ')}.{note}")


def residuals(score: Score, name: str, rows: pd.DataFrame, units: dict[str, str]) -> Picture:
    used, output = _split(rows)[0], score.outputs[name]
    inputs = [key for key in units if f"input.{key}" in used and len(set(used[f"input.{key}"].dropna())) > 1][
        :9
    ]
    across = {f"input.{key}": axis_label(key, units[key]) for key in inputs} or {
        "measured": f"measured {axis_label(name, output.unit)}"
    }
    in_percent = any(scores and scores.mape is not None for scores in (output.published, output.fitted))
    canvas = Canvas(len(across))
    for axes, (column, label) in zip(canvas.axes, across.items(), strict=True):
        for entry in _series(score, rows):
            error = used[entry.column] - used["measured"]
            canvas.points(
                axes,
                used,
                used[column],
                100 * error / used["measured"] if in_percent else error,
                entry.label,
                **entry.style,
            )
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_xlabel(label)
        log_axes(axes, spans_decades(used[column]), False)
    for axes in canvas.axes[:: canvas.across]:
        axes.set_ylabel(axis_label("predicted − measured", "%" if in_percent else output.unit))
    return canvas.done(
        "residuals",
        f"Residuals of {name.replace('_', ' ')}. A trend against an input is physics that the model lacks.",
    )


def against(score: Score, spec: PlotSpec, rows: pd.DataFrame, x_unit: str) -> Picture:
    canvas, (used, spare), x = Canvas(), _split(rows), f"input.{spec.x}"
    axes = canvas.axes[0]
    canvas.points(axes, used, used[x], used["measured"], "measured", color="#1d2733")
    canvas.points(axes, spare, spare[x], spare["measured"], "left out", marker="x", color=GREY)
    column = "fitted" if score.parameters else "published"
    canvas.points(
        axes, used, used[x], used[column], column, marker="D", s=16, facecolors="#ffffff00", edgecolors=BLUE
    )
    if len(used) <= MAX_POINTS and used["held_out_low"].notna().to_numpy().any():
        axes.vlines(
            used[x],
            used["held_out_low"],
            used["held_out_high"],
            color=BLUE,
            alpha=0.18,
            linewidth=5,
            label="95 % held out",
        )
    log_axes(axes, spans_decades(used[x]), spans_decades(used["measured"]))
    axes.set(xlabel=axis_label(spec.x, x_unit), ylabel=axis_label(spec.y, score.outputs[spec.y].unit))
    return canvas.done("plot", f"{spec.title or spec.y + ' against ' + spec.x}.")


def profiles(fit: Fit) -> Iterator[Picture]:
    curves = [(name, p, p.profile) for name, p in fit.parameters.items() if p.profile][:9]
    if curves:
        canvas = Canvas(len(curves))
        for axes, (name, parameter, curve) in zip(canvas.axes, curves, strict=True):
            axes.plot(curve.values, curve.levels, color=BLUE, marker=".", linewidth=1)
            axes.axhline(1, color=ORANGE, linewidth=0.8)
            axes.set(xlabel=axis_label(name, parameter.unit), ylim=(0, 1.5))
        canvas.axes[0].set_ylabel("√(rise in χ²), 1 at 95 %")
        yield canvas.done(
            "profiles",
            "Profile likelihood. The 95 % interval is where the curve is under the line; a V means a linear model.",
        )


def traces(score: Score, name: str, rows: pd.DataFrame, histories: dict[str, str]) -> Picture:
    """Each run along its first history, with the band that a fit to the other runs gave.

    Where several sensors share each time, a run is drawn as profiles along the history that tells them apart.
    """

    def repeats(*names: str) -> bool:
        return bool(rows.duplicated(["run", *(f"input.{name}" for name in names)]).any())

    first = x = next(iter(histories))
    if repeats(first):
        x = next((other for other in histories if other != first and not repeats(first, other)), first)
    runs = list(rows.groupby("run", sort=False))[:12]
    canvas, column = Canvas(len(runs)), _series(score, rows)[1].column if score.parameters else "published"
    label, across = column.replace("_", " "), f"input.{x}"
    for axes, (run, whole) in zip(canvas.axes, runs, strict=True):
        curves = [whole] if x == first else [part for _, part in whole.groupby(f"input.{first}")]
        for number, curve in enumerate(curves[:: math.ceil(len(curves) / MAX_PROFILES)]):
            part, hidden = curve.sort_values(across), "_" if number else ""  # one legend entry for all
            canvas.points(
                axes, part, part[across], part["measured"], f"{hidden}measured", color="#1d2733", s=9
            )
            if part[across].duplicated().to_numpy().any():
                canvas.points(axes, part, part[across], part[column], label, color=BLUE, marker="+")
                continue
            thin = part.iloc[:: math.ceil(len(part) / MAX_POINTS)]
            axes.plot(thin[across], thin[column], color=BLUE, linewidth=1, label=hidden + label)
            band = thin["held_out_low"], thin["held_out_high"]
            axes.fill_between(thin[across], *band, color=BLUE, alpha=0.15, linewidth=0)
        axes.set(xlabel=axis_label(x, histories[x]))
        axes.set_title(str(run).partition(" of ")[0], fontsize=8.5)
    canvas.axes[0].set_ylabel(axis_label(name, score.outputs[name].unit))
    what = f"Traces of {name}" if x == first else f"Profiles of {name}, a curve for each {first} shown"
    return canvas.done(
        "traces", f"{what.replace('_', ' ')}. A band is the 95 % interval with that run held out."
    )


def pictures(
    fit: Fit,
    score: Score,
    points: pd.DataFrame,
    plots: list[PlotSpec],
    units: dict[str, str],
    histories: list[str],
) -> list[Picture]:
    """`units` gives the unit of each input, and of whatever else the study plots against."""
    by_output = {
        name: points.loc[points["output"] == name] for name in score.outputs if score.outputs[name].n
    }
    with plot_style():
        inputs = {name: unit for name, unit in units.items() if name in fit.calibration.units}
        return [
            *(parity(score, name, rows) for name, rows in by_output.items() if score.outputs[name].n > 1),
            *(
                traces(score, name, rows, {key: units[key] for key in histories})
                for name, rows in by_output.items()
                if histories
            ),
            *(
                against(score, spec, by_output[spec.y], units[spec.x])
                for spec in plots
                if spec.y in by_output
            ),
            *(
                residuals(score, name, rows, inputs)
                for name, rows in by_output.items()
                if score.outputs[name].n > 2
            ),
            *profiles(fit),
        ]
