"""Whether time runs on through a table: rows that do not belong are cut, and every break is reported."""

import numpy as np

from fitkit.arrays import Array, Mask
from fitkit.errors import InputError, Notice
from fitkit.logs.layout import footers
from fitkit.logs.table import Column, Table, rows_text

#: A step this many times the usual one, and the ones around it, is a gap.
GAP = 5


def cut_and_report(table: Table, time: Column, others: list[Column], whole: bool) -> None:
    """With `whole`, the user has chosen the rows, so none is taken for another table's."""

    def keep(rows: Mask | slice) -> None:
        table.keep(rows)
        for column in (time, *others):
            column.values = column.values[rows]

    timeless = ~((time.values < 1e30) & (time.values > -1e30))
    if timeless.all():
        raise InputError(f"the time column {time.name!r} holds no times. Name another with --time.")
    if timeless.any():
        if (lost := timeless & _has_readings(table)).any():
            message = f"There is no valid time at {rows_text(table.lines[lost])}; the readings there were left out."
            table.notices.append(Notice("rows-left-out", message))
        keep(~timeless)
    steps = np.diff(time.values)
    if (steps < 0).sum() > (steps > 0).sum() == 0:
        table.decisions["order"] = "newest first in the file, so reversed"
        keep(slice(None, None, -1))
        time.values = time.values - time.values[0] if time.values[-1] == 0 else time.values
    else:
        if not whole and (end := footers.start_of(table, time.values)):
            keep(slice(end))
            steps = steps[: end - 1]
        if (steps < 0).any():
            backward = np.concatenate([[False], steps < 0])
            keep(~backward | _has_readings(table))  # a count of rows in a footer, or a scrap of a line
    _report(table, time.values * time.unit.scale if time.unit and time.unit.scale != 1 else time.values)


def _has_readings(table: Table) -> Mask:
    found = np.zeros(len(table.lines), dtype=bool)
    for column in table.columns:
        found |= ~np.isnan(column.values)
    return found


def _round_time(table: Table, seconds: Array) -> float:
    """The usual time between two readings of the channel that is read most often."""
    steps = (np.diff(seconds[:5000][~np.isnan(column.values[:5000])]) for column in table.columns)
    return min((float(np.median(own)) for own in steps if own.size), default=0.0)


def _report(table: Table, seconds: Array) -> None:
    steps, lines = np.diff(seconds), table.lines[1:]
    sample = steps[:: len(steps) // 5003 + 1]
    forward = sample[sample > 0]
    if (back := np.flatnonzero(steps < 0)).size:
        row = back[0]
        message = (
            f"Time goes back at {rows_text(lines[back])}, first from {seconds[row]:.10g} to {seconds[row + 1]:.10g} s: "
            f"the logger restarted or its clock was set. Choose one run, such as --rows :{table.lines[row]} or "
            f"--rows {lines[row]}:{table.lines[back[1]] if len(back) > 1 else ''}."
        )
        table.notices.append(Notice("time-restart", message))
    if (repeats := np.flatnonzero(steps == 0)).size:
        message = (
            f"The time repeats at {rows_text(lines[repeats])}. All readings were kept. If the clock is coarser than "
            "the sampling, give --interval."
        )
        table.notices.append(Notice("repeated-time", message))
    if len(forward) < 4:
        return
    usual = float(np.median(forward))
    table.decisions["step"] = f"usually {usual:.6g} s"
    wide = np.flatnonzero(steps > GAP * usual)
    around = np.maximum(steps[np.where(wide > 0, wide - 1, 1)], steps[np.where(wide + 1 < len(steps), wide + 1, -2)])
    gaps = wide[steps[wide] > GAP * around]
    if len(gaps) > 1:  # channels that are read one after the other wait for the next round
        gaps = gaps[steps[gaps] > GAP * _round_time(table, seconds)]
    if gaps.size:
        longest = float(steps[gaps].max())
        hint = " That is just an hour more, so the clock may have changed." * (abs(longest - usual - 3600) < usual / 2)
        message = (
            f"The log has a gap before {rows_text(lines[gaps])}: up to {longest:.6g} s, where the usual step is "
            f"{usual:.6g} s.{hint} Check that nothing changed meanwhile."
        )
        table.notices.append(Notice("time-gap", message))
