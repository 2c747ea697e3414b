"""A steel member under fire protection: two layers on the slab's solver, driven by the protection's surface or a fire.

A bar is a cylinder. Any other section is a plate of steel that is V/A thick, with V/A one over the section factor.

Holds for protection that is dry and stays in place, and for a member that is heated alike all round and along.
Source: fitkit's own use of the slab. The steel's properties are those given with NIST's World Trade Center test 5.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fitkit.arrays import Array
from fitkit.errors import InputError, listing
from fitkit.logs import vocabulary
from fitkit.models.common.fires import FIRES
from fitkit.models.common.materials import PROPERTIES
from fitkit.models.conduction.on_slab import OnSlab, layer
from fitkit.models.contract.card import Card, Drawing
from fitkit.models.contract.conditions import Conditions
from fitkit.models.contract.draft import Draft
from fitkit.models.contract.guide import Guide
from fitkit.models.contract.inputs import (
    NOT_NEGATIVE,
    POSITIVE,
    VARYING,
    Group,
    MaterialName,
    Number,
    size,
    temperature,
)
from fitkit.models.contract.model import Model, Output
from fitkit.models.contract.simulator import Simulator
from fitkit.models.contract.values import Derived
from fitkit.units import ZERO_CELSIUS

#: In K: the most by which the steel and the sensor outside differ before a test.
AT_REST = 4.0
_STEEL_CAPACITY = {"temperature": ["-40 degC", "20 degC", "377 degC", "677 degC"], "value": [450, 450, 600, 850]}


def _property(name: str, **more: Any) -> Number:
    return replace(PROPERTIES[name], over=("temperature",), **more)


def _rest(draft: Draft) -> float | None:
    """The steel's first reading, if the sensor outside bears it out.

    A first reading that stands alone is taken to be as doubtful as the residuals are large. Here those are mostly the
    misfit of the hot protection, which says nothing of the start.
    """
    heating = draft.setup.get("surface") or draft.given.get("surface") or draft.given.get("ambient")
    column = heating.get("column") if isinstance(heating, Mapping) else None
    steel = draft.observed() or [own for own in draft.spare("K") if not vocabulary.is_aside(own.name)]
    if not isinstance(column, str) or len(steel) != 1:
        return None
    pair = steel[0], draft.log.column(column)
    inner, outer = (draft.values(own)[0] + ZERO_CELSIUS * (not own.unit) for own in pair)
    return (
        float(inner)
        if abs(inner - outer) < AT_REST and all(not own.unit or own.unit.si == "K" for own in pair)
        else None
    )


class _Guide(Guide):
    card = Card(
        "Protected steel in a fire",
        (
            "thickness",
            "material",
            "density",
            "heat_capacity",
            "section_factor",
            "diameter",
            "surface",
            "ambient",
            "conductivity",
        ),
        Drawing(
            body="M35 17h26v5h-10v20h10v5h-26v-5h10v-20h-10z",
            layer="M29 11h38v42h-38z",
            heat=((6, 24, 24, 24), (6, 40, 24, 40), (90, 24, 72, 24), (90, 40, 72, 40)),
            sensors=((48, 32),),
        ),
        {"surface": "Surface temperature"},
    )
    usual_unknowns = ("conductivity",)
    usual_length = "1h"
    displaces = {"surface": "ambient"}  # noqa: RUF012
    example = """\
[parameters]  # what to fit
conductivity = { value = 0.1 }  # of the protection. For a table, give it under [setup] and fit factor

[setup]
thickness = "19 mm"
density = 208
heat_capacity = 900
diameter = "25.5 mm"  # of a round bar; for any other section: section_factor = "150 1/m"
ambient = "iso-834"  # or the protection's own surface: surface = { column = "TC1" }
initial = "20 degC"  # left out, the first reading
critical = "550 degC"  # report when the steel reaches this
"""
    example_for_log = example.replace('initial = "20 degC"', '# initial = "20 degC"')
    example_experiment = """\
