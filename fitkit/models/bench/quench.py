"""A quench: a plate, cylinder or sphere at one temperature is plunged into a bath, and conducts at any Biot number.

The slab's solver runs with −k ∂T/∂r = α (T − T_ambient) at the surface, and Bi = αR/k. The fit starts from the late
decay, which `quench_decay` reads.

Holds for a body that is long or wide beside its thickness, in a bath that acts evenly on it. Boiling makes α vary.
Source: the problem of Heisler's charts, as given in "Transient Conduction 1D" at thermofluidcalc.com.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from fitkit import units
from fitkit.arrays import Array
from fitkit.errors import InputError, Notice
from fitkit.logs.channels.coolings import cooling_part
from fitkit.models.bench.quench_decay import Decay, decay_of
from fitkit.models.common.fires import FIRES
from fitkit.models.common.materials import PROPERTIES
from fitkit.models.common.mixtures import NEEDED
from fitkit.models.conduction.on_slab import ZERO, OnSlab, layer
from fitkit.models.conduction.slab_packing import SHAPES
from fitkit.models.contract.card import Card, Drawing
from fitkit.models.contract.conditions import Conditions, Probe
from fitkit.models.contract.draft import Draft
from fitkit.models.contract.guide import Guide
from fitkit.models.contract.inputs import NOT_NEGATIVE, VARYING, Choice, MaterialName, Number, size, temperature
from fitkit.models.contract.model import Model, Output
from fitkit.models.contract.recording import Advice, Recording
from fitkit.models.contract.simulator import Simulator, Solution
from fitkit.models.contract.values import Derived, Value
from fitkit.results.fields import Field

_PLACES = ("surface", "centre", "center")


def _size(inputs: Mapping[str, Any]) -> tuple[str, int]:
    """The input that is the body's size, and how many times that holds the depth of the centre."""
    return ("thickness", inputs["faces"]) if inputs["shape"] == "plate" else ("diameter", 2)


def _depth(probe: Probe, inputs: Mapping[str, Any]) -> Value | str:
    depth = probe.depth or inputs["depth"]
    return depth if isinstance(depth, Value) else "front" if depth == "surface" else "back"


def _check_depth(depth: Value, name: str, whole: float, parameters: Array) -> None:
    given, deepest = depth.number(parameters), whole if name == "thickness" else whole / 2
    if given > deepest * (1 + 1e-9):
        raise InputError(
            f"{depth.key}: {1000 * given:g} mm is {'outside' if given > whole else 'past the centre of'} "
            f"the body, whose {name} is {1000 * whole:g} mm. Depths count from the surface."
        )


def _late_decay(recording: Recording) -> tuple[Decay | None, float, float]:
    """That of the first sensor; with the sensor's place as a share of the radius, and the time R²/a."""
    inputs, curve = recording.conditions.inputs, recording.curves[0]
    name, parts = _size(inputs)
    radius, depth = recording.number(name) / parts, _depth(curve.probe, inputs)
    place = abs(1 - recording.number(depth) / radius) if isinstance(depth, Value) else float(depth == "front")
    scale = radius**2 * recording.number("density") * recording.number("heat_capacity")
    scale /= recording.number("conductivity")
    if not isinstance(inputs["ambient"], Value) or curve.probe.output != "temperature" or place > 1:
        return None, place, scale
    fourier = (curve.times - recording.conditions.start) / scale
    bath = curve.values[-1] if _is_fitted(inputs["ambient"]) else recording.at("ambient", curve.times)
    return decay_of(inputs["shape"], fourier, curve.values - bath, place), place, scale


def _is_fitted(value: Any) -> bool:
    return isinstance(value, Value) and bool(value.links) and not value.over


