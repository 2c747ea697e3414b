"""An unknown curve as it was found, with its band."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fitkit.arrays import Array
from fitkit.assessment.verdicts.numbers import unit_of
from fitkit.report.charts.chart import WHOLE, Axis, Chart, Mark, Panel, boxes, mark, short
from fitkit.report.charts.looks import GREY, Look, look
from fitkit.report.charts.thinning import band
from fitkit.report.document import Figure
from fitkit.report.plots.axes import clock, degrees
from fitkit.results.run import Run
from fitkit.text import slug


def function_figures(run: Run) -> Iterator[Figure]:
    temperatures = degrees(run)
    for number, (name, found) in enumerate(run.functions.items(), 1):
        across = clock(run, np.array(found.axis)) if found.over == "time" else temperatures
        unit = temperatures if found.unit == "K" else unit_of(found.shown_in or found.unit, found.unit)
        axis, (first, last) = across.from_si(np.array(found.axis)), map(across.from_si, found.known)
        value, low, high = curves = unit.from_si(np.array([found.value, found.low, found.high]))
        # An open band must not flatten the part that is known.
        inside = (axis >= first) & (axis <= last)
        bottom = min(np.quantile(low[inside], 0.02), value[inside].min())
        top = max(np.quantile(high[inside], 0.98), value[inside].max())
        room = 0.6 * (top - bottom) or 1.0
        limits = max(low.min(), bottom - room) - 0.05 * room, min(high.max(), top + room) + 0.05 * room
        blind = unknown_parts(axis, first, last, "the readings say nothing here")
        marks = [*blind, *with_band(axis, curves, look(0), f"{short(name, 30)}, with its 95 % band", short(name, 30))]
        panel = Panel(Axis(found.over, across.label, (axis[0], axis[-1])), Axis(name, unit.label, limits), marks)
        chart = Chart(f"{short(name)} over {found.over}{' (synthetic data)' * run.synthetic}", [panel], (300,))
        caption = f"{name}, as the readings give it. The band includes what the smoothing takes away."
        caption += " In the grey part the readings say nothing, so the curve there is a guess." * bool(blind)
        yield Figure(f"function-{number}-{slug(name)}", chart, caption)


def with_band(axis: Array, curves: Array, own: Look, name: str, text: str) -> list[Mark]:
    """`curves` are the value, and the band's lower and upper edge."""
    edge = replace(own, width=0.6, opacity=0.6)
    return [
        band(axis, curves[1:], own.faded(0.2), name),
        mark("line", axis, curves[0], own, name, text),
        mark("line", axis, curves[1], edge, text=f"{text}, at least"),
        mark("line", axis, curves[2], edge, text=f"{text}, at most"),
    ]


def unknown_parts(axis: Array, first: float, last: float, name: str) -> list[Mark]:
    parts = [ends for ends in ((axis[0], first), (last, axis[-1])) if ends[1] > ends[0]]
    return [boxes(ends, WHOLE, Look(GREY, opacity=0.4), name) for ends in parts]
