"""Mass and the rate at which it falls, for all experiments together."""

from collections.abc import Iterator

import numpy as np

from fitkit.arrays import Array
from fitkit.report.charts.chart import Axis, Chart, Mark, Panel, distinct, mark, numbered
from fitkit.report.document import Figure
from fitkit.report.plots.axes import clock, degrees
from fitkit.report.plots.curves import dots_look
from fitkit.report.sections.tables import held_back
from fitkit.results.run import Run

_MASSES = ("mass", "mass_per_area", "relative_mass")


def _falling(times: Array, values: Array) -> Array:
    """The rate of loss over a hundredth of the run on either side, so that a balance's noise does not swamp it."""
    present = np.isfinite(values)
    reach = max(0.01 * np.ptp(times), np.median(np.diff(times)))
    early, late = (np.clip(times + way, times[present][0], times[present][-1]) for way in (-reach, reach))
    before, after = (np.interp(own, times[present], values[present]) for own in (early, late))
    return np.where(present, (before - after) / np.maximum(late - early, 1e-30), np.nan)


def rate_figures(run: Run) -> Iterator[Figure]:
    pairs = zip(run.curves, run.traces, strict=True)
    curves = [(c, t) for c, t in pairs if c.output in _MASSES and c.axis == "time" and c.points > 4 and t.model[0] > 0]
    if not any(np.ptp(trace.model) for _, trace in curves):
        return
    imposed, unit = all(trace.temperature is not None for _, trace in curves), degrees(run)
    time = clock(run, np.array([trace.axis[-1] for _, trace in curves]))
    above, below = list[Mark](), list[Mark]()
    several = len({label.experiment for label, _ in curves}) < len(curves)
    names = distinct([label.experiment + f": {label.name}" * several for label, _ in curves])
    for number, (label, trace) in enumerate(curves):
        x = unit.from_si(trace.temperature) if imposed and trace.temperature is not None else time.from_si(trace.axis)
        role = held_back(run).get(label.experiment) if run.fitted else None
        name = names[number] + f" ({role})" * bool(role) + " (synthetic)" * run.is_synthetic(label.experiment)
        own = dots_look(number, len(x))
        for kind, mass, look, text in (
            ("dots", trace.measured, own.faded(0.45), name),
            ("line", trace.model, own.darker(), f"{name}, model"),
        ):
            if mass is not None:
                share = 100 * mass / trace.model[0]
                above.append(mark(kind, x, share, look, name, text))
                below.append(mark(kind, x, _falling(trace.axis, share) * time.scale, look, name, text))
    along = Axis("temperature", unit.label) if imposed else Axis("time", time.label)
    panels = [
        Panel(along, axis, numbered(sorted(marks, key=lambda own: own.kind)))
        for axis, marks in ((Axis("mass", "% of the start"), above), (Axis("rate of loss", f"%/{time.label}"), below))
    ]
    caption = (
        "Dots are readings and lines the model. Both rates are smoothed alike; each peak or shoulder is a reaction."
    )
    yield Figure("mass-and-rate", Chart("Mass and its rate of loss", panels, (170,)), caption)
