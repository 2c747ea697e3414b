"""One file a model: named inputs with units, outputs, defaults and starting guesses."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from fitkit.errors import InputError, keyword, suggest
from fitkit.models.base import Model

# A model named `a-b` is the object MODEL in the file `a_b.py`.
NAMES = ("cooling", "plate", "slab", "depth-profile", "treated-wood", "tga", "intumescent")


def find(name: str) -> Model:
    """The built-in model of that name."""
    if keyword(name) not in NAMES:
        raise InputError(f"unknown model {name!r}. {suggest(name, NAMES)} Your own is 'file.py:function'.")
    return import_module(f"fitkit.models.{keyword(name).replace('-', '_')}").MODEL


def program_model(section: Mapping[str, Any], folder: Path) -> Model:
    """The outside program that a study's `[model]` table describes."""
    from fitkit.models.program import ProgramModel

    return ProgramModel(section, folder)
