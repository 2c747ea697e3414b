"""Readings with the model, and the residuals under them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from fitkit.arrays import Array
from fitkit.assessment.verdicts.numbers import curve_unit, difference_unit
from fitkit.report.charts.chart import DENSE, Axis, Chart, Mark, Panel, across, distinct, mark, numbered, short
from fitkit.report.charts.looks import GREY, INK, RULE, Look, look
from fitkit.report.charts.thinning import band
from fitkit.report.document import Figure
from fitkit.report.plots.axes import axis_unit, quantity
from fitkit.report.plots.slices import slice_marks
from fitkit.report.sections.tables import held_back
from fitkit.results.curves import CurveLabel, Trace
from fitkit.results.run import Run
from fitkit.text import slug
from fitkit.units import Unit

_PREDICTIONS = {"blind": "blind prediction", "seen": "prediction of seen data"}
Curves = list[tuple[CurveLabel, Trace]]


def curve_groups(run: Run) -> list[Curves]:
    """The curves of each experiment and unit, which share a figure."""
    groups: dict[tuple[str, str], Curves] = {}
    for label, trace in zip(run.curves, run.traces, strict=True):
        groups.setdefault((label.experiment, label.unit), []).append((label, trace))
    return list(groups.values())


def curve_figures(run: Run) -> Iterator[Figure]:
    for number, curves in enumerate(curve_groups(run), 1):
        experiment, traces = curves[0][0].experiment, [trace for _, trace in curves]
        measured = any(trace.measured is not None for trace in traces)
        what = _PREDICTIONS.get(held_back(run).get(experiment, ""), "fit" if measured else "prediction")
        what = what if run.fitted else "simulation"
        title = f"{short(experiment)}: {what}{' (synthetic data)' * run.is_synthetic(experiment)}"
        caption = f"{experiment}: the {what}."
        if measured:
            caption += " Dots are readings, and lines are the model. The residuals below should show no pattern."
        if any(trace.slices is not None and (trace.slices[0] > trace.axis).any() for trace in traces):
            caption += " A slice is drawn across its depth, and a dashed line is the model's mean over it."
        if any(trace.band is not None for trace in traces):
            paler = any(trace.reading_band is not None for trace in traces)
            caption += f" The {'darker ' * paler}band is for the model's curve{', the paler for a reading' * paler}."
        if any(trace.band is not None and _flares(trace.band, trace.model) for trace in traces):
            caption += " Where the curve jumps, the band runs off the scale."
        if any(trace.outside for trace in traces):
            caption += " Grey readings lie outside the window, in the warm-up or were left out, and were not scored."
            caption += " A grey spike may lie off the scale."
        chart = curve_chart(title, curves, axis_unit(run, curves[0][0]))
        yield Figure(f"curves-{number}-{slug(experiment)}", chart, caption)


def curve_chart(title: str, curves: Curves, along: Unit) -> Chart:
    first, names = curves[0][0], [label.name for label, _ in curves]
    unit, above, below = curve_unit(curves), list[Mark](), list[Mark]()
    keys = distinct(names)
    for number, (_, trace) in enumerate(curves):
        own = dots_look(number, len(trace.axis))
        line = own if trace.measured is None else own.darker() if len(curves) > 1 else replace(own, colour=INK)
        name = keys[number]
        draw = _marks if trace.slices is None else slice_marks
        model = "model" if len(curves) == 1 and trace.measured is not None else name
        upper, lower = draw(trace, along, unit, (own, line), (name, model))
        above += [*_unscored(trace, along, unit, own, name), *upper]
        below += lower
    burns = all(label.output == "heat_release_rate" for label, _ in curves)
    x, y = (
        Axis(first.axis, along.label),
        Axis("heat release rate" if burns else quantity(first.unit, names), unit.label),
    )
    if len(curves) > 1:  # bands that lie over one another must not hide the readings
        above, below = (
            numbered(
                [replace(o, look=o.look.faded(0.6 * o.look.opacity)) if o.kind == "area" else o for o in own], keys
            )
            for own in (above, below)
        )
    panels = [Panel(x, y, _layered(above))]
    if not any(trace.measured is not None for _, trace in curves):
        return Chart(title, panels, (300,))
    residual = Axis("residual", difference_unit(unit).label)
    return Chart(title, [*panels, Panel(x, residual, _layered([*below, across(0, RULE)]))], (236, 104))


def dots_look(number: int, count: int) -> Look:
    """That of a plot's curve of this number, with smaller dots if it has many."""
    return replace(look(number), size=2.6 if count < DENSE else 1.7)


