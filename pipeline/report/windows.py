"""The runs of a log, with the stretches that were reduced."""

import math

import numpy as np

from ..store.table import Table
from .canvas import BLUE, MAX_POINTS, Canvas, Picture, axis_label, plot_style
from .display_units import Units


def windows(log: Table, summary: Table, units: Units) -> list[Picture]:
    """Each run of a log, with the stretch that was reduced shaded."""
    found = []
    with plot_style():
        for window in summary.info.windows:
            drawn = [name for name in window.y if name in log.info.columns]
            if (
                not drawn
                or not {window.start, window.end} <= summary.info.columns.keys()
                or window.x not in log.info.columns
            ):
                continue
            for row, label in enumerate(summary.column("_row")[:12]):
                rows = np.flatnonzero(np.isin(log.runs, [label, ""]))
                part, canvas = log.take(rows[:: math.ceil(len(rows) / (4 * MAX_POINTS))]), Canvas(len(drawn))
                for axes, name in zip(canvas.axes, drawn, strict=True):
                    x, y = (log.info.columns[column].unit for column in (window.x, name))
                    axes.plot(
                        units.value(part.column(window.x), x),
                        units.value(part.column(name), y),
                        color="#1d2733",
                        linewidth=0.6,
                    )
                    start, end = (
                        units.value(summary.column(column)[row], x) for column in (window.start, window.end)
                    )
                    axes.axvspan(start, end, color=BLUE, alpha=0.15)
                    axes.set(
                        xlabel=axis_label(window.x, units.name(x)), ylabel=axis_label(name, units.name(y))
                    )
                found.append(canvas.done("window", f"{label}: the shaded window was reduced."))
    return found
