"""A log's channels as they were read."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fitkit.logs import Channel, Log
from fitkit.report.charts.chart import Axis, Chart, Panel, distinct, mark, numbered, short
from fitkit.report.document import Figure
from fitkit.report.plots.axes import quantity, time_unit
from fitkit.report.plots.curves import dots_look

MOST_CHANNELS = 48


def log_figure(log: Log, channels: Sequence[Channel]) -> Figure:
    """A panel for each unit, over time or else over the rows."""
    part = f": the first {MOST_CHANNELS} of {len(channels)} channels" * (len(channels) > MOST_CHANNELS)
    channels = channels[:MOST_CHANNELS]
    x, axis = np.arange(1.0, log.rows + 1), Axis("row")
    if log.time:
        unit = time_unit(log.time.si, log.time.unit.label if log.time.unit else "")
        x, axis = unit.from_si(log.time.si), Axis("time", unit.label)
    names, panels = distinct([own.name for own in channels]), []
    for shared in dict.fromkeys(own.unit for own in channels):
        members = {number: own for number, own in enumerate(channels) if own.unit == shared}
        marks = [mark("dots", x, own.values, dots_look(i, log.rows), names[i], names[i]) for i, own in members.items()]
        what = quantity(shared.si if shared else "", [own.name for own in members.values()])
        panels.append(Panel(axis, Axis(what, shared.label if shared else ""), numbered(marks, names)))
    title = short(Path(log.source).name, 40) + part + " (synthetic data)" * log.synthetic
    chart = Chart(title, panels or [Panel(axis, Axis(), [])], (280 if len(panels) < 2 else 150,))
    return Figure("log", chart, "Each channel as it was read.")
