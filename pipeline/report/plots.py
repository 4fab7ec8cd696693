"""A study's figures, in the report's units."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..base.wording import with_unit
from ..fit.records import Fit
from ..score.records import Score
from .canvas import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    INK,
    MARKERS,
    MAX_POINTS,
    ORANGE,
    Canvas,
    Picture,
    axis_label,
    log_axes,
    spans_decades,
)

MAX_PROFILES = 6
MAX_RUNS = 12
HOLLOW = "#ffffff00"
BARS = " Bars are one standard uncertainty."


@dataclass(frozen=True)
class Line:
    """The model along one input, with its band, through the points that are `members` of its set."""

    label: str
    members: pd.DataFrame
    x: Any
    value: Any
    low: Any
    high: Any


@dataclass(frozen=True)
class Plotted:
    """One output. `rows` are its points, and `units` are those of whatever they may be plotted against."""

    score: Score
    name: str
    rows: pd.DataFrame
    units: dict[str, str]

    @property
    def used(self) -> pd.DataFrame:
        return self.rows.loc[self.rows["reason"] == ""]

    @property
    def spare(self) -> pd.DataFrame:
        return self.rows.loc[self.rows["reason"] != ""]

    @property
    def words(self) -> str:
        return self.name.replace("_", " ")

    @property
    def label(self) -> str:
        return axis_label(self.name, self.score.outputs[self.name].unit)

    @property
    def own(self) -> str:
        """The column with the best evidence for the study's own model."""
        return next((x for x in ("held_out", "fitted") if self.rows[x].notna().to_numpy().any()), "published")

    @property
    def own_label(self) -> str:
        return self.own.replace("_", " ") if self.score.parameters else "model"

    def series(self) -> Iterator[tuple[str, str, dict[str, Any]]]:
        """The label, column and style of each prediction."""
        if self.own != "published":
            yield (
                self.score.baseline or "published",
                "published",
                {"marker": "s", "facecolors": HOLLOW, "edgecolors": ORANGE},
            )
        yield self.own_label, self.own, {"color": BLUE}


def _bars(canvas: Canvas, rows: pd.DataFrame, x: Any, y: Any, side: str, colour: str) -> bool:
    if has_bars := len(rows) <= MAX_POINTS and bool(rows["u"].to_numpy().any()):
        size: Any = {side: rows["u"]}
        canvas.axes.errorbar(x, y, fmt="none", ecolor=colour, elinewidth=0.7, alpha=0.7, **size)
    return has_bars


def parity(plotted: Plotted) -> Picture:
    canvas, used, spare = Canvas(), plotted.used, plotted.spare
    for label, column, style in plotted.series():
        canvas.points(used, used["measured"], used[column], label, **style)
    canvas.points(spare, spare["measured"], spare["published"], "left out", marker="x", color=GREY)
    has_bars = _bars(canvas, used, used["measured"], used[plotted.own], "xerr", BLUE)
    axes, wide = canvas.axes, spans_decades(used[["measured", plotted.own]])
    log_axes(axes, wide, wide)
    low, high = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])
    axes.plot([low, high], [low, high], color=GREY, linewidth=0.8)
    axes.set(xlim=(low, high), ylim=(low, high), xlabel=f"measured {plotted.label}", ylabel="predicted")
    note = BARS if has_bars else ""
    return canvas.done("parity", f"Parity of {plotted.words}.{note}")


