"""Readings that are means over slices, each drawn across its span, with the profile that the model puts under them."""

from dataclasses import replace

import numpy as np

from fitkit.arrays import Array
from fitkit.report.charts.chart import Mark, boxes, mark, segments
from fitkit.report.charts.looks import Look
from fitkit.results.curves import Trace
from fitkit.units import Unit


def profile(starts: Array, slices: Array) -> tuple[Array, Array]:
    """The exponential through the model's values at the ends of the slices."""
    depths, first = np.unique(np.r_[starts, slices[0]], return_index=True)
    logarithms = np.log(np.maximum(slices[1:].ravel()[first], 1e-300))
    fine = np.linspace(depths[0], depths[-1], 200)
    return fine, np.exp(np.interp(fine, depths, logarithms))


def slice_marks(
    trace: Trace, along: Unit, unit: Unit, looks: tuple[Look, Look], names: tuple[str, str]
) -> tuple[list[Mark], list[Mark]]:
    """For the upper and the lower panel. `looks` and `names` are for the readings and for the model."""
    assert trace.slices is not None
    (own, line), name, above, below = looks, names[0], [], []
    starts, ends, means = along.from_si(trace.axis), along.from_si(trace.slices[0]), unit.from_si(trace.model)
    # A point has no span, so its band is drawn as a narrow bar.
    middles, halves = (starts + ends) / 2, np.maximum(ends - starts, 0.015 * (ends.max() - starts.min())) / 2
    sides = middles - halves, middles + halves
    for edges, opacity in ((trace.reading_band, 0.13), (trace.band, 0.28)):
        if edges is not None:
            above.append(boxes(sides, unit.from_si(edges), own.faded(opacity)))
            below.append(boxes(sides, (trace.model - edges) / unit.scale, own.faded(opacity)))
    depths, values = profile(trace.axis, trace.slices)
    above.append(mark("line", along.from_si(depths), unit.from_si(values), line, names[1], f"{name}, model"))
    above.append(segments(starts, ends, means, means, replace(line, width=1, dashes=(4, 2))))
    if trace.measured is not None:
        residuals, span = (trace.model - trace.measured) / unit.scale, replace(own, dashes=())
        for marks, y in ((above, unit.from_si(trace.measured)), (below, residuals)):
            marks += [segments(starts, ends, y, y, span), mark("dots", middles, y, own, name, name)]
    return above, below
