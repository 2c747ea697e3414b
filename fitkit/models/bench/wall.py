"""A building's wall as one uniform slab between its measured surface temperatures.

With the resistance R = L/k and the capacity C = ρcL, the slab's solver gives the flux through each face. Beside it
stands the average method, R = ΣΔT/Σq, which leaves out the heat that the wall stores. The fit starts from that balance
with the storage put in: ∫q dt = ∫ΔT dt/R + C (T_inside/3 + T_outside/6) at the inner face.

Holds for heat that flows straight through a dry wall. Of a wall with unlike layers, C is only an effective value.
Source: the average method is that of ISO 9869-1, as described in the manual of greenTEG's gSKIN U-Value Kit. The
surface resistances are EN ISO 6946's for a wall, as quoted in public U-value calculators. The fit is fitkit's own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from fitkit.arrays import Array
from fitkit.errors import InputError, Notice, listing
from fitkit.logs import Channel, vocabulary
from fitkit.models.conduction.on_slab import ONE, OnSlab, layer
from fitkit.models.contract.card import Card, Drawing
from fitkit.models.contract.conditions import Conditions
from fitkit.models.contract.draft import Draft
from fitkit.models.contract.guide import Guide
from fitkit.models.contract.inputs import NOT_NEGATIVE, POSITIVE, Number, size, temperature
from fitkit.models.contract.model import Model, Output
from fitkit.models.contract.recording import Advice, Measured, Recording, duration_text
from fitkit.models.contract.simulator import Simulator
from fitkit.models.contract.values import Derived, Value
from fitkit.results.estimates import ByHand
from fitkit.results.fields import Field

_PLACES = ("front", "back", "inside", "outside")
_SIDES = {"inside": vocabulary.INSIDE, "outside": vocabulary.OUTSIDE}
#: The warm-up is so many of the slowest time constant, RC/π², but at most this share of the record.
WARM_UP, MOST_WARM_UP = 3.0, 1 / 3
#: The share of their size to which the fluxes are solved. Each wiggle of a logged temperature bends them sharply.
PRECISION = 1e-2


def _named(channels: Sequence[Channel], side: str) -> list[Channel]:
    return [own for own in channels if _SIDES[side].search(vocabulary.spaced(own.name))]


def _surface(draft: Draft, side: str) -> Channel:
    spare = [own for own in draft.spare("K") if not own.difference]
    found = _named(spare, side)
    found = [own for own in found if not vocabulary.is_ambient(own.name)] or found
    if not found and len(spare) == len(_SIDES.keys() - draft.given.keys() - draft.setup.keys()):
        found = [min(spare, key=lambda own: (bool(_named([own], "outside")), np.nanstd(draft.values(own))))]
    if len(found) != 1:
        raise InputError(
            f"say which column is the temperature of the surface {side}, as in --set {side}.column=NAME. "
            f"The columns are {_names(draft.log.channels)}."
        )
    if vocabulary.is_ambient(found[0].name) and f"{side}_resistance" not in draft.given:
        draft.setup[f"{side}_resistance"] = 0
        draft.say(f"the resistance to include the air film {side}", f"--set {side}_resistance=VALUE")
    return found[0]


def _plates(recording: Recording) -> list[Measured]:
    return [own for own in recording.curves if own.probe.output == "flux" and len(own.times) > 3]


def _drop(recording: Recording, times: Array) -> Array:
    return recording.at("inside", times) - recording.at("outside", times)


class _Guide(Guide):
    card = Card(
        "A building's wall",
        ("inside", "outside", "resistance", "capacity"),
        Drawing(
            body="M34 6h28v52h-28z",
            lines="M34 19h28M34 32h28M34 45h28M48 6v13M43 19v13M53 32v13M46 45v13",
            heat=((8, 32, 27, 32), (69, 32, 88, 32)),
            sensors=((34, 32), (62, 32)),
        ),
        {"inside": "Inside temperature", "outside": "Outside temperature", "resistance": "Thermal resistance"},
    )
    usual_unknowns = ("resistance", "capacity")
    usual_length = "72h"
    first_readings = {}  # noqa: RUF012
    example = """\
[parameters]  # what to fit
resistance = { value = 0.5 }  # m^2 K/W, from surface to surface
capacity = { value = 2e5 }  # J/(m^2 K)

