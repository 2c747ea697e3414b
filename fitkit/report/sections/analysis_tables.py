"""Tables of budgets, separate fits, Sobol indices, candidate tests and rival models."""

from collections.abc import Iterator

from fitkit import units
from fitkit.assessment.verdicts.numbers import difference_unit, three_figures, two_figures
from fitkit.assessment.verdicts.verdict import pooled_errors
from fitkit.report.document import Table
from fitkit.report.sections import fold_tables
from fitkit.report.sections.tables import as_given, estimate_cells, shown_unit
from fitkit.results.analyses import Sensitivity
from fitkit.results.estimates import Agreement, Estimate
from fitkit.results.run import Run


def headline_tables(run: Run) -> Iterator[Table]:
    """The table that answers the question of this kind of run, if that is not the parameters'."""
    if run.folds:
        yield fold_tables.folds(run)
    if run.sensitivity:
        yield indices(run.sensitivity)
    if len(run.candidates) > 1:
        yield candidates(run)
    if run.rivals:
        yield rivals(run)


def budget(run: Run) -> Table:
    rows = []
    for name, found in run.parameters.items():
        unit, total = shown_unit(run, found), sum(half**2 for half in found.budget.values())
        for source, half in sorted(found.budget.items(), key=lambda item: -item[1]):
            if half**2 > 0.005 * total:
                size = two_figures(half / unit.scale)
                rows.append([name, source, f"±{size}", units.pretty(unit.label), f"{100 * half**2 / total:.0f}"])
    return Table(["Parameter", "Source", "Alone", "Unit", "Share of variance, %"], rows, (2, 4))


def optima(run: Run) -> Table:
    shown = run.optima[:6]
    rows = [[name, *(as_given(run, name, own.values[name]) for own in shown)] for name in shown[0].values]
    rows += [
        ["Δχ²", *(three_figures(round(own.misfit, 1)) for own in shown)],
        ["Times found", *(str(own.found) for own in shown)],
    ]
    header = ["Optimum", "best", *("as good" if own.rivals_the_best else "worse" for own in shown[1:])]
    return Table(header, rows, range(1, len(header)))


def apart(run: Run, joint: Agreement) -> Table:
    rows = [
        [name, experiment, *estimate_cells(run, found), found.status]
        for name in run.parameters
        for experiment, own in joint.apart.items()
        if (found := own.get(name))
    ]
    return Table(["Parameter", "Fitted alone to", "Value", "95 % interval", "Unit", "Status"], rows, (2, 3))


def indices(found: Sensitivity) -> Table:
    header = ["Total index of", *(f"{output.name} in {output.experiment}" for output in found.outputs)]
    rows = [[name, *(f"{output.overall[name]:.2f}" for output in found.outputs)] for name in found.ranges]
    return Table(header, rows, range(1, len(header)))


def ranges(run: Run, found: Sensitivity) -> Table:
    rows = [
        [
            name,
            own.distribution + " (assumed)" * own.assumed,
            *(as_given(run, name, end) for end in (own.low, own.high)),
        ]
        for name, own in found.ranges.items()
    ]
    return Table(["Parameter", "Drawn from", "From", "To"], rows, (2, 3))


def _stderr(run: Run, found: Estimate | None) -> str:
    if not found or found.stderr is None:
        return "–"
    unit = difference_unit(shown_unit(run, found))
    return f"{two_figures(found.stderr / unit.scale)} {units.pretty(unit.label)}".strip()


def candidates(run: Run) -> Table:
    keys = list(run.candidates[0].settings)
    rows = [
        [
            *own.settings.values(),
            str(own.readings),
            *(_stderr(run, own.parameters.get(name)) for name in run.parameters),
            "best" * own.best,
        ]
        for own in run.candidates
    ]
    header = [*keys, "Readings", *(f"sd of {name}" for name in run.parameters), ""]
    return Table(header, rows, range(len(keys), len(header) - 1))


def rivals(run: Run) -> Table:
    rows = [
        [
            rival.title + " (not converged)" * (not rival.converged),
            three_figures(round(rival.effective_parameters, 1)),
            f"{rival.delta_aicc:.1f}",
            f"{rival.delta_bic:.1f}",
            f"{rival.weight:.2f}",
            *(
                pooled_errors([e for e in rival.errors if e.role == role and not e.seen]) or "–"
                for role in ("calibrate", "validate")
            ),
        ]
        for rival in run.rivals
    ]
    return Table(["Model", "Parameters", "ΔAICc", "ΔBIC", "Weight", "Fit RMSE", "Blind RMSE"], rows, range(1, 7))
