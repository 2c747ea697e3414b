"""Which of the inputs that were taken as exact matter most."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from fitkit import units
from fitkit.assessment.verdicts.numbers import two_figures
from fitkit.errors import listing
from fitkit.report.document import Block, Heading, Paragraph, Table
from fitkit.report.sections.tables import shown_unit
from fitkit.results.run import Run

#: A shift of less than this share of the interval's half-width gets no row.
_LEAST, _MOST_ROWS = 0.01, 30
#: The error in per cent that is supposed for a handbook's value. An influence is that of 1 %.
_HANDBOOK_ERROR = 10


class _Effect(NamedTuple):
    """Of one input on one parameter. `shift` and the interval's `half` width are in `unit`."""

    input: str
    step: str
    parameter: str
    shift: float
    half: float
    unit: str
    handbook: str

    @property
    def ratio(self) -> float:
        return abs(self.shift) / self.half


def _effects(run: Run) -> list[_Effect]:
    """The largest first, each measured against its parameter's interval."""
    effects = []
    for influence in run.influences:
        name = influence.input + f" in {influence.experiment}" * bool(influence.experiment)
        for parameter, shift in influence.shifts.items():
            if found := run.parameters.get(parameter):
                (low, high), unit = found.interval, shown_unit(run, found)
                half = math.inf if low is None or high is None else max((high - low) / 2, math.ulp(found.value))
                sizes = shift / unit.scale, half / unit.scale
                label = units.pretty(unit.label)
                effects.append(_Effect(name, influence.step, parameter, *sizes, label, influence.handbook))
    return sorted(effects, key=lambda effect: -effect.ratio)


def section(run: Run) -> Iterator[Block]:
    if not (effects := _effects(run)):
        return
    shown = [effect for effect in effects if effect.ratio >= _LEAST][:_MOST_ROWS]
    yield Heading("Which inputs to measure better", folded=True)
    yield Paragraph(
        "These inputs were taken as exact, so their errors are not in the intervals. Shift is how far a fitted value "
        "moves if the input is raised by the step, and Ratio is that over half its 95 % interval. To put an input's "
        'error into the intervals, write it with its standard uncertainty, as in "2 ± 0.05 mm".'
    )
    rows = [
        [
            *(own.input, own.step, own.parameter, "+" * (own.shift > 0) + two_figures(own.shift)),
            *(f"±{two_figures(own.half)}", own.unit, two_figures(own.ratio)),
        ]
        for own in shown
    ]
    if rows:
        yield Table(["Input", "Step", "Parameter", "Shift", "Interval", "Unit", "Ratio"], rows, (3, 4, 6))
    if rest := [own for own in effects if own.input not in {effect.input for effect in shown}]:
        most = two_figures(max(rest[0].ratio, _LEAST))
        yield Paragraph(f"The ratio is {most} or less for {listing(dict.fromkeys(own.input for own in rest))}.")


def _on_the_answer(run: Run) -> list[_Effect]:
    """A run's start, a gain or an offset is seldom what a test is for, so it is passed over."""
    aside = {name for name, found in run.parameters.items() if found.nuisance}
    return [own for own in _effects(run) if not (own.parameter.startswith("initial") or own.parameter in aside)]


def handbook_caution(run: Run) -> str:
    """What the intervals leave out because a material was only named, if that is more than they hold."""
    effects = [own for own in _on_the_answer(run) if own.handbook]
    groups = [[own for own in effects if own.parameter == name] for name in dict.fromkeys(e.parameter for e in effects)]
    worst = max(groups, key=lambda group: math.hypot(*(own.ratio for own in group)), default=[])
    shift = _HANDBOOK_ERROR * math.hypot(*(own.shift for own in worst))
    if not worst or shift <= worst[0].half or run.verdict.level == "poor":
        return ""
    size = f"{two_figures(shift)} {worst[0].unit}".strip()
    return (
        f"The intervals take handbook values for {listing(dict.fromkeys(own.handbook for own in worst))} as exact. "
        f"If each is off by {_HANDBOOK_ERROR} %, {worst[0].parameter} moves by about {size}, so give your sample's "
        "own properties, with ±."
    )


def leader(run: Run) -> Iterator[Block]:
    """One line on the input that matters most, if its step moves a parameter out of its interval."""
    for own in _on_the_answer(run)[:1]:
        if own.ratio > 1:
            shift = f"{two_figures(abs(own.shift))} {own.unit}".strip()
            yield Paragraph(
                f"An error of {own.step.lstrip('+')} in {own.input} would move {own.parameter} by {shift}, more than "
                f"its interval of ±{two_figures(own.half)}. Measure that input well, and state its uncertainty with ±."
            )
