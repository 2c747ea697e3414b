"""Plots of profiles, Sobol indices and candidate tests."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fitkit.inference.uncertainty.covariance import NORMAL
from fitkit.report.charts.chart import Axis, Chart, Panel, across, in_grid, mark, numbered, short
from fitkit.report.charts.looks import DASHED_RULE, look
from fitkit.report.document import Figure
from fitkit.report.plots.axes import axis_unit
from fitkit.report.sections.tables import shown_unit
from fitkit.results.analyses import Indexes, Sensitivity
from fitkit.results.run import Run
from fitkit.text import slug

MOST_PARAMETERS, MOST_CANDIDATES = 12, 40


def profile_figure(run: Run) -> Figure:
    panels, worsening = [], Axis("Δχ²", limits=(-0.3, 8))
    for name, profile in run.profiles.items():
        unit = shown_unit(run, run.parameters[name])
        values = unit.from_si(np.array(profile.values))
        marks = [across(NORMAL**2, DASHED_RULE), mark("line", values, profile.misfit, look(0))]
        marks.append(mark("dots", values, profile.misfit, replace(look(0), size=1.9), text="Δχ²"))
        panels.append(Panel(Axis(name, unit.label, log=bool(0 < 50 * values[0] < values[-1])), worsening, marks))
    caption = (
        "How much worse the best fit gets as each parameter is moved and the others follow. The 95 % interval is where "
        "the curve is under the dashed line; a side on which it never rises that far has no limit."
    )
    return Figure("profiles", in_grid("Profiles", panels, 2 if len(panels) < 5 else 3, 150), caption)


def sensitivity_figures(run: Run, found: Sensitivity) -> Iterator[Figure]:
    for number, output in enumerate(found.outputs, 1):
        names = sorted(found.ranges, key=lambda name: -output.overall[name])[:MOST_PARAMETERS]
        draw = _indices_along if len(set(output.axis)) > 1 else _indices_once
        chart = draw(f"What moves {short(output.name, 30)} in {short(output.experiment, 30)}", run, output, names)
        caption = (
            f"Sobol indices of {output.name}. Where a total index exceeds the first-order one, parameters interact."
        )
        caption += f" Only the {len(names)} parameters that matter most are drawn." * (len(names) < len(found.ranges))
        yield Figure(f"sensitivity-{number}-{slug(output.name)}", chart, caption)


def _indices_along(title: str, run: Run, output: Indexes, names: list[str]) -> Chart:
    label = next(own for own in run.curves if (own.experiment, own.name) == (output.experiment, output.name))
    unit, panels = axis_unit(run, label), []
    axis, x = Axis(label.axis, unit.label), unit.from_si(np.array(output.axis))
    for kind, indices in (("total index", output.total), ("first-order index", output.first)):
        lines = [
            mark("line", x, np.array(indices[name], float).clip(-0.03, 1.06), look(i), short(name), short(name))
            for i, name in enumerate(names)
        ]
        panels.append(Panel(axis, Axis(kind, limits=(-0.05, 1.08)), numbered(lines)))
    return Chart(title, panels, (180, 140))


def _indices_once(title: str, _: Run, output: Indexes, names: list[str]) -> Chart:
    marks = []
    for i, (kind, indices) in enumerate((("total index", output.total), ("first-order index", output.first))):
        shares = np.array([indices[name][0] for name in names], float).clip(-0.03, 1.06)
        marks.append(mark("dots", shares, range(len(names)), replace(look(i), size=5 - 1.8 * i), kind, kind))
    return Chart(
        title, [Panel(Axis("index", limits=(-0.05, 1.08)), Axis.of_rows(names), marks)], (24 * len(names) + 8,)
    )


def candidate_figure(run: Run) -> Figure:
    shown, marks = run.candidates[:MOST_CANDIDATES], []
    names = [name for name, found in run.parameters.items() if found.value and not found.absolute]
    for i, name in enumerate(names[:MOST_PARAMETERS]):
        own = [candidate.parameters.get(name) for candidate in shown]
        shares = [100 * e.stderr / abs(e.value) if e and e.stderr and e.value else np.nan for e in own]
        marks.append(mark("dots", shares, range(len(shown)), replace(look(i), size=4), short(name), short(name)))
    rows = Axis.of_rows([", ".join(own.settings.values()) for own in shown])
    panel = Panel(Axis("standard error over the value", "%", log=True), rows, marks)
    caption = "How well each candidate would determine each parameter. Further left is better."
    caption += f" The first {len(shown)} candidates are drawn." * (len(shown) < len(run.candidates))
    caption += f" The first {len(marks)} parameters are drawn." * (len(marks) < len(names))
    title = short(f"Candidates, by {', '.join(shown[0].settings)}", 70)
    return Figure("candidates", Chart(title, [panel], (max(22 * len(shown), 120),)), caption)