[setup]
inside = "20 degC"  # the inner surface; with a log: { column = "T_int" }
outside = { time = [0, "12 h", "24 h"], value = ["10 degC", "0 degC", "10 degC"] }
"""
    example_experiment = """\
times = { start = 0, stop = "48 h", step = "10 min" }  # to fit a log: file = "wall.csv", and warm_up = "12 h"
observe = [{ name = "inner", depth = "front" }, { name = "outer", depth = "back" }]  # with a log: column = "Q_in"
"""

    def choose(self, draft: Draft) -> None:
        """By their names; or else the inner face is the one that varies less."""
        if not draft.observe:
            plates = draft.spare("W/m^2")
            plates = [own for own in plates if own.unit or vocabulary.FLUX.search(vocabulary.spaced(own.name))]
            plates = [own for own in plates if not vocabulary.SUNSHINE.search(vocabulary.spaced(own.name))]
            if not 0 < len(plates) <= 2:
                raise InputError(
                    f"{'several columns may be' if plates else 'no column is plainly'} a heat flux. Name the plates, "
                    f"as in --column Q_in@inside --column Q_out@outside. The columns are {_names(draft.log.channels)}."
                )
            draft.observe += [{"column": [own.name]} for own in plates]
        channels = [draft.log.column(entry["column"][0]) for entry in draft.observe]
        for entry, channel in zip(draft.observe, channels, strict=True):
            if "depth" not in entry:
                rougher = len(channels) == 2 and channel is max(channels, key=lambda own: np.nanstd(draft.values(own)))
                named = [side for side in _SIDES if _named([channel], side)]
                entry["depth"] = named[0] if len(named) == 1 else "outside" if rougher else "inside"
                draft.say(f"{channel.name!r} as the flux {entry['depth']}", "--column NAME@inside or NAME@outside")
        for side in _SIDES:
            if side not in draft.given:
                draft.take(side, _surface(draft, side))

    def screen(self, recording: Recording) -> Advice:
        for plate in _plates(recording):
            drop = _drop(recording, plate.times)
            plain = abs(drop.mean()) > drop.std() and abs(plate.values.mean()) > 0.5 * plate.values.std()
            if plain and drop.mean() * plate.values.mean() < 0:
                raise InputError(
                    f"{plate.name} flows from the cold side to the warm. Flux counts from inside to outside: swap "
                    "those two, or if the plate faces the other way, write gain = -1 beside its column."
                )
        return Advice()

    def advise(self, recording: Recording) -> Advice:
        if not (plates := _plates(recording)):
            return Advice()
        rows = []
        for plate in plates:
            inside, outside = (recording.at(side, plate.times) for side in _SIDES)
            stored = -inside / 6 - outside / 3 if plate.probe.depth in ("back", "outside") else inside / 3 + outside / 6
            sums = cumulative_trapezoid([plate.values, inside - outside], plate.times, initial=0)
            own = np.vstack([sums, stored])
            rows.append(own - own.mean(axis=1, keepdims=True))
        heat, *columns = np.hstack(rows)
        (conductance, capacity), span = np.linalg.lstsq(np.transpose(columns), heat, rcond=None)[0], np.ptp(plate.times)
        if conductance <= 0:
            return Advice()
        capacity = max(capacity, 0.01 * span * conductance)
        starts = {"resistance": 1 / conductance, "capacity": capacity}
        if recording.warm_up is not None:
            return Advice(starts)
        warm_up = float(f"{min(WARM_UP * capacity / conductance / np.pi**2, MOST_WARM_UP * span):.3g}")
        message = (
            f"The wall's state at the start is not known, so the first {duration_text(warm_up)} were solved but not "
            "scored. Override that with --warm-up TIME."
        )
        return Advice(starts, warm_up=warm_up, notices=(Notice("chosen-warm-up", message),))

    def review(self, recording: Recording) -> list[Notice]:
        span, needed = np.ptp(recording.conditions.axis), recording.number("resistance") * recording.number("capacity")
        message = (
            f"The record lasts {duration_text(span)}, which is shorter than the wall's resistance times its capacity, "
            f"{duration_text(needed)}. The heat that the wall held at the start then weighs on both values, by more "
            "than their intervals show. Log for longer: usually three days or more."
        )
        notices = [Notice("short-record", message)] if span < needed else []
        fitted, averages = recording.number("resistance"), [own.value for own in self.by_hand(recording)]
        steady = (drop := _drop(recording, recording.conditions.axis)).mean() ** 2 > drop.var()
        if steady and averages and not 0.85 * min(averages) < fitted < 1.15 * max(averages):
            message = (
                "The fitted resistance is more than 15 % from the plain average. Either the wall stored much heat, or "
                "its layers are too unlike to act as one. For unlike layers, trust the average over whole days, or fit "
                "them with the slab model."
            )
            notices.append(Notice("poor-fit", message))
        return notices

    def by_hand(self, recording: Recording) -> list[ByHand]:
        return [
            ByHand(
                "resistance",
                float(_drop(recording, own.times).mean() / flux),
                "m^2 K/W",
                f"mean ΔT over mean {own.name}",
            )
            for own in _plates(recording)
            if (flux := own.values.mean()) * _drop(recording, own.times).mean() > 0
        ]


def _names(channels: Sequence[Channel]) -> str:
    return listing(repr(own.name) for own in channels)


class Wall(Model):
    name = "wall"
    about = "A building's wall between heat-flux plates: its resistance, heat capacity and U-value"
    inputs = {  # noqa: RUF012
        "resistance": Number("m^2 K/W", "resistance from surface to surface", POSITIVE, guess=1, example="0.5"),
        "capacity": Number("J/(m^2 K)", "heat capacity of a square metre", POSITIVE, guess=2e5, example="2e5"),
        "inside": temperature("temperature of the inner surface", over=("time",), example="20 degC"),
        "outside": temperature("temperature of the outer surface", over=("time",), example="5 degC"),
        "inside_resistance": Number("m^2 K/W", "from the room to the wall, for the U-value", NOT_NEGATIVE, 0.13),
        "outside_resistance": Number("m^2 K/W", "from the wall to the open air, for the U-value", NOT_NEGATIVE, 0.04),
        "thickness": size("thickness, for the conductivity and for sensors inside the wall", None),
    }
    outputs = {  # noqa: RUF012
        "flux": Output(
            "W/m^2", "heat flux outwards; at the inner face if no depth is given", True, "front", False, _PLACES
        ),
        "temperature": Output("K", "temperature", True, depth_words=_PLACES),
    }
    # No real wall is one uniform layer, and its resistance rests on the mean flux, which such a misfit hardly moves.
    usual_misfit = 0.1
    guide = _Guide()
    assumptions = (
        "The wall is one uniform layer, and heat flows straight through it.",
        "It starts in the steady state of its first surface temperatures.",
    )

    def derived(self, inputs: Mapping[str, Any]) -> Mapping[str, tuple[str, str]]:
        return {
            "u_value": ("W/(m^2 K)", "1 / (resistance + inside_resistance + outside_resistance)"),
            "conductivity": ("W/(m K)", "thickness / resistance"),
        }

    def prepare(self, conditions: Conditions, reference: Array, fine: bool) -> Simulator:
        inputs, derived = conditions.inputs, Derived(len(reference))
        for probe in (own for own in conditions.probes if isinstance(own.depth, Value) and not inputs["thickness"]):
            if probe.depth.links or probe.depth.data[1]:
                raise InputError(
                    f"{probe.key}.depth needs the wall's thickness, as in --set thickness=30cm. Or give inside or "
                    "outside."
                )
        faces = {"inside": "front", "outside": "back"}
        probes = tuple(replace(own, depth=faces.get(own.depth, own.depth)) for own in conditions.probes)
        thickness = inputs["thickness"] or ONE
        conductivity = derived.value(np.divide, thickness, inputs["resistance"])
        density = derived.value(np.divide, inputs["capacity"], thickness)
        kelvins = np.concatenate([inputs[side].table(reference)[1] for side in _SIDES])
        own = {
            "layers": [layer(thickness, conductivity=conductivity, density=density, heat_capacity=ONE)],
            "front": {"temperature": inputs["inside"]},
            "back": {"temperature": inputs["outside"]},
            "start": "steady",
            "initial": Value.of(293.15),
            "tolerance": Value.of(PRECISION * max(float(np.ptp(kelvins)), 0.1) / conditions.strictness),
        }
        kind = OnSlab if inputs["thickness"] else _Unmeasured
        return kind(replace(conditions, probes=probes), reference, fine, derived, own)


class _Unmeasured(OnSlab):
    """With no thickness there is no depth to draw the temperatures over."""

    def fields(self, parameters: Array, times: Array) -> Sequence[Field]:
        return ()


MODEL = Wall()
