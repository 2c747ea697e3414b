"""An intumescent coating on wood, in an axisymmetric tablet (Kasymov et al.)."""

from collections.abc import Mapping
from typing import Any

from fitkit.arrays import Array
from fitkit.errors import InputError
from fitkit.models.contract.card import Card, Drawing
from fitkit.models.contract.conditions import Conditions
from fitkit.models.contract.guide import Guide
from fitkit.models.contract.inputs import Declaration
from fitkit.models.contract.model import Model, Output
from fitkit.models.contract.simulator import Simulator
from fitkit.models.intumescent.inputs import INPUTS
from fitkit.models.intumescent.simulator import TabletSimulator

_PLACES = ("front", "interface", "base", "back")


class _Guide(Guide):
    card = Card(
        "A swelling coating",
        ("coating.thickness", "coating.swelling_factor", "initial"),
        Drawing(
            body="M20 46h56v12h-56z",
            layer="M20 46c-4-18 8-22 15-17c4-9 22-9 26 0c7-5 19-1 15 17z",
            heat=((30, 5, 30, 21), (48, 3, 48, 17), (66, 5, 66, 21)),
            sensors=((48, 46),),
        ),
    )
    usual_unknowns = ("coating.swelling_factor",)
    example = """\
[parameters]  # what to fit
swelling = { value = 1, min = 0.5, max = 1.5 }
conductivity = { value = 1, min = 0.5, max = 2 }

[setup]  # the case of Kasymov and others (2023); what is left out has the paper's value too
initial = "293 K"
radius = "25 mm"
radial_conduction = true  # false for a wide panel, with no rim and no side
heat_of_reaction = "absorbed"  # as the paper's equation has it; its text says "released"; or "off"
critical = "470 K"  # report when the wood reaches this
wood = { thickness = "5 mm" }  # or panel = { material = "steel", thickness = "3 mm" }
base = { thickness = "50 mm" }  # or false
rim = { width = "5 mm", height = "25 mm" }  # or false
side = { alpha = 100 }  # the outer wall is cooled; 0 insulates it
zones = [  # in a furnace: [{ ambient = "iso-834", alpha = 25 }]
  { reach = 0.25, transfer = 0.01, enthalpy = "1 MJ/kg" },
  { reach = 0.75, transfer = 0.025, enthalpy = "1.2 MJ/kg", surroundings = "1200 K", flame_emissivity = 0.9 },
  { transfer = 0.01, enthalpy = "1 MJ/kg" },
]

[setup.coating]  # or coating = false
thickness = "2 mm"
swelling_factor = "swelling"  # or a table of your own, as swelling
conductivity_factor = "conductivity"
"""
    example_experiment = """\
times = { start = 0, stop = "20 min", step = "10 s" }  # to fit a log: file = "run7.csv"
observe = [
  { name = "wood, centre", depth = "interface", radius = 0 },
  { name = "wood, ring", depth = "interface", radius = "12.5 mm" },
  { name = "surface, ring", depth = "front", radius = "12.5 mm" },
  { name = "coating, centre", output = "coating_thickness", radius = 0 },
]
"""
    example_for_log = example.replace('initial = "293 K"\n', "")

    def unknowns(self, setup: Mapping[str, Any]) -> tuple[str, ...]:
        return self.usual_unknowns if setup.get("coating") is not False else ()


class Intumescent(Model):
    name = "intumescent"
    about = "A coating that swells on wood or steel, in two dimensions or one"
    inputs = INPUTS
    outputs = {  # noqa: RUF012
        "temperature": Output(
            "K", "temperature; under the coating if no depth is given", True, "interface", True, _PLACES
        ),
        "hottest_wood": Output("K", "the highest temperature in the wood or the panel"),
        "coating_thickness": Output("m", "the coating's present thickness", has_radius=True),
        "char_thickness": Output("m", "the part of that which has charred", has_radius=True),
        "char_depth": Output("m", "how much of the wood or the panel has charred", has_radius=True),
        "mass": Output("kg", "mass of the coating and the wood or the panel"),
        "pore_pressure": Output(
            "Pa", "pressure in the wood; at its back if no depth is given", True, "base", True, _PLACES
        ),
    }
    later_inputs = ("char_temperature",)
    guide = _Guide()
    assumptions = (
        "This model is verified against exact solutions, but not validated: no measured curves are available for it.",
        "The coating swells, and gas flows, only along the axis. Cooling undoes neither swelling nor mass loss.",
        "The paper does not print the wood's rate constants and heats. The manual gives the sources of those used.",
    )

    def declared(self, given: Mapping[str, Any]) -> Mapping[str, Declaration]:
        if given.get("panel") and given.get("wood"):
            raise InputError("setup.panel takes the place of setup.wood. Give one of them.")
        back = given.get("back")
        if isinstance(back, Mapping) and set(back) == {"ambient"}:
            raise InputError("setup.back.ambient does nothing alone. Give alpha or emissivity too.")
        return self.inputs

    def prepare(self, conditions: Conditions, reference: Array, fine: bool) -> Simulator:
        return TabletSimulator(conditions, reference, fine)


MODEL = Intumescent()
