"""A report's first screen: whether to trust the run, what it found, and how far that is from the readings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fitkit import units
from fitkit.assessment.evidence.misfit import pooled_rmse
from fitkit.assessment.verdicts.numbers import three_figures, two_figures
from fitkit.assessment.verdicts.verdict import NOISE_ALONE, NOTHING_SHARED, ONE_TEST
from fitkit.report.document import Banner, Block, Paragraph, Table
from fitkit.report.sections import analysis_tables, influences, kinetics, tables
from fitkit.results.estimates import CurveError
from fitkit.results.run import Run

#: So many rows of values, and of errors, leave the whole answer on a laptop's screen.
MOST_ROWS, _MOST_ERRORS = 12, 4
TRUST = {
    "good": "You can use these values, within their intervals.",
    "caution": "Use these values with care, and first read why below.",
    "poor": "Do not rely on these values. The reasons are below.",
}
_TRUST_UNFITTED = {
    "good": "The results are only as good as the model and its inputs.",
    "caution": "Use these results with care, and first read why below.",
    "poor": "Do not rely on these results. The reasons are below.",
}
_ROLES = {"fitted": "The fit", "blind": "Blind prediction", "seen": "Prediction of seen data"}


def answer(run: Run) -> Iterator[Block]:
    level = run.verdict.level
    trust = (TRUST if run.fitted or run.kind == "kinetics" else _TRUST_UNFITTED)[level]
    limits = [own for own in run.verdict.points if own in (ONE_TEST, NOTHING_SHARED, NOISE_ALONE) and level != "poor"]
    trust = run.verdict.points[0] if run.kind == "design" else trust
    yield Banner(level, run.verdict.headline, [" ".join([trust, *limits, influences.handbook_caution(run)]).strip()])
    yield from _values(run)
    if run.errors:
        yield from first_rows(_errors(run), "Errors against experiment", _MOST_ERRORS)


def first_rows(table: Table, section: str, most: int = MOST_ROWS) -> Iterator[Block]:
    yield replace(table, rows=table.rows[:most])
    if len(table.rows) > most:
        yield Paragraph(f"{len(table.rows) - most} more under “{section}”.")


def _values(run: Run) -> Iterator[Block]:
    room = MOST_ROWS
    if run.kind == "kinetics":
        yield kinetics.energies(run)
        return
    if run.sensitivity:
        table = analysis_tables.indices(run.sensitivity)
        rows = sorted(table.rows, key=lambda row: -max(map(float, row[1:])))
        yield from first_rows(Table(table.header[:4], [row[:4] for row in rows], (1, 2, 3)), "Sensitivity")
        return
    if run.rivals:
        yield analysis_tables.rivals(run)
        room -= len(run.rivals) + 2
    if run.functions:
        yield tables.functions(run)
        room -= len(run.functions) + 2
    if run.parameters:
        # What the tests share is what they were for, and a gain or a run's start seldom is.
        table, found = tables.parameters(run), run.parameters
        rows = sorted(table.rows, key=lambda row: (found[row[0]].nuisance, found[row[0]].between_tests is None))
        short = Table(table.header[:5], [row[:5] for row in rows], (1, 2))
        yield from first_rows(short, "Parameters in full", max(room, 3))
    elif run.kind == "simulate":
        if run.events:
            yield from first_rows(tables.events(run), "Events", 6)
            room -= min(len(run.events), 6) + 2
        yield from first_rows(tables.curve_ends(run), "The curves in numbers", room)


def _errors(run: Run) -> Table:
    """The curves pooled by their role and their unit."""
    pools: dict[tuple[str, str], list[CurveError]] = {}
    for error in sorted(run.errors, key=lambda own: list(_ROLES).index(tables.role_of(own))):
        role = _ROLES[tables.role_of(error)] if run.fitted or error.seen else "The model"
        pools.setdefault((role, error.unit), []).append(error)
    rows = []
    for (role, _), errors in pools.items():
        unit, counts = tables.error_unit(run, errors[0]), [own.n for own in errors]
        rmse = f"{three_figures(pooled_rmse(errors) / unit.scale)} {units.pretty(unit.label)}".strip()
        worst = max((own.range_percent for own in errors if own.range_percent is not None), default=None)
        share = "–" if worst is None else f"{'up to ' * (len(errors) > 1)}{two_figures(worst)} %"
        inside = [own.inside for own in errors if own.inside is not None]
        held = f"{100 * np.average(inside, weights=counts):.0f} %" if len(inside) == len(errors) else "–"
        rows.append([role, f"{sum(counts):,}", rmse, share, held])
    width = 4 + any(row[4] != "–" for row in rows)
    header = ["Error of", "Readings", "RMSE", "Of their range", "In band"]
    return Table(header[:width], [row[:width] for row in rows], (1, 2, 3, 4))