times = { start = 0, stop = "1 h", step = "30 s" }  # to fit a log: file = "test.csv"
observe = [{ name = "steel" }]  # with a log: column = "TC2"
"""

    def unknowns(self, setup: Mapping[str, Any]) -> tuple[str, ...]:
        given = setup.get("conductivity")
        return ("factor",) if isinstance(given, Mapping) and "unknown" not in given else self.usual_unknowns

    def choose(self, draft: Draft) -> None:
        """Of two temperatures, the hotter is the surface."""
        if not {"surface", "ambient"} & draft.given.keys():
            spare = [own for own in draft.spare("K") if not vocabulary.is_aside(own.name)]
            if len(spare) + bool(draft.observe) != 2:
                raise InputError(
                    "say what heats the protection, as in --set surface.column=NAME or --set ambient=iso-834, and "
                    "which --column is the steel. The columns are "
                    f"{listing(repr(own.name) for own in draft.log.channels)}."
                )
            draft.take("surface", max(spare, key=lambda own: np.nanmax(draft.values(own))))
        if "initial" not in draft.given and (start := _rest(draft)):
            draft.setup["initial"] = f"{start:.5g} ± {AT_REST / 2:g} K"


class ProtectedSteel(Model):
    name = "protected-steel"
    about = "A steel member in a fire: the conductivity of its protection"
    inputs = {  # noqa: RUF012
        "thickness": size("thickness of the protection", example="19 mm"),
        "material": MaterialName("supplies the protection's properties that are left out"),
        "density": _property("density", about="density of the protection", example="300"),
        "heat_capacity": _property("heat_capacity", about="specific heat of the protection", example="1000"),
        "conductivity": _property("conductivity", about="conductivity of the protection", guess=0.1, example="0.1"),
        "factor": Number("1", "factor on that conductivity, to fit where it is a table", POSITIVE, 1),
        "diameter": size("diameter of a round bar", None),
        "section_factor": Number("1/m", "heated perimeter over area, of any other section", POSITIVE, None),
        "steel": Group(
            {
                "density": _property("density", default=7850),
                "heat_capacity": _property("heat_capacity", default=_STEEL_CAPACITY),
                "conductivity": _property("conductivity", default=50),
            },
            "the member's own properties",
            {},
        ),
        "surface": temperature("temperature of the protection's surface", None, over=("time",), words=FIRES),
        "ambient": temperature("temperature of the fire, in place of surface", None, over=("time",), words=FIRES),
        "alpha": Number("W/(m^2 K)", "convection coefficient of the fire", NOT_NEGATIVE, 25, VARYING),
        "emissivity": replace(PROPERTIES["emissivity"], about="emissivity of the protection in the fire", default=0.8),
        "initial": temperature("temperature at the start; the first reading if left out", example="20 degC"),
        "critical": temperature("report the time at which the steel reaches this", None),
    }
    outputs = {"temperature": Output("K", "temperature; the steel's if no depth is given", True, "back")}  # noqa: RUF012
    guide = _Guide()
    assumptions = ("The protection is dry and stays in place, and no heat flows along the member.",)

    def prepare(self, conditions: Conditions, reference: Array, fine: bool) -> Simulator:
        inputs, derived = conditions.inputs, Derived(len(reference))
        if bool(inputs["diameter"]) == bool(inputs["section_factor"]):
            raise InputError(
                "setup: give the steel's size by one of --set diameter=25mm and --set section_factor=150/m."
            )
        if bool(inputs["surface"]) == bool(inputs["ambient"]):
            raise InputError("setup: give the heating by one of --set surface.column=NAME and --set ambient=iso-834.")
        bar = inputs["diameter"]
        core = (
            derived.value(lambda own: own / 2, bar) if bar else derived.value(np.reciprocal, inputs["section_factor"])
        )
        protection = {name: inputs[name] for name in ("density", "heat_capacity")}
        protection["conductivity"] = derived.scaled(inputs["conductivity"], inputs["factor"])
        fire = {name: inputs[name] for name in ("ambient", "alpha", "emissivity")}
        own = {
            "shape": "cylinder" if bar else "plate",
            "layers": [layer(inputs["thickness"], **protection), layer(core, **inputs["steel"])],
            "front": {"temperature": inputs["surface"]} if inputs["surface"] else fire,
            **{name: inputs[name] for name in ("initial", "critical")},
        }
        return OnSlab(conditions, reference, fine, derived, own)


MODEL = ProtectedSteel()
