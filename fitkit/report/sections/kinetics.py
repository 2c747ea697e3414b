"""The table of an isoconversional analysis."""

import numpy as np

from fitkit.report.document import Table
from fitkit.report.plots.axes import degrees
from fitkit.results.run import Run
from fitkit.units import pretty


def energies(run: Run) -> Table:
    """E at every tenth of conversion, with the temperatures at which the logs get there."""
    rows, curves = (
        [],
        [(np.maximum.accumulate(t.model), t.temperature) for t in run.traces if t.temperature is not None],
    )
    (first, last), unit = run.functions["E"].known, degrees(run)
    for row, level in enumerate(run.functions["E"].axis):
        if round(level, 1) == level:
            reached = [unit.from_si(np.interp(level, *curve)) for curve in curves]
            rows.append([f"{level:g}", f"{min(reached):.0f} to {max(reached):.0f}"])
            for own in run.functions.values():
                cells = [f"{own.value[row] / 1e3:.0f}", f"{own.low[row] / 1e3:.0f} to {own.high[row] / 1e3:.0f}"]
                rows[-1] += cells if first <= level <= last and first < last else ["–", "undetermined"]
    header = [
        "Conversion",
        f"At, {pretty(unit.label)}",
        "Friedman, kJ/mol",
        "95 % band",
        "Vyazovkin, kJ/mol",
        "95 % band",
    ]
    return Table(header, rows, tuple(range(6)))
