"""Columns that hold a difference of temperatures, which takes its unit's scale and not its zero."""

import re
from dataclasses import dataclass

from fitkit import units
from fitkit.errors import Notice
from fitkit.logs import vocabulary
from fitkit.logs.log import fold
from fitkit.logs.table import Column
from fitkit.units import Unit


@dataclass(frozen=True)
class Stated:
    """A unit that the user gave. `difference` is None unless it was written as `delta degC` or `absolute degC`."""

    unit: Unit
    difference: bool | None

    @classmethod
    def of(cls, text: str) -> "Stated":
        """
        >>> [Stated.of(text).difference for text in ("degF", "delta degF", "Δ°C", "absolute degC")]
        [None, True, True, False]
        """
        if not (match := re.fullmatch(r"\s*(?:(delta|[Δ∆])|absolute)[ _]*(.+)", text, re.I)):
            return cls(units.unit_named(text), None)
        units.require(unit := units.unit_named(match[2]), "K", repr(text))
        return cls(unit, bool(match[1]))


def without_zero(unit: Unit) -> Unit:
    if not unit.offset:
        return unit
    return units.KELVIN if unit.scale == 1 else Unit(f"Δ{unit.label}", unit.si, unit.scale)


def settle(column: Column, names: set[str]) -> list[Notice]:
    """Mark the column if it is a difference, and warn where its name leaves a doubt that changes its readings.

    `names` are the folded names of all columns.
    """
    if column.unit and column.unit.si != "K":
        column.difference = False
        return []
    unit, doubtful = column.unit, False
    if column.difference is None:
        column.difference, doubtful = _by_name(column.name, names)
    if unit and column.difference:
        column.unit = without_zero(unit)
    if not (doubtful and unit and unit.offset):
        return []
    taken, other = ("a difference of temperatures", "absolute") if column.difference else ("a temperature", "delta")
    message = f"{column.name} was read as {taken}. If it is not, give --unit '{column.name}={other} {unit.label}'."
    return [Notice("temperature-difference", message)]


def _by_name(name: str, others: set[str]) -> tuple[bool, bool]:
    """Whether the name is that of a difference, and whether that is in doubt."""
    if vocabulary.DIFFERENCE.search(name):
        return True, False
    if len(sides := re.split(r"[-−–]|\bminus\b", name)) == 2:
        left, right = map(fold, sides)
        if right in others:  # `Sheet - Room` beside `Room`
            return True, left not in others
        if all(re.fullmatch(r"\s*T(?!emp(?:erature)?\b)[a-z]+\d*\s*", side) for side in sides):
            return True, True  # `Tsheet - Troom`, or `Tank - Top`
    if word := vocabulary.PERHAPS_DIFFERENCE.search(vocabulary.spaced(name)):
        # `Temp drop` is a difference, and `Drop temp` is a droplet's temperature.
        rest = re.sub(r"(?:deg)?[CFK]$", "", word.string[word.end() :])
        return not re.search(r"[^\W\d_]{2}|T", rest), True
    return False, False