def residuals(plotted: Plotted, inputs: list[str]) -> Iterator[Picture]:
    used, output = plotted.used, plotted.score.outputs[plotted.name]
    inputs = [
        key for key in inputs if f"input.{key}" in used and len(set(used[f"input.{key}"].dropna())) > 1
    ][:9]
    across = {f"input.{key}": axis_label(key, plotted.units[key]) for key in inputs}
    in_percent = output.answer.score == "mape" and not (output.judged and output.judged.of_change)
    caption = f"Residuals of {plotted.words}. A trend against an input is physics that the model lacks."
    for column, x_label in (across or {"measured": f"measured {plotted.label}"}).items():
        canvas = Canvas("small")
        for label, predicted, style in plotted.series():
            error = used[predicted] - used["measured"]
            canvas.points(
                used, used[column], 100 * error / used["measured"] if in_percent else error, label, **style
            )
        canvas.axes.axhline(0, color=GREY, linewidth=0.8)
        log_axes(canvas.axes, spans_decades(used[column]), False)
        canvas.axes.set(
            xlabel=x_label, ylabel=axis_label("predicted − measured", "%" if in_percent else output.unit)
        )
        yield canvas.done("residuals", caption)


def _as_lines(canvas: Canvas, x: str, lines: list[Line]) -> str:
    has_bars = has_band = False
    for number, line in enumerate(lines):
        colour, rows, is_alone = COLOURS[number], line.members, len(lines) == 1
        canvas.points(
            rows, rows[x], rows["measured"], line.label or "measured", color=colour, marker=MARKERS[number]
        )
        has_bars |= _bars(canvas, rows, rows[x], rows["measured"], "yerr", colour)
        colour = BLUE if is_alone else colour
        style: Any = {"color": colour, "linestyle": DASHES[number % 4], "label": "model" if is_alone else "_"}
        canvas.axes.plot(line.x, line.value, linewidth=1.2, **style)
        if not np.ptp(line.x):  # a set with one test has no length to draw
            canvas.axes.plot(line.x[:1], line.value[:1], marker="_", markersize=12, color=colour)
        if (line.high > line.low).any():
            canvas.axes.fill_between(line.x, line.low, line.high, color=colour, alpha=0.13, linewidth=0)
            has_band = True
    return (" The band holds 95 % of new measurements." if has_band else "") + (BARS if has_bars else "")


def _as_points(canvas: Canvas, x: str, plotted: Plotted) -> str:
    used = plotted.used
    canvas.points(used, used[x], used["measured"], "measured", color=INK)
    has_bars = _bars(canvas, used, used[x], used["measured"], "yerr", INK)
    canvas.points(
        used,
        used[x],
        used[plotted.own],
        plotted.own_label,
        marker="D",
        s=16,
        facecolors=HOLLOW,
        edgecolors=BLUE,
    )
    if len(used) <= MAX_POINTS and used["held_out_low"].notna().to_numpy().any():
        ends = used["held_out_low"], used["held_out_high"]
        canvas.axes.vlines(used[x], *ends, color=BLUE, alpha=0.18, linewidth=5, label="95 % interval")
    return " The model is shown at each test's own conditions." + (BARS if has_bars else "")


def against(plotted: Plotted, along: str, lines: list[Line], title: str = "") -> Picture:
    """The measurements along one input or column: with the model's curves, or else with its value at each."""
    canvas, x, spare = Canvas("large"), f"input.{along}", plotted.spare
    note = _as_lines(canvas, x, lines) if lines else _as_points(canvas, x, plotted)
    measured = plotted.used["measured"].to_numpy()
    is_far = (spare["measured"] - measured.mean()).abs() > 5 * max(
        np.ptp(measured), 0.2 * np.abs(measured).max()
    )
    if is_far.any():  # they would flatten the points that count
        spare, note = spare.loc[~is_far], f"{note} Off the scale: {is_far.sum()} left out."
    canvas.points(spare, spare[x], spare["measured"], "left out", marker="x", color=GREY)
    log_axes(canvas.axes, spans_decades(plotted.used[x]), is_wide := spans_decades(measured))
    if is_wide:  # or a band that reaches zero would set the scale
        canvas.axes.set_ylim(bottom=max(canvas.axes.get_ylim()[0], measured.min() / 10))
    canvas.axes.set(xlabel=axis_label(along, plotted.units[along]), ylabel=plotted.label)
    words = title or f"{plotted.words} against {along.replace('_', ' ')}"
    return canvas.done("plot", f"{words[:1].upper()}{words[1:]}.{note}")


