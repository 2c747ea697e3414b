"""A study as a notebook shows it. Nothing is solved for this."""

import math

from fitkit import units
from fitkit.assessment.evidence.provenance import provenance
from fitkit.assessment.verdicts.numbers import unit_of
from fitkit.report.document import Block, Bullets, Document, Heading, Table
from fitkit.study.parameters.declarations import Parameter
from fitkit.study.problem.experiment import Experiment
from fitkit.study.problem.problem import Problem


def study_document(problem: Problem) -> Document:
    blocks, origin = list[Block](), provenance(problem)
    if rows := [
        _parameter(own, value, origin.degrees)
        for own, value in zip(problem.parameters, problem.parameters.start, strict=True)
    ]:
        blocks.append(Table(["Parameter", "Start", "Lowest", "Highest", "Unit", "Use"], rows, (1, 2, 3)))
    rows = list(map(_experiment, problem.experiments))
    blocks.append(Table(["Experiment", "Use", "Log", "Curves", "Points"], rows, (4,)))
    if problem.notices:
        blocks += [Heading("Warnings"), Bullets([f"{own.message} [{own.code}]" for own in problem.notices])]
    rows = [[own.name, own.shown or own.value, own.experiment or "all"] for own in origin.settings]
    blocks += [Heading("Inputs", folded=len(rows) > 10), Table(["Input", "Value", "Experiment"], rows)]
    return Document(problem.title, f"A study of the model {problem.model_name}.", blocks)


def _parameter(own: Parameter, start: float, degrees: str) -> list[str]:
    unit = unit_of(own.shown_in or degrees * (own.unit == "K" and not own.difference) or own.unit, own.unit)
    numbers = (f"{unit.from_si(value):.6g}" if math.isfinite(value) else "–" for value in (start, own.low, own.high))
    use = f"= {own.expr}" if own.expr else "to be fitted" if own.free else "held"
    return [own.name, *numbers, units.pretty(unit.label), use]


def _experiment(own: Experiment) -> list[str]:
    use = "simulated" if not own.log else "to be fitted" if own.role == "calibrate" else "held back"
    curves = ", ".join(curve.name for curve in own.curves)
    return [own.name, use, own.log.source if own.log else "–", curves, str(len(own.readings.axis))]
