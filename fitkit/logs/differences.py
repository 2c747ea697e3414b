"""Columns that hold a difference of temperatures, which takes its unit's scale and not its zero."""

import re
from collections.abc import Sequence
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


def settle(column: Column, columns: Sequence[Column]) -> list[Notice]:
    """Mark the column if it is a difference, and warn where its name leaves a doubt that changes its readings."""
    if column.unit and column.unit.si != "K":
        column.difference = False
        return []
    unit, doubtful = column.unit, None
    if column.difference is None:
        name = column.name
        column.difference = bool(vocabulary.DIFFERENCE.search(name)) or _subtracts_columns(name, columns)
        if not column.difference and (doubtful := vocabulary.PERHAPS_DIFFERENCE.search(vocabulary.spaced(name))):
            # `Temp drop` is a difference, and `Drop temp` is a droplet's temperature.
            rest = doubtful.string[doubtful.end() :]
            column.difference = not re.search(r"[^\W\d_]{2}|T", re.sub(r"(?:deg)?[CFK]$", "", rest))
    if unit and column.difference:
        column.unit = without_zero(unit)
    if not (doubtful and unit and unit.offset):
        return []
    taken, other = ("a difference of temperatures", "absolute") if column.difference else ("a temperature", "delta")
    message = f"{column.name} was read as {taken}. If it is not, give --unit '{column.name}={other} {unit.label}'."
    return [Notice("temperature-difference", message)]


def _subtracts_columns(name: str, columns: Sequence[Column]) -> bool:
    """Whether the name is like `Sheet - Room`, beside those two."""
    sides = re.split(r"[-−–]|\bminus\b", name)
    return len(sides) == 2 and set(map(fold, sides)) <= {fold(column.name) for column in columns}
