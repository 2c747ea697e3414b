"""Each parameter of a batch, log by log."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fitkit.arrays import Array
from fitkit.batches.record import Batch, Repeats
from fitkit.batches.tables import shown_unit
from fitkit.report.charts.chart import WHOLE, Axis, Chart, Mark, Panel, across, boxes, mark, segments, short
from fitkit.report.charts.looks import RULE, look
from fitkit.report.charts.thinning import sample
from fitkit.report.document import Figure
from fitkit.text import slug
from fitkit.units import Unit

#: Up to this many logs are named along the axis, and up to this many fits are drawn, beside the outliers.
MOST_NAMED, MOST_DRAWN = 30, 1500


def parameter_figures(batch: Batch) -> Iterator[Figure]:
    count, apart = len(batch.rows), {outlier.name for outlier in batch.outliers}
    for number, (name, own) in enumerate(batch.spread.items(), 1):
        points = np.array(
            [
                (row.name in apart, place, found.value, *found.interval)
                for place, row in enumerate(batch.rows)
                if row.status == "fitted" and (found := row.parameters.get(name)) and found.stderr is not None
            ],
            dtype=float,
        ).reshape(-1, 5)
        usual, outliers = (points[points[:, 0] == flag, 1:] for flag in (0, 1))
        drawn, unit = usual[sample(len(usual), MOST_DRAWN)], shown_unit(batch, name)
        values, title = Axis(name, unit.label), f"{short(name)}, log by log{' (synthetic data)' * batch.synthetic}"
        if count <= MOST_NAMED:
            marks = [replace(m, x=m.y, y=m.x) for m in _marks(own, unit, drawn, outliers, 0)]
            panel, height = Panel(values, Axis.of_rows([row.name for row in batch.rows]), marks), max(15 * count, 110)
        else:
            logs = Axis("log, in the order of the table")
            panel, height = Panel(logs, values, _marks(own, unit, drawn, outliers, 1)), 260
        caption = f"{name} from each sound fit, with that fit's 95 % interval."
        if len(drawn) < len(usual):
            caption += f" Thinned: {len(drawn):,} of {len(usual):,} fits are drawn, picked whatever their values."
        yield Figure(f"batch-{number}-{slug(name)}", Chart(title, [panel], (height,)), caption)


def _marks(own: Repeats, unit: Unit, usual: Array, outliers: Array, first: int) -> list[Mark]:
    """With the logs along x, counted from `first`. Each has a row of its place, its value and its interval's ends."""
    mean, marks = unit.from_si(own.mean), []
    if own.sd:
        reach = 2 * own.sd / unit.scale
        marks.append(boxes(WHOLE, (mean - reach, mean + reach), look(5).faded(0.18), "mean ± 2 SD of logs"))
    marks.append(across(mean, RULE, "mean"))
    for number, (name, points) in enumerate((("fit", usual), ("outlier", outliers))):
        if many := len(points):
            places, (values, low, high) = points[:, 0] + first, unit.from_si(points[:, 1:].T)
            dots = replace(look(number), dashes=(), size=1.5 if many > 2 * MOST_NAMED else 3.4)
            bars = replace(dots, width=0.6, opacity=0.35) if many > 2 * MOST_NAMED else dots
            marks += [segments(places, places, low, high, bars), mark("dots", places, values, dots, name, name)]
    return marks