class _Guide(Guide):
    card = Card(
        "A quench in a bath",
        (
            "shape",
            "diameter",
            "thickness",
            "material",
            "density",
            "heat_capacity",
            "conductivity",
            "ambient",
            "depth",
            "alpha",
            "initial",
        ),
        Drawing(
            body="M37 39a11 11 0 1 0 22 0a11 11 0 1 0-22 0z",
            layer="M12 20h72v38h-72z",
            lines="M48 4v24M12 12v8M84 12v8",
            heat=((33, 39, 18, 39), (63, 39, 78, 39)),
            sensors=((48, 39),),
        ),
        {"ambient": "Ambient temperature (bath)", "depth": "Depth of the sensor"},
        {
            "diameter": ("shape", ("cylinder", "sphere")),
            "thickness": ("shape", ("plate",)),
            "faces": ("shape", ("plate",)),
        },
    )
    usual_unknowns = ("alpha", "initial")
    usual_length = "2min"
    fits_initial = True
    usual_part = "the quench"
    example = """\
[parameters]  # what to fit
alpha = { value = 1000 }

[setup]
shape = "sphere"  # or "cylinder"; or "plate", with a thickness
diameter = "50 mm"
material = "steel"  # or density, heat_capacity and conductivity
ambient = "20 degC"  # the bath
initial = "200 degC"  # left out, it is fitted
# depth = "5 mm"  # of the sensor below the surface; left out, it is at the centre
"""
    example_for_log = example.replace('initial = "200 degC"  # left out, it is fitted\n', "")
    example_experiment = """\
times = { start = 0, stop = "2 min", step = "1 s" }  # to fit a log: file = "ball.csv"
"""

    def usual_rows(self, setup: Mapping[str, Any], time: Array, readings: Array) -> slice:
        """The sensor stays level for a while after the plunge, so the plateau before the change is kept."""
        bath = setup.get("ambient")
        stated = isinstance(bath, str) and units.looks_like_quantity(bath)
        goal = units.measured(bath, "K").value if stated else np.median(readings[-5:])
        away = readings - goal
        away *= np.sign(np.sum(np.quantile(away, [0.02, 0.98])))
        part = cooling_part(time, away)
        top = away[max(part.start - 5, 0) : part.start + 1].max()
        lower = np.flatnonzero(away[: part.start] < 0.9 * top)
        if not lower.size:
            return slice(0, part.stop)
        # The body was still being heated, so only the later half of its time at the top is level.
        return slice((lower[-1] + 1 + part.start) // 2, part.stop)

    def never_leaps(self, setup: Mapping[str, Any]) -> bool:
        return not (isinstance(ambient := setup.get("ambient"), Mapping) or ambient in FIRES)

    def choose(self, draft: Draft) -> None:
        """With no depth given the sensor is at the centre, so of several in the body it is the last to follow."""
        channels = draft.spare("K")
        if draft.observe or "depth" in draft.given or len(channels) < 2:
            return
        curves = {own.name: values[~np.isnan(values)] for own in channels for values in [draft.values(own)]}
        moves = {name: np.median(own[-3:]) - np.median(own[:3]) for name, own in curves.items()}
        most = max(moves.values(), key=abs)
        lags = {
            name: np.mean(own[-1] - own) / moves[name]
            for name, own in curves.items()
            if moves[name] * most > most**2 / 2
        }
        if len(lags) > 1:
            draft.observe.append({"column": [name := max(lags, key=lags.__getitem__)]})
            draft.say(f"{name!r}, the slowest, as the centre", "--column NAME@DEPTH for each sensor")

    def screen(self, recording: Recording) -> Advice:
        inputs = recording.conditions.inputs
        if not inputs[size := _size(inputs)[0]]:
            return Advice()
        decay, place, _ = _late_decay(recording)
        known = (inputs[name] for name in (*NEEDED, size, "ambient"))
        if decay and decay.pace > 1.2 and place < 0.5 and not any(own.links or own.over for own in known):
            raise InputError(
                f"{recording.curves[0].name} nears the bath at least {decay.pace:.2g} times as fast as conduction in "
                f"this {inputs['shape']} allows, whatever alpha is. Check the shape, the {size}, the properties, the "
                "ambient and the unit of time. To measure the conductivity, add --free conductivity."
            )
        return Advice()

    def advise(self, recording: Recording) -> Advice:
        inputs, curve, start = recording.conditions.inputs, recording.curves[0], recording.conditions.start
        decay, _, scale = _late_decay(recording)
        starts = {"ambient": curve.values[-1]} if _is_fitted(inputs["ambient"]) and curve.unit == "K" else {}
        if not decay:
            return Advice(starts)
        name, parts = _size(inputs)
        starts["alpha"] = decay.biot * recording.number("conductivity") * parts / recording.number(name)
        if inputs["plunge"] or not decay.plunge:
            return Advice(starts)
        message = (
            f"{curve.name} looks as if the plunge came {'after' if decay.plunge > 0 else 'before'} the first reading, "
            f"so its time is fitted too. If it was at {start:g} s, give --set plunge={start:g}s."
        )
        starts["plunge"] = start + decay.plunge * scale
        return Advice(starts, ("plunge",), notices=(Notice("chosen-start", message),))


class Quench(Model):
    name = "quench"
    about = "A plate, cylinder or sphere plunged into a bath, with a sensor inside, at any Biot number"
    inputs = {  # noqa: RUF012
        "shape": Choice(SHAPES, "shape of the body; a cylinder is long", "plate"),
        "diameter": size("diameter of a cylinder or sphere", None),
        "thickness": size("thickness of a plate", None),
        "faces": Choice((1, 2), "how many faces of a plate the bath reaches", 2),
        "material": MaterialName("supplies the properties that are left out"),
        **{name: replace(PROPERTIES[name], over=("temperature",)) for name in NEEDED},
        "alpha": Number("W/(m^2 K)", "surface coefficient", NOT_NEGATIVE, over=VARYING, guess=1000, example="1500"),
        "emissivity": replace(
            PROPERTIES["emissivity"], about="emissivity; left out, alpha includes radiation", default=0
        ),
        "ambient": temperature(
            "temperature of the bath", over=("time",), words=FIRES, guess="20 degC", example="20 degC"
        ),
        "initial": temperature("temperature before the plunge; fitted if left out", example="200 degC"),
        "depth": Number("m", "depth of the sensor below the surface", NOT_NEGATIVE, "centre", words=_PLACES),
        "plunge": Number(
            "s", "time of the plunge; the start if left out", default=None, guess=0, arbitrary_zero=True, nuisance=True
        ),
    }
    outputs = {  # noqa: RUF012
        "temperature": Output("K", "temperature; at the centre if no depth is given", True, "", depth_words=_PLACES),
        "flux": Output(
            "W/m^2", "heat flux inwards; at the surface if no depth is given", True, "surface", False, _PLACES
        ),
    }
    guide = _Guide()
    assumptions = (
        "The body starts at one temperature, and the bath acts alike on all of its surface from the plunge on.",
        "Heat flows only towards the surface: a cylinder is long, and a plate is wide.",
    )

    def derived(self, inputs: Mapping[str, Any]) -> Mapping[str, tuple[str, str]]:
        name, parts = _size(inputs)
        return {"biot": ("1", f"alpha * {name} / ({parts} * conductivity)")}

    def prepare(self, conditions: Conditions, reference: Array, fine: bool) -> Simulator:
        inputs, derived = conditions.inputs, Derived(len(reference))
        name, parts = _size(inputs)
        if not inputs[name]:
            hint = " For a round body, give its shape, as in --set shape=sphere." * (name == "thickness")
            raise InputError(f"setup.{name} is missing: a {inputs['shape']} needs it, as in --set {name}=50mm.{hint}")
        radius, probes = derived.value(lambda whole: whole / parts, inputs[name]), []
        for probe in conditions.probes:
            if isinstance(depth := _depth(probe, inputs), Value):
                _check_depth(depth, name, inputs[name].number(conditions.nominal), conditions.nominal)
                depth = derived.value(lambda own, half: half - np.abs(half - own), depth, radius)
            probes.append(replace(probe, depth=depth))
        own = {
            "shape": inputs["shape"],
            "layers": [layer(radius, **{key: inputs[key] for key in NEEDED})],
            "front": {key: inputs[key] for key in ("alpha", "ambient", "emissivity")} | {"absorptivity": ZERO},
            "initial": inputs["initial"],
        }
        kind = _Delayed if inputs["plunge"] else OnSlab
        return kind(replace(conditions, probes=tuple(probes)), reference, fine, derived, own)


class _Delayed(OnSlab):
    """Solved from the plunge at its reference time, and then shifted. In √t the curves are smooth."""

    def __init__(self, conditions: Conditions, reference: Array, fine: bool, *more: Any) -> None:
        self.times, self.plunge = conditions.axis, conditions.inputs["plunge"]
        self.start = self.plunge.number(reference)
        if self.start >= self.times[-1]:
            raise InputError(f"setup.plunge: {self.start:g} s is after the last reading, at {self.times[-1]:g} s.")
        self.roots = np.linspace(0, np.sqrt(1.3 * (self.times[-1] - self.start)), 400)
        super().__init__(replace(conditions, start=self.start, axis=self.start + self.roots**2), reference, fine, *more)

    def run(self, sets: Array) -> Solution:
        solution = super().run(sets)
        curves = np.full((*solution.curves.shape[:2], len(self.times)), np.nan)
        for row, solved, plunge in zip(curves, solution.curves, self.plunge.numbers(sets), strict=True):
            if np.isfinite(solved).all():
                since = np.sqrt(np.maximum(self.times - plunge, 0))
                row[:] = CubicSpline(self.roots, solved, axis=1, extrapolate=False)(since)
        return replace(solution, curves=curves)

    def fields(self, parameters: Array, times: Array) -> Sequence[Field]:
        shifted = times - self.plunge.number(parameters) + self.start
        return [replace(field, times=times) for field in super().fields(parameters, shifted)]

    def suits(self, parameters: Array) -> bool:
        moved = abs(self.plunge.number(parameters) - self.start)
        return moved < 0.1 * self.roots[-1] ** 2 and super().suits(parameters)


MODEL = Quench()
