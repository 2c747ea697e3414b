"""A round body's cross-section at chosen times, coloured by temperature."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fitkit import units
from fitkit.arrays import Array
from fitkit.report.charts.chart import Axis, Chart, Mark, Panel, mark, segments, short
from fitkit.report.charts.looks import Look
from fitkit.report.charts.maps import BAR, colour_bar, coloured, levels_of
from fitkit.report.document import Figure
from fitkit.report.plots.axes import clock, degrees
from fitkit.results.fields import Section
from fitkit.results.run import Run
from fitkit.text import slug

_JOINT = Look("#ffffff", width=0.7)


def section_figures(run: Run, found: Sequence[Section]) -> Iterator[Figure]:
    unit = degrees(run)
    for number, (experiment, group) in enumerate(itertools.groupby(found, lambda own: own.experiment), 1):
        sections = list(group)
        levels = levels_of(unit.from_si(np.array([own.temperatures for own in sections])))
        time, columns = clock(run, np.array([own.time for own in sections])), min(len(sections), 4)
        x, y = Axis("radius", "mm"), Axis("height", "mm", (0, 1030 * max(own.heights.max() for own in sections)))
        panels: list[Panel | None] = []
        for start in range(0, len(sections), columns):
            for own in (row := sections[start : start + columns]):
                title = f"{time.from_si(own.time):.4g} {units.pretty(time.label)}"
                panels.append(Panel(x, y, _marks(own, unit, levels), title))
            panels += [*[None] * (columns - len(row)), colour_bar("temperature", unit.label, levels)]
        chart = Chart(f"{short(experiment)}: the model's cross-section", panels, (220,), (*[1] * columns, 2 * BAR))
        caption = "The cross-section at chosen times. White lines run between its layers and its parts."
        yield Figure(f"sections-{number}-{slug(experiment)}", chart, caption)


def _marks(section: Section, unit: units.Unit, levels: Array) -> list[Mark]:
    """Each part on its own, mirrored in the axis. Rings that share no heat are drawn as steps."""
    edges, heights = 1000 * section.edges, 1000 * section.heights
    joints, marks = np.flatnonzero(np.diff(heights[0]) == 0), []
    for rings in np.split(np.arange(len(heights)), section.parts):
        rows = np.isfinite(section.temperatures[rings[0]])
        radii = np.r_[edges[rings[0]], 0.5 * (edges[rings] + edges[rings + 1]), edges[rings[-1] + 1]]
        padded = np.r_[rings[0], rings, rings[-1]]
        up, values = heights[padded][:, rows], unit.from_si(section.temperatures[padded][:, rows])
        marks += coloured(np.broadcast_to(radii[:, None], up.shape), up, values, levels, unit.label)
        marks += [mark("strokes", radii, heights[padded, joint], _JOINT) for joint in joints[rows[joints]]]
        if rings[0]:
            marks.append(segments(radii[0], radii[0], heights[rings[0], 0], heights[rings[0], -1], _JOINT))
    return [replace(own, x=np.r_[own.x, np.nan, -own.x], y=np.r_[own.y, np.nan, own.y]) for own in marks]
