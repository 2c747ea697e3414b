"""A quantity over a plane, as coloured areas."""

import math

import numpy as np

from fitkit import units
from fitkit.arrays import Array
from fitkit.report.charts.chart import Axis, Mark, Panel, boxes, mark
from fitkit.report.charts.looks import Look, heat
from fitkit.report.charts.scales import number_text, round_step

#: The share of a chart's width for a colour bar, where a map's is 1.
BAR = 0.06


def levels_of(values: Array, most: int = 16) -> Array:
    """Round values at even steps, from below the lowest of these to above the highest."""
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    step = round_step(max(high - low, 1e-6 * abs(low), 1e-200) / most)
    return step * np.arange(math.floor(low / step), math.floor(high / step) + 2)


def above(x: Array, y: Array, values: Array, level: float, look: Look, text: str = "") -> Mark:
    """Where `values` exceed a level. They have a row for each of `y`, unless `x` and `y` have their shape."""
    from contourpy import contour_generator

    outlines = [np.empty((0, 2))]
    if min(values.shape) > 1:
        found = contour_generator(x, y, values, fill_type="OuterOffset").filled(level, np.inf)
        for ring, offsets in zip(*found, strict=True):
            outlines.append(np.insert(np.asarray(ring), np.asarray(offsets[1:], int), np.nan, axis=0))
    points = np.concatenate(outlines)
    return mark("area", points[:, 0], points[:, 1], look, text=text)


def _looks(levels: Array) -> list[Look]:
    return [heat(share) for share in np.linspace(0, 1, len(levels) - 1)]


def coloured(x: Array, y: Array, values: Array, levels: Array, unit: str) -> list[Mark]:
    """Each colour lies over the one before, so that no seam shows between them."""
    marks = []
    for low, high, look in zip(levels, levels[1:], _looks(levels), strict=False):
        text = f"{number_text(low)} to {number_text(high)} {units.pretty(unit)}".strip()
        marks.append(above(x, y, values, low - 1e-6 * (high - low), look, text))
    return [own for own in marks if own.x.size]


def colour_bar(name: str, unit: str, levels: Array) -> Panel:
    steps = zip(levels, _looks(levels), strict=False)
    marks = [boxes((0, 1), (low, levels[-1]), look) for low, look in steps]
    return Panel(Axis(limits=(0, 1), names=()), Axis(name, unit, (levels[0], levels[-1])), marks)
