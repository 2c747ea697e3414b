"""A log as it was read."""

from collections.abc import Iterator

import numpy as np

from fitkit.arrays import Array
from fitkit.logs import Log
from fitkit.report.document import Block, Bullets, Document, Heading, Table
from fitkit.store.text_files import as_csv, heading
from fitkit.units import pretty

_OPTIONS = {
    "encoding": "--encoding",
    "sheet": "--sheet",
    "group": "--sheet",
    "delimiter": "--delimiter",
    "header": "--header-row",
    "decimal": "--decimal",
    "date order": "--date-order",
    "clock": "--keep-clock",
    "time": "--time, --time-unit, --interval",
    "thermocouple": "--thermocouple, --cold-junction",
    "layout": "--keep-layout",
    "differences": "--unit 'NAME=absolute degC'",
    "rows": "--rows",
}
_BARS = "▁▂▃▄▅▆▇█"


def sparkline(values: Array, width: int = 24) -> str:
    """A channel in one line of text. Each mark shows its stretch's furthest reading, and a dot shows none.

    >>> sparkline(np.array([7.0, 4.0, np.nan, 0.0]))
    '█▅·▁'
    """
    finite = values[np.isfinite(values)]
    low, extent = (finite.min(), np.ptp(finite / 2) * 2 or 1.0) if finite.size else (0.0, 1.0)
    marks = []
    for stretch in np.array_split(values, min(width, len(values))):
        heights = np.nan_to_num((stretch[np.isfinite(stretch)] / 2 - low / 2) / (extent / 2))
        marks.append(_BARS[round(7 * heights[np.abs(heights - heights.mean()).argmax()])] if heights.size else "·")
    return "".join(marks)


def description(log: Log) -> Iterator[Block]:
    yield Heading(f"{log.source}: {_extent(log)}")
    yield Table(["Decision", "Taken", "Override"], [[k, v, _OPTIONS.get(k, "")] for k, v in log.decisions.items()])
    yield _channels(log)
    yield _warnings(log)


def _channels(log: Log) -> Table:
    rows = []
    for channel in log.channels:
        facts = channel.to_dict()
        ends = ("–" if facts[end] is None else f"{facts[end]:.7g}" for end in ("first", "last"))
        rows.append(
            [facts["name"], pretty(facts["unit"] or "none"), *ends, str(facts["missing"]), sparkline(channel.values)]
        )
    return Table(["Channel", "Unit", "First", "Last", "Missing", "Shape"], rows, (2, 3, 4))


def log_document(log: Log) -> Document:
    """For a notebook: the channels, their plot and the warnings, and how the file was read."""
    from fitkit.report.plots.logs import log_figure

    table = _channels(log)
    table = Table(table.header[:-1], [row[:-1] for row in table.rows], table.numeric)  # the plot has their shapes
    blocks: list[Block] = [table, log_figure(log, log.channels), *[_warnings(log)] * bool(log.warnings)]
    decisions = Table(["Decision", "Taken"], list(log.decisions.items()))
    return Document(
        log.source, f"A log of {_extent(log)}.", [*blocks, Heading("How it was read", folded=True), decisions]
    )


def _extent(log: Log) -> str:
    if log.duration is None:
        return f"{log.rows} rows"
    return f"{log.rows} rows over {log.duration:.10g} s" + f" ({log.duration / 3600:.1f} h)" * (log.duration >= 7200)


def _warnings(log: Log) -> Bullets:
    return Bullets([notice.message for notice in log.warnings])


def clean_table(log: Log) -> str:
    """The log as CSV in SI."""
    headings = [heading(column.name, column.unit.si if column.unit else "") for column in log.columns]
    return as_csv(headings, [column.si for column in log.columns], digits=12)
