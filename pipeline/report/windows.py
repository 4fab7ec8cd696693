"""Each run of a log, with every stretch shaded by its label."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...models.declare import Array
from ..base.account import LabelledLog, Stretch
from ..store.records import Span
from ..store.table import Table
from .canvas import (
    BLUE,
    COLOURS,
    CONTROL,
    DASHES,
    GREY,
    MAX_POINTS,
    ORANGE,
    Canvas,
    Picture,
    axis_label,
    plot_style,
)
from .display_units import Units

MAX_RUNS = 100  # that are drawn; those that gave nothing come first
MAX_PANELS = 3
MAX_LINES = 8  # in a panel
NARROWEST = 0.006  # of the run; a shorter stretch is drawn this wide
MAX_NAME = 30  # characters
MAX_NAMES = 12  # of points, in a panel
# The colour and the strength of each label. The later ones are drawn over the earlier.
SHADES = {
    "still settling": (ORANGE, 0.13),
    "settled, not used": (BLUE, 0.07),
    "settled": (BLUE, 0.27),
    "set by hand": ("#2a7f62", 0.33),
    "too short": ("#8a4fa8", 0.35),
    "no data": (GREY, 0.5),
    "a disturbance": ("#b3261e", 0.55),
}


def _outline(values: Array) -> Array:
    """The rows to draw of a long trace: the highest and the lowest of each short stretch, so that no spike is lost."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) <= MAX_POINTS:
        return known
    parts = np.array_split(known, MAX_POINTS // 2)
    return np.unique([(part[values[part].argmin()], part[values[part].argmax()]) for part in parts])


def _shade(canvas: Canvas, stretches: list[Stretch], along: str, unit: str, units: Units) -> None:
    ends = units.value(np.array([(x.start, x.end) for x in stretches]), unit, along)
    labels = np.array(
        [f"{x.label}, not used" if x.label == "settled" and not x.point else x.label for x in stretches]
    )
    for label, (colour, strength) in SHADES.items():
        if bars := [
            (start, max(end - start, NARROWEST * np.ptp(ends))) for start, end in ends[labels == label]
        ]:
            canvas.axes.broken_barh(
                bars,
                (0, 1),
                transform=canvas.axes.get_xaxis_transform(),
                facecolor=(colour, strength),
                linewidth=0,
                label=label,
            )
    starts = {
        x.point: start for x, (start, _) in reversed(list(zip(stretches, ends, strict=True))) if x.point
    }
    if 1 < len(starts) <= MAX_NAMES:
        for name, start in starts.items():
            style: Any = {"rotation": 90, "fontsize": 7, "transform": canvas.axes.get_xaxis_transform()}
            canvas.axes.text(start, 0.02, CONTROL.sub(" ", name)[-MAX_NAME:], ha="left", va="bottom", **style)


def _pictures(
    log: Table,
    rows: Array,
    along: str,
    drawn: list[str],
    spans: list[Span],
    stretches: list[Stretch],
    units: Units,
    caption: str,
) -> Iterator[Picture]:
    """One for each kind of channel."""
    columns, by_unit = log.info.columns, dict[str, list[str]]()
    for name in drawn:
        by_unit.setdefault(columns[name].unit, []).append(name)
    x_unit = columns[along].unit
    for unit, names in list(by_unit.items())[:MAX_PANELS]:
        canvas = Canvas("large" if len(stretches) > 4 else "medium" if stretches else "small")
        for number, name in enumerate(names[:MAX_LINES]):
            shown = rows[_outline(log.column(name)[rows])]
            x, y = (
                units.value(log.column(along)[shown], x_unit, along),
                units.value(log.column(name)[shown], unit, names[0]),
            )
            style: Any = {"color": COLOURS[number % 4], "linestyle": DASHES[(number + number // 4) % 4]}
            canvas.axes.plot(x, y, linewidth=0.8, label=name.replace("_", " "), **style)
        if stretches:
            _shade(canvas, stretches, along, x_unit, units)
        # The window of a point is among the stretches. That of a summary within it is not.
        own = [span for span in spans if not (stretches and "window_start" in span.columns)]
        for ends in sorted({(span.start, span.end) for span in own if set(span.y) & set(names)}):
            canvas.axes.axvspan(
                *units.value(np.array(ends), x_unit, along),
                facecolor=(BLUE, 0.15),
                edgecolor=BLUE,
                linewidth=0.6,
            )
        label = axis_label(names[0] if len(names) == 1 else "", units.name(unit, names[0])).strip()
        canvas.axes.set(xlabel=axis_label(along, units.name(x_unit, along)), ylabel=label)
        yield canvas.done("window", caption)


def windows(log: Table, spans: list[Span], stretches: list[Stretch], units: Units) -> list[Picture]:
    """`log` has the channels that the spans name, where they are its own."""
    spans = [span for span in spans if span.x in log.arrays and set(span.y) & log.arrays.keys()]
    runs, found = log.runs, []
    with plot_style():
        for along in dict.fromkeys(span.x for span in spans):
            own = [span for span in spans if span.x == along]
            drawn = list(dict.fromkeys(name for span in own for name in span.y if name in log.arrays))
            by_run = {run: [span for span in own if run in ("", span.run)] for run in dict.fromkeys(runs)}
            for run in sorted(by_run, key=lambda run: bool(by_run[run]))[:MAX_RUNS]:
                label = run or (by_run[run][0].row if by_run[run] else log.info.table)
                count = len({(span.start, span.end) for span in by_run[run]})
                said = "the shaded window was reduced" if count else "it has no window, and gave nothing"
                if count > 1:
                    said = f"the {count} shaded windows were reduced"
                found.extend(
                    _pictures(
                        log,
                        np.flatnonzero(runs == run),
                        along,
                        drawn,
                        by_run[run],
                        [x for x in stretches if x.run == run and x.x == along],
                        units,
                        f"{label}: {said}.",
                    )
                )
    return found


def unsettled_runs(log: Table, labelled: LabelledLog, units: Units) -> list[Picture]:
    """The runs of a log that gave a table no steady point. `log` has the judged channels, where they are its own."""
    drawn = [name for name in labelled.channels if name in log.arrays]
    runs, found = log.runs, []
    with plot_style():
        for run in list(dict.fromkeys(x.run for x in labelled.stretches))[:MAX_RUNS]:
            own = [x for x in labelled.stretches if x.run == run]
            caption = f"{run or log.info.table}: it gives {labelled.table} no steady point."
            found.extend(
                _pictures(log, np.flatnonzero(runs == run), own[0].x, drawn, [], own, units, caption)
            )
    return found
