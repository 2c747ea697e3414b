"""Long curves, with few enough points to draw.

Readings are thinned to one from each of many equal stretches, picked with no regard to its value, so that those shown
scatter as all of them do. The highest and lowest of each stretch would lie about three standard deviations out. A line
has no scatter, so it keeps those extremes, and with them its peaks.
"""

from dataclasses import replace

import numpy as np

from fitkit.arrays import Array, Indices
from fitkit.report.charts.chart import Chart, Mark, mark
from fitkit.report.charts.looks import Look

_MOST_SPIKES, _MOST_IN_A_BAND = 12, 600


def sample(count: int, most: int) -> Indices:
    """At most so many rows, with the first and the last. Even steps could fall in with a wave."""
    if count <= most:
        return np.arange(count)
    edges = np.linspace(0, count, most + 1).astype(int)
    rows = np.random.default_rng(0).integers(edges[:-1], edges[1:])
    return np.r_[0, rows[1:-1], count - 1]


def _spikes(values: Array) -> Indices:
    """The readings that stand furthest from their neighbours, beyond what noise does: 7.7 sd, if that is normal."""
    jumps = np.abs(np.diff(values / 4, 2))
    far = np.flatnonzero(jumps > max(3 * np.quantile(jumps, 0.99), 0.02 * np.ptp(values / 4)))
    return 1 + far[np.argsort(-jumps[far], kind="stable")[:_MOST_SPIKES]]


def _outline(values: Array, most: int) -> Indices:
    if len(values) <= most:
        return np.arange(len(values))
    length = -(-len(values) // (most // 2 - 1))
    stretches = np.pad(values, (0, -len(values) % length), "edge").reshape(-1, length)
    starts = length * np.arange(len(stretches))
    return np.unique(np.r_[0, starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1), len(values) - 1])


def band(x: Array, edges: Array, look: Look, name: str = "") -> Mark:
    """The area between two curves."""
    low, high = edges
    present = np.flatnonzero(np.isfinite(x) & ~np.isnan(low) & ~np.isnan(high))
    lower, upper = (present[_outline(edge[present], _MOST_IN_A_BAND)] for edge in (low, high))
    return mark("area", np.r_[x[lower], x[upper[::-1]]], np.r_[low[lower], high[upper[::-1]]], look, name)


def thinned(chart: Chart, points: int) -> tuple[Chart, str]:
    """The chart with about so many points in a panel, and the sentence that says so if any readings were left out.

    One curve takes a quarter of them at most, and a fortieth at least.
    """
    panels, strides, spikes = [], [], False
    for panel in chart.panels:
        marks = list(panel.marks) if panel else []
        long = sum(own.kind in ("line", "dots") and len(own.x) > points // 40 for own in marks)
        most = points // min(max(long, 4), 40)
        for place, own in enumerate(marks):
            if own.kind == "line" and len(own.x) > most:
                rows = _outline(own.y, most)
            elif own.kind == "dots" and len(own.x) > most:
                far = _spikes(own.y)
                rows = np.union1d(sample(len(own.x), most - len(far)), far)
                strides.append((len(own.x), len(rows)))
                spikes |= bool(far.size)
            else:
                continue
            marks[place] = replace(own, x=own.x[rows], y=own.y[rows])
        panels.append(panel and replace(panel, marks=marks))
    if not strides:
        return replace(chart, panels=panels), ""
    count, shown = max(strides)
    whose = "the longest curve's " * (len({own for own, _ in strides}) > 1) or "the "
    note = f"Thinned: {shown:,} of {whose}{count:,} readings are drawn, picked whatever their values"
    return replace(chart, panels=panels), note + (", but for the largest spikes, which are kept." if spikes else ".")