def _layered(marks: list[Mark]) -> list[Mark]:
    """So that no band covers a reading, and no reading a line."""
    return sorted(marks, key=lambda own: ("area", "dots", "strokes", "line", "tag").index(own.kind))


def _marks(
    trace: Trace, along: Unit, unit: Unit, looks: tuple[Look, Look], names: tuple[str, str]
) -> tuple[list[Mark], list[Mark]]:
    """A curve's marks for the upper and the lower panel. `looks` and `names` are for its readings and its model."""
    rows, (own, line), name = np.argsort(trace.axis, kind="stable"), looks, names[0]
    x, model, above, below = along.from_si(trace.axis[rows]), trace.model[rows], [], []
    for edges, opacity in ((trace.reading_band, 0.13), (trace.band, 0.28)):
        if edges is not None:
            scales = not _flares(edges, model)
            above.append(replace(band(x, unit.from_si(edges[:, rows]), own.faded(opacity)), scales=scales))
            if trace.measured is not None:
                scored = _scored_stretch(trace.measured[rows])  # a wide band elsewhere would flatten the residuals
                around = (model - edges[::-1, rows]) / unit.scale
                below.append(replace(band(x[scored], around[:, scored], own.faded(opacity)), scales=scales))
    if trace.measured is not None:
        above.append(mark("dots", x, unit.from_si(trace.measured[rows]), own.faded(0.6), name, name))
        below.append(mark("dots", x, (model - trace.measured[rows]) / unit.scale, own.faded(0.8), name, name))
    elif len(x) < 8:
        above.append(mark("dots", x, unit.from_si(model), own, name))
    text = name if trace.measured is None else f"{name}, model"
    return [*above, mark("line", x, unit.from_si(model), line, names[1], text)], below


def _flares(edges: Array, model: Array) -> bool:
    """Whether a band is briefly wider than its curve is tall, as at a jump whose time is uncertain."""
    widths = edges[1] - edges[0]
    return bool(widths.max() > max(np.ptp(model), 4 * np.quantile(widths, 0.8)))


def _scored_stretch(readings: Array) -> slice:
    present = np.flatnonzero(~np.isnan(readings))
    return slice(present[0], present[-1] + 1) if present.size else slice(None)


def _unscored(trace: Trace, along: Unit, unit: Unit, own: Look, name: str) -> Iterator[Mark]:
    for points, scales in zip(
        _parted(trace.axis, *trace.outside) if trace.outside else (), (True, False), strict=False
    ):
        x, y, grey = along.from_si(points[0]), unit.from_si(points[1]), replace(own, colour=GREY)
        yield mark("dots", x, y, grey, text=f"{name}, not scored", scales=scales)


def _parted(scored: Array, axis: Array, readings: Array) -> tuple[Array, Array]:
    """Unscored readings as those that may set the plot's range, and the gaps, short ends and spikes that may not."""
    points, sets = np.array([axis, readings]), np.zeros(len(axis), dtype=bool)
    for end in (axis < scored.min(), axis > scored.max()):
        if end.sum() > 2 and np.ptp(axis[end]) > 0.05 * np.ptp(scored):
            level = median_filter(readings[end], 5, mode="mirror")
            sets[end] = np.abs(readings[end] - level) <= 0.5 * np.ptp(level)
    return points[:, sets], points[:, ~sets]