def profiles(fit: Fit) -> Iterator[Picture]:
    caption = "Profile likelihood. The 95 % interval is where the curve is under the line; a V means a linear model."
    for name, parameter, curve in [(name, p, p.profile) for name, p in fit.parameters.items() if p.profile][
        :9
    ]:
        canvas = Canvas("small")
        canvas.axes.plot(curve.values, curve.levels, color=BLUE, marker=".", linewidth=1)
        canvas.axes.axhline(1, color=ORANGE, linewidth=0.8)
        canvas.axes.locator_params("x", nbins=3)
        canvas.axes.set(
            xlabel=axis_label(name, parameter.unit), ylim=(0, 1.5), ylabel="√(rise in χ²), 1 at 95 %"
        )
        yield canvas.done("profiles", caption)


def _trace(
    canvas: Canvas, plotted: Plotted, rows: pd.DataFrame, x: str, label: str, number: int | None
) -> None:
    """A run's one history, or the profile of this `number` among several."""
    colour, marker = (INK, "o") if number is None else (COLOURS[number], MARKERS[number])
    canvas.points(
        rows, rows[x], rows["measured"], label, color=colour, marker=marker, s=9 if number is None else 14
    )
    colour, own = (BLUE, plotted.own_label) if number is None else (colour, "_")
    if rows[x].duplicated().to_numpy().any():
        canvas.points(rows, rows[x], rows[plotted.own], own, color=colour, marker="+")
        return
    thin = rows.iloc[:: math.ceil(len(rows) / MAX_POINTS)]
    canvas.axes.plot(thin[x], thin[plotted.own], color=colour, linewidth=1, label=own)
    canvas.axes.fill_between(
        thin[x], thin["held_out_low"], thin["held_out_high"], color=colour, alpha=0.15, linewidth=0
    )


def traces(plotted: Plotted, histories: list[str]) -> Iterator[Picture]:
    """Each run along its first history, with the band that a fit to the other runs gave.

    Where several sensors share each time, a run is drawn as profiles along the history that tells them apart.
    """
    rows = plotted.rows

    def repeats(*names: str) -> bool:
        return bool(rows.duplicated(["run", *(f"input.{name}" for name in names)]).any())

    first = x = histories[0]
    if repeats(first):
        x = next((other for other in histories if other != first and not repeats(first, other)), first)
    runs = list(rows.groupby("run", sort=False))
    what = (
        f"Traces of {plotted.words}"
        if x == first
        else f"Profiles of {plotted.words}, by {first.replace('_', ' ')}"
    )
    caption = what + (f", in the first {MAX_RUNS} of {len(runs)} runs." if len(runs) > MAX_RUNS else ".")
    caption += (
        " Each line and its 95 % band are from a fit to the other runs." if plotted.own == "held_out" else ""
    )
    for run, whole in runs[:MAX_RUNS]:
        canvas, across = Canvas("small" if x == first else "medium"), f"input.{x}"
        if x == first:
            _trace(canvas, plotted, whole.sort_values(across), across, "measured", None)
        else:
            moments: Any = list(whole.groupby(f"input.{first}"))
            for number, place in enumerate(
                np.unique(np.linspace(0, len(moments) - 1, MAX_PROFILES).round().astype(int))
            ):
                label = with_unit(f"{moments[place][0]:.4g}", plotted.units[first])
                _trace(canvas, plotted, moments[place][1].sort_values(across), across, label, number)
        log_axes(canvas.axes, False, spans_decades(whole["measured"]))
        name = str(run).rpartition(" of ")[0] or str(run)
        canvas.axes.set(
            xlabel=f"{axis_label(x, plotted.units[x])}\n{axis_label(name, '')}", ylabel=plotted.label
        )
        yield canvas.done("traces", caption)
