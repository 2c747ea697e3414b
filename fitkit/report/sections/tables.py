"""The tables that the terminal and the report share."""

from fitkit import units
from fitkit.assessment.verdicts.numbers import (
    curve_unit,
    difference_unit,
    estimate_texts,
    estimate_unit,
    rounded,
    temperature_unit,
    three_figures,
    two_figures,
    unit_of,
    value_and_interval,
)
from fitkit.assessment.verdicts.verdict import function_cells
from fitkit.report.document import Table
from fitkit.results.estimates import CurveError, Estimate
from fitkit.results.run import Run
from fitkit.units.natural import natural_unit

_EVENT_UNITS = {"m": "mm", "kg/m^2": "g/m^2", "J/m^2": "MJ/m^2", "W/m^2": "kW/m^2"}
PERCENT_BASIS = (
    "An error is model less reading. Max is the largest, and Bias is their mean. Mean % and max % divide them by the "
    "reading (in °C for a temperature), and are left out where the reading comes near zero. Range % is the RMSE over "
    "the measured range. In band is the share of readings inside the 95 % band for a reading, and Band ± is that "
    "band's mean half-width."
)


def role_of(error: CurveError) -> str:
    """What a curve was to a fit: fitted, blind, or seen while the model was chosen."""
    return "fitted" if error.role == "calibrate" else "seen" if error.seen else "blind"


def held_back(run: Run) -> dict[str, str]:
    """The experiments with readings that were not fitted, each as blind or seen."""
    return {error.experiment: role_of(error) for error in run.errors if error.role == "validate"}


def shown_unit(run: Run, found: Estimate) -> units.Unit:
    return estimate_unit(found, temperature_unit(run.curves))


def given_unit(run: Run, name: str) -> units.Unit | None:
    """The unit that a parameter was given in. A run that was stored without it has none."""
    label = run.provenance.units.get(name)
    return None if label is None else units.find_unit(label) or units.Unit(label, label)


def as_given(run: Run, name: str, value: float, figures: int = 4) -> str:
    """A parameter's SI value, in the unit that it was given in."""
    if not (unit := given_unit(run, name)):
        return f"{value:.{figures}g} (SI)"
    shown = round(unit.from_si(value), 10) if unit.offset else value / unit.scale
    return f"{shown:.{figures}g} {units.pretty(unit.label)}".strip()


def held(run: Run, figures: int) -> dict[str, str]:
    """The parameters that were not fitted, but for the knots of unknown curves."""
    knots = {name for own in run.functions.values() for name in own.knots}
    values = {name: value for name, value in run.fixed.items() if value is not None and name not in knots}
    return {name: as_given(run, name, value, figures) for name, value in values.items()}


def error_unit(run: Run, error: CurveError) -> units.Unit:
    labels = (own for own in run.curves if (own.experiment, own.name) == (error.experiment, error.column))
    return difference_unit(unit_of(next((own.shown_in for own in labels), error.unit), error.unit))


def estimate_cells(run: Run, found: Estimate) -> list[str]:
    return estimate_texts(found, temperature_unit(run.curves))


def parameters(run: Run, full: bool = False) -> Table:
    rows, sampled = [], run.kind == "sample"
    shared = any(found.between_tests is not None for found in run.parameters.values())
    for name, found in run.parameters.items():
        row = [name, *estimate_cells(run, found), found.status]
        row += ([f"{found.ess:.0f}", f"{found.rhat:.3f}"] if found.ess else ["–", "–"]) if sampled else []
        spreads = [found.between_tests] * shared + [found.stderr, found.numerical_error] * full
        row += [two_figures(spread and spread / shown_unit(run, found).scale) for spread in spreads]
        rows.append(row)
    header = ["Parameter", "Median" if sampled else "Value", "95 % interval", "Unit", "Status"]
    header += ["Effective draws", "R-hat"] * sampled + ["Between tests"] * shared
    header += ["Standard error", "Numerical error"] * full
    return Table(header, rows, (1, 2, *range(5, len(header))))


def functions(run: Run) -> Table:
    rows = [[name, *function_cells(own, temperature_unit(run.curves))] for name, own in run.functions.items()]
    return Table(["Curve", "Known from", "Resolution", "Integral", "95 % interval", "Unit"], rows, (1, 2, 3, 4))


def by_hand(run: Run) -> Table:
    several = len({own.experiment for own in run.by_hand}) > 1
    rows = [
        [own.name, rounded(own.value), units.pretty(own.unit), f"{own.experiment}: " * several + own.method]
        for own in run.by_hand
    ]
    return Table(["By hand", "Value", "Unit", "Method"], rows, (1,))


def errors(run: Run, full: bool = False) -> Table:
    header = [
        "Experiment",
        "Column",
        "Role",
        "Readings",
        "RMSE",
        "Max",
        "Bias",
        "Unit",
        "Mean %",
        "Max %",
        "Range %",
        "In band %",
        "Band ±",
    ]
    rows = []
    for error in run.errors:
        unit = error_unit(run, error)
        rmse, most, bias = (size / unit.scale for size in (error.rmse, error.max_abs, error.bias))
        sizes = [
            three_figures(rmse),
            three_figures(most),
            rounded(bias * (abs(bias) > 1e-3 * rmse), rmse / 10),
            units.pretty(unit.label),
        ]
        percents = map(three_figures, (error.mean_percent, error.max_percent, error.range_percent))
        inside = "–" if error.inside is None else f"{100 * error.inside:.0f}"
        band = three_figures(error.band and error.band / unit.scale)
        role = role_of(error) if run.fitted or error.seen else "compared"
        rows.append([error.experiment, error.column, role, str(error.n), *sizes, *percents, inside, band])
    shown = [*(range(11) if full else (0, 1, 2, 3, 4, 5, 7, 8)), *[11] * run.fitted]
    shown += [12] * any(error.band is not None for error in run.errors)
    numeric = [i for i, column in enumerate(shown) if column > 2 and column != 7]
    return Table([header[i] for i in shown], [[row[i] for i in shown] for row in rows], numeric)


def events(run: Run) -> Table:
    rows = []
    for event in run.events:
        low, high = event.interval or (None, None)
        usual = _EVENT_UNITS.get(event.unit, "")
        unit = natural_unit(event.unit, event.value or low or 0.0, usual)
        doubt = None if low is None or high is None else (high - low) / 2
        value, interval = value_and_interval(event.value or 0.0, (low, high), unit, doubt)
        interval += ", unbounded" * (low is not None and high is None)
        value = "not reached" if event.value is None else value
        rows.append([event.experiment, event.name, value, units.pretty(unit.label), interval if event.interval else ""])
    width = 5 if any(event.interval for event in run.events) else 4
    return Table(["Experiment", "Event", "Value", "Unit", "95 % interval"][:width], [r[:width] for r in rows], (2, 4))


def curve_ends(run: Run) -> Table:
    """Each simulated curve in four numbers."""
    rows = []
    for label, trace in zip(run.curves, run.traces, strict=True):
        unit = curve_unit([(label, trace)])
        values = unit.from_si(trace.model)
        values = values * (abs(values) > 1e-12 * abs(values).max()) + 0.0  # what is left of a decay reads as 0
        numbers = (f"{value:.6g}" for value in (values[0], values[-1], values.min(), values.max()))
        rows.append([label.experiment, label.name, *numbers, units.pretty(unit.label)])
    return Table(["Experiment", "Curve", "First", "Last", "Lowest", "Highest", "Unit"], rows, (2, 3, 4, 5))
