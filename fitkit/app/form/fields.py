"""A model's inputs as the fields of a form. An input that is not among them cannot be given from the page."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from fitkit import units
from fitkit.models.common import calibrated
from fitkit.models.common.materials import MATERIALS, PROPERTIES
from fitkit.models.contract.inputs import REQUIRED, Choice, Declaration, Group, Listed, MaterialName, Number, Reagent
from fitkit.models.contract.model import Model
from fitkit.study.parameters.unknowns import is_unknown

#: For names that mean the same in every model. A model's `Card` may say otherwise.
_LABELS = {
    "alpha": "Heat transfer coefficient (alpha)",
    "ambient": "Ambient temperature",
    "biot": "Biot number",
    "critical": "Critical temperature",
    "initial": "Initial temperature",
}
#: The units on offer for an SI unit, the usual one first. Any other may be typed after the number.
_UNITS = {
    "m": ("mm", "cm", "m", "in"),
    "m^2": ("cm^2", "mm^2", "m^2"),
    "K": ("degC", "K", "degF"),
    "s": ("s", "ms", "min", "h"),
    "kg": ("g", "mg", "kg"),
    "W": ("W", "kW"),
    "W/m^2": ("kW/m^2", "W/m^2"),
    "K/s": ("K/min", "K/s"),
    "m^2/s": ("m^2/s", "mm^2/s"),
    "J/mol": ("kJ/mol", "J/mol"),
    "J/kg": ("kJ/kg", "MJ/kg", "J/kg"),
    "J/(m^2 K)": ("J/(m^2 K)", "kJ/(m^2 K)"),
    "J/(m^3 K)": ("MJ/(m^3 K)", "J/(m^3 K)"),
}


@dataclass(frozen=True)
class Field:
    """`path` has `[]` where the entries of a list are numbered, as in `layers[].thickness`."""

    path: str
    declaration: Number | Choice | MaterialName
    #: What it may be, if it is a choice or a material.
    options: tuple[str, ...]

    @property
    def units(self) -> tuple[str, ...]:
        if not isinstance(own := self.declaration, Number) or own.unit in ("", "1"):
            return ()
        offered = ("K",) if own.unit == "K" and (own.difference or own.exact) else _UNITS.get(own.unit, (own.unit,))
        usual = own.example.partition(" ")[2]
        return tuple(sorted(offered, key=lambda unit: unit != usual))

    @property
    def ways(self) -> dict[str, str]:
        """How it may be given, each with its label."""
        ways = {"value": "Given"}
        if isinstance(own := self.declaration, Number):
            ways |= {} if own.exact else {"fit": "Fitted"}
            ways |= {"column": "From a channel"} if "time" in own.over else {}
            ways |= {f"word:{word}": word for word in own.words}
            ways |= {f"table:{axis}": f"Table over {axis}" for axis in own.over}
            ways |= {f"unknown:{axis}": f"Fitted over {axis}" for axis in own.over if not own.exact}
        return ways | {"each": "Given for each log"}


def fields_of(model: Model, choices: Mapping[str, Any] | None = None) -> dict[str, Field]:
    """By path. `choices` that were made may change what the model declares."""
    declared = dict(model.declared(choices) if choices else model.inputs)
    for name in [name for name, own in declared.items() if _names_materials(own)]:
        declared[name] = model.declared({name: 1})[name]  # a count may stand in for the list
    materials = (*MATERIALS, *calibrated.NAMES * model.takes("reactions"))
    return {own.path: own for own in _fields(declared, "", materials)}


def _names_materials(declaration: Declaration) -> bool:
    """Such inputs need the [materials] of a study file."""
    inner = declaration.inputs.values() if isinstance(declaration, Listed) else ()
    return any(isinstance(own, Reagent) and own.default is REQUIRED for own in inner)


def _fields(declared: Mapping[str, Declaration], before: str, materials: tuple[str, ...]) -> Iterator[Field]:
    for name, own in declared.items():
        if isinstance(own, Group) and not _names_materials(own):
            yield from _fields(own.inputs, f"{before}{name}{'[]' * isinstance(own, Listed)}.", materials)
        elif isinstance(own, Choice):
            yield Field(before + name, own, tuple(map(_written, own.options)))
        elif isinstance(own, Number | MaterialName):
            yield Field(before + name, own, materials * isinstance(own, MaterialName))


def _written(option: Any) -> str:
    return str(option).lower() if isinstance(option, bool) else str(option)


def unnumbered(path: str) -> str:
    """
    >>> unnumbered("layers[2].thickness")
    'layers[].thickness'
    """
    return re.sub(r"\[[1-9][0-9]?\]", "[]", path)


def depth_words(model: Model) -> list[str]:
    return list(dict.fromkeys(word for own in model.outputs.values() if own.needs_depth for word in own.depth_words))


def described(model: Model) -> dict[str, Any]:
    """All that the page needs to offer a model and to make its form."""
    card, fields = model.guide.card, fields_of(model)
    first = card.first or [
        path.replace("[]", "")
        for path, own in fields.items()
        if own.declaration.default is REQUIRED or path in (*model.guide.usual_unknowns, "material")
    ]
    ranks = {path: first.index(plain) for path in fields if (plain := path.replace("[]", "")) in first}
    lists = {name: own for name, own in model.inputs.items() if isinstance(own, Listed) and not _names_materials(own)}
    return {
        "name": model.name,
        "title": card.title or model.name,
        "about": model.about,
        "drawing": asdict(card.drawing),
        "fields": [
            _described(own, model, fields) | {"first": own.path in ranks}
            for own in sorted(fields.values(), key=lambda own: ranks.get(own.path, len(first)))
        ],
        "lists": {name: len(own.default) if isinstance(own.default, list) else 1 for name, own in lists.items()},
        "depths": depth_words(model) if any(own.needs_depth for own in model.outputs.values()) else None,
    }


def _described(field: Field, model: Model, paths: Collection[str]) -> dict[str, Any]:
    own, (*groups, name) = field.declaration, field.path.split(".")
    labels = _LABELS | {name: name} if len(name) == 1 else _LABELS
    label = model.guide.card.labels.get(field.path.replace("[]", "")) or labels.get(name, _spaced(name))
    usual = own.default["unknown"] if isinstance(own.default, dict) and is_unknown(own.default) else ""
    default = f"fitted over {usual}" if usual else _default(own)
    if not default and name in PROPERTIES and ".".join([*groups, "material"]) in paths:
        default = "the material's"
    return {
        "path": field.path,
        "label": label,
        "group": " ".join(_spaced(group).replace("s[]", "[]") for group in groups),
        "about": own.about,
        "options": field.options,
        "units": [[unit, units.pretty(unit)] for unit in field.units],
        "ways": [way for way in field.ways.items() if way[0] != "word:center"],  # another spelling of centre
        "only_with": model.guide.card.only_with.get(field.path),
        "way": "fit" if field.path in model.guide.usual_unknowns else "value",
        "exact": getattr(own, "exact", True),
        "default": default,
    }


def _spaced(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _default(declaration: Number | Choice | MaterialName) -> str:
    default, unit = declaration.default, getattr(declaration, "unit", "")
    if default is None or default is REQUIRED:
        return ""
    if isinstance(default, dict | list):
        return "a built-in table"
    if isinstance(declaration, Number) and not isinstance(default, str):
        return units.quantity_text(default, unit)
    return units.pretty(default) if isinstance(default, str) else _written(default)
