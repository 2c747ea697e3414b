"""A plot of each parameter, fold by fold."""

from dataclasses import replace

from fitkit.report.charts.chart import WHOLE, Axis, Panel, boxes, in_grid, mark, segments, upright
from fitkit.report.charts.looks import DASHED_RULE, GREY, Look, look
from fitkit.report.document import Figure
from fitkit.report.sections.fold_tables import parameter_names
from fitkit.report.sections.tables import shown_unit
from fitkit.results.run import Run

MOST_PANELS = 18


def parameter_figure(run: Run) -> Figure:
    every, rows = parameter_names(run), Axis.of_rows([fold.name for fold in run.folds])
    names = sorted(every, key=lambda name: -sum(name in fold.parameters for fold in run.folds))[:MOST_PANELS]
    chart = in_grid("Parameters by fold", [_panel(run, name, rows) for name in names], 3, 20 * len(run.folds) + 16)
    caption = (
        "Each parameter with its 95 % interval, when the readings named on the left are left out. The dashed line and "
        "the grey strip are the fit to all calibration readings. A hollow dot has an interval with an open end."
    )
    caption += f" The table has {len(every) - len(names)} more parameters." * (len(every) > len(names))
    return Figure("folds", chart, caption)


def _panel(run: Run, name: str, rows: Axis) -> Panel:
    found = {row: fold.parameters[name] for row, fold in enumerate(run.folds) if name in fold.parameters}
    unit, marks = shown_unit(run, next(iter(found.values()))), []
    if whole := run.parameters.get(name):
        if len(ends := [unit.from_si(end) for end in whole.interval if end is not None]) == 2:
            marks.append(boxes(ends, WHOLE, Look(GREY, opacity=0.3)))
        marks.append(upright(unit.from_si(whole.value), DASHED_RULE))
    for row, own in found.items():
        ends, value = [unit.from_si(end) for end in own.interval if end is not None], unit.from_si(own.value)
        marks.append(segments(min([value, *ends]), max([value, *ends]), row, row, look(0)))
        marks.append(mark("dots", value, row, replace(look(0), size=3.4, hollow=len(ends) < 2), text="without"))
    return Panel(Axis(name, unit.label), rows, marks)
