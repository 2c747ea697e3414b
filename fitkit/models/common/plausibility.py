"""Name a property that no material of its kind has. A curve fit can reach one, and it then predicts badly.

The kind is told from the material's name, or from its place in the reactions. The ranges are fitkit's own judgement,
and are meant to be wide.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from fitkit import units
from fitkit.arrays import Array
from fitkit.errors import Notice
from fitkit.models.common.materials import PROPERTIES
from fitkit.models.common.mixtures import Mixture
from fitkit.models.contract.values import Value

_NAMES = {
    "char": r"char(coal)?|coke",
    "wood": r"\w*wood|timber|pine|spruce|fir|oak|birch|beech|cedar|mdf|osb",
    "a dense polymer": r"pmma|acrylic|pom|hips|abs|pvc|hdpe|nylon|poly(ethylene|propylene|carbonate|amide)",
}
_NOT_THAT = re.compile(r"foam|wool|fib(re|er)|ash|water|moisture")
_ORDER = ("density", "heat_capacity", "conductivity", "emissivity", "pore_radiation")
#: In SI, for the properties in that order.
RANGES = {
    "wood": ((100, 1300), (900, 3500), (0.04, 0.6), (0.6, 1), (0, 0.01)),
    "char": ((50, 1500), (600, 3000), (0.02, 1.5), (0.6, 1), (0, 0.05)),
    "a dense polymer": ((800, 2300), (700, 3500), (0.05, 0.6), (0.7, 1), (0, 0.01)),
    "a solid that burns": ((5, 3000), (400, 5000), (0.01, 3), (0.1, 1), (0, 0.1)),
}
_OF_REACTIONS = {"E": (2e4, 5e5, "J/mol"), "heat": (-2e6, 5e6, "J/kg"), "heat_of_combustion": (0, 5.5e7, "J/kg")}
#: Wood shrinks as it chars. Its char may take this many times its room before that is named.
_MOST_ROOM = 1.15


def implausible(mixture: Mixture, parameters: Array) -> list[Notice]:
    """Of a material that does not react, only what was fitted is judged."""
    faults = dict(_faults(mixture, parameters))
    return [
        Notice("implausible-property", f"{key} {fault}. Check it, or give it a prior.") for key, fault in faults.items()
    ]


@lru_cache(maxsize=256)
def _kind(name: str) -> str | None:
    words = re.split(r"[\W_\d]+", name.casefold())
    found = (kind for kind, pattern in _NAMES.items() if any(re.fullmatch(pattern, word) for word in words))
    return "" if any(map(_NOT_THAT.fullmatch, words)) else next(found, None)


def _outside(
    value: Value, parameters: Array, low: float, high: float, unit: str, kind: str
) -> Iterator[tuple[str, str]]:
    points, values = value.table(parameters)
    if value.over == "temperature":  # a table may run on past where its material lasts
        values = np.interp(np.clip(points, 290, 1100 if kind == "char" else 650), points, values)
    if not low <= (worst := values[np.maximum(low - values, values - high).argmax()]) <= high:
        given, usual = (units.quantity_text(float(f"{own:.3g}"), unit) for own in (worst, high))
        yield value.key, f"is {given}, where {kind} has {low:g} to {usual}"


def _faults(mixture: Mixture, parameters: Array) -> Iterator[tuple[str, str]]:
    whole, judged = _kind(mixture.name), set[str]()
    for member in mixture.members:
        if (density := member.properties.get("density")) and np.isinf(density.data).any():
            continue  # an additive, such as a salt, takes no room and is not of its host's kind
        if (kind := _kind(member.name)) is None:
            charred = whole == "wood" and member.name not in mixture.shares
            kind = (not charred and whole) or "a solid that burns" * bool(mixture.reactions)
        for name, ends in zip(_ORDER, RANGES.get(kind, ()), strict=False):
            # A product's property that it only takes over from its reactant has been judged there.
            if (own := member.properties.get(name)) and own.key not in judged and (mixture.reactions or own.links):
                judged.add(own.key)
                yield from _outside(own, parameters, *ends, PROPERTIES[name].unit, kind)
    for reaction in (own for own in mixture.reactions if "E" in own and not own["oxygen_depth"]):
        for name, (low, high, unit) in _OF_REACTIONS.items():
            yield from _outside(reaction[name], parameters, low, high, unit, "a reaction")
    if whole == "wood" and (room := _room(mixture, parameters)) > _MOST_ROOM:
        yield mixture.name, f"swells to {room:.2g} times its thickness as it chars, where wood shrinks"


def _room(mixture: Mixture, parameters: Array) -> float:
    """The most that one reaction multiplies the volume by."""
    densities = {own.name: own.properties["density"] for own in mixture.members if "density" in own.properties}
    return max(
        (
            own["yield"].number(parameters) * before.number(parameters) / after.number(parameters)
            for own in mixture.reactions
            if own["to"] and (before := densities.get(own["from"].name)) and (after := densities.get(own["to"].name))
        ),
        default=0.0,
    )
