"""Newton's law of cooling: τ dT/dt = T_ambient − T, so that T = T_ambient + (T_initial − T_ambient)·exp(−t/τ).

Holds for a body at one temperature whose exchange is in proportion to the difference: a sensor, or a stirred liquid
near the room's temperature. Radiation, free convection and evaporation all make a hot body cool faster at first.
Source: as described in the notes to Wolfgang Christian's "Newton's Law of Cooling Model", which give τ = m·c/(α·A).
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from fitkit import units
from fitkit.arrays import Array
from fitkit.errors import InputError, Notice
from fitkit.logs import Channel, vocabulary
from fitkit.logs.channels.coolings import slowest_approach
from fitkit.models.common.materials import PROPERTIES
from fitkit.models.contract.card import Card, Drawing
from fitkit.models.contract.conditions import Conditions
from fitkit.models.contract.draft import Draft
from fitkit.models.contract.guide import Guide
from fitkit.models.contract.inputs import POSITIVE, Choice, Declaration, MaterialName, Number, temperature
from fitkit.models.contract.model import Model, Output
from fitkit.models.contract.recording import Advice, Recording, duration_text
from fitkit.models.contract.simulator import Simulator, Solution

_SIGNAL = re.compile(r"(?i)signal|adc|count|raw|volt|output|ohm|Ω|^[uv]$")


def _is_temperature(given: Any) -> bool:
    return isinstance(given, str) and units.looks_like_quantity(given) and units.measured(given).si == "K"


def _is_signal(channel: Channel) -> bool:
    """With no unit, it is read as °C unless its name or its values speak against that."""
    if channel.unit:
        return channel.unit.si != "K"
    if vocabulary.TEMPERATURE.search(vocabulary.spaced(channel.name)):
        return False
    low, high = np.nanquantile(channel.values, [0.02, 0.98])
    return bool(_SIGNAL.search(channel.name) or low < -200 or high > 2000 or high - low < 2)


class _Guide(Guide):
    card = Card(
        "A mug, or a sensor's response",
        ("time_constant", "ambient", "initial"),
        Drawing(
            layer="M32 32h28v18q0 6-6 6h-16q-6 0-6-6z",
            lines="M32 25v8M60 25v8h4c10 0 10 15 0 15h-4",
            heat=((40, 22, 40, 6), (52, 22, 52, 6)),
            sensors=((46, 44),),
        ),
    )
    usual_unknowns = ("time_constant", "ambient", "initial")
    fits_initial = True
    usual_part = "the approach to the ambient"
    example = """\
[parameters]  # what to fit
time_constant = { value = "5 min" }
ambient = { value = "20 degC" }  # if it was measured, give it under [setup] instead

[setup]
initial = "85 degC"  # left out, it is fitted
# mass = "300 g"  # with these three, alpha is reported too
# heat_capacity = 4186
# area = "250 cm^2"
"""
    example_for_log = example.replace('initial = "85 degC"  # left out, it is fitted\n', "")
    example_experiment = """\
times = { start = 0, stop = "30 min", step = "10 s" }  # to fit a log: file = "mug.csv"
"""

    def choose(self, draft: Draft) -> None:
        """A column that is no temperature is fitted as it stands, since a linear scale keeps the time constant."""
        channels = draft.observed() or draft.spare("K") or draft.spare("")
        if not channels or not (draft.given.get("signal") or all(map(_is_signal, channels))):
            return
        levels = (draft.given.get(name) for name in ("ambient", "initial", "critical"))
        if not draft.given.get("signal", not any(map(_is_temperature, levels))):
            return
        if not draft.observe:
            moving = max(channels, key=lambda own: np.nanstd(draft.values(own)))
            draft.observe.append({"column": [moving.name]})
        for entry in draft.observe:
            entry["output"] = "signal"
        draft.setup["signal"] = True
        draft.fitted |= {} if "initial" in draft.given else {"initial": 0}
        draft.say(
            f"{draft.observed()[0].name!r} as a signal, and not a temperature", "--column, --unit or --thermocouple"
        )

    def usual_rows(self, setup: Mapping[str, Any], time: Array, readings: Array) -> slice:
        ambient = setup.get("ambient")
        stated = isinstance(ambient, str) and units.looks_like_quantity(ambient) and not setup.get("signal")
        goal = units.measured(ambient, "K").value if stated else None
        return slowest_approach(time, readings, goal) if self.never_leaps(setup) else slice(None)

    def never_leaps(self, setup: Mapping[str, Any]) -> bool:
        return not isinstance(setup.get("ambient"), Mapping)

    def advise(self, recording: Recording) -> Advice:
        """The law's integral, T = T₀ + (∫T_ambient dt − ∫T dt)/τ, is linear in its unknowns."""
        curve = recording.curves[0]
        times, span = curve.times - curve.times[0], float(np.ptp(curve.times))
        starts: dict[str, Any] = {}
        unit = "" if curve.unit == "1" else curve.unit
        if signal := recording.conditions.inputs["signal"]:
            starts = {
                "initial": f"{curve.values[0]:.7g} {unit}".strip(),
                "ambient": f"{curve.values[-1]:.7g} {unit}".strip(),
            }
        if len(times) < 4 or not span:
            return Advice(starts)
        given = recording.conditions.inputs["ambient"]
        fitted = bool(given.links) and not given.over
        gap = (curve.values[-1] if fitted else recording.at("ambient", curve.times)) - curve.values
        columns = [np.ones(len(times)), cumulative_trapezoid(gap, times, initial=0), *[times] * fitted]
        _, rate, *rest = np.linalg.lstsq(np.column_stack(columns), curve.values, rcond=None)[0]
        if rate < 0.02 / span:  # hardly curved, or the wrong way
            return Advice(starts | {"time_constant": 3 * span})
        if fitted:
            goal = curve.values[-1] + rest[0] / rate
            starts["ambient"] = f"{goal:.7g} {unit}".strip() if signal else max(goal, 1.0)
        return Advice(starts | {"time_constant": 1 / rate})

    def review(self, recording: Recording) -> list[Notice]:
        ambient, span = recording.conditions.inputs["ambient"], float(np.ptp(recording.conditions.axis))
        if not ambient.links or span > 0.3 * recording.number("time_constant"):
            return []
        message = (
            f"In its {duration_text(span)} the log hardly curves, so it cannot tell the time constant from the "
            "ambient. Log for longer, or give the ambient, as in --set ambient=20degC."
        )
        return [Notice("short-record", message)]


class Newton(Model):
    name = "newton"
    about = "Anything that cools or warms with one time constant: a mug, or a sensor after a step"
    inputs = {  # noqa: RUF012
        "time_constant": Number("s", "time in which 63 % of the gap closes", POSITIVE, guess=300, example="5 min"),
        "ambient": temperature(
            "temperature that the body tends to", over=("time",), guess="20 degC", example="20 degC"
        ),
        "initial": temperature("temperature at the start; fitted if left out", guess="85 degC", example="85 degC"),
        "mass": Number("kg", "mass of the body, for alpha", POSITIVE, None),
        "material": MaterialName("supplies the heat capacity if that is left out"),
        "heat_capacity": replace(
            PROPERTIES["heat_capacity"], about="its specific heat, for alpha", default=None, over=()
        ),
        "area": Number("m^2", "its surface, for alpha", POSITIVE, None),
        "critical": temperature("report the time at which this is reached", None),
        "signal": Choice((False, True), "whether the readings are a sensor's signal, in any unit or none", False),
    }
    outputs = {  # noqa: RUF012
        "temperature": Output("K", "the body's temperature"),
        "signal": Output("", "a linear sensor's signal, if signal is true"),
    }
    cost = "microseconds"
    guide = _Guide()
    assumptions = ("The body has one temperature, and loses heat in proportion to its excess over the ambient.",)

    def declared(self, given: Mapping[str, Any]) -> Mapping[str, Declaration]:
        if given.get("signal") is not True:
            return self.inputs
        level = Number(
            "", "signal that the sensor tends to", over=("time",), difference=True, arbitrary_zero=True, nuisance=True
        )
        return self.inputs | {
            "ambient": level,
            "initial": replace(level, about="signal at the start", over=()),
            "critical": replace(level, about="signal to reach", over=(), default=None),
        }

    def derived(self, inputs: Mapping[str, Any]) -> Mapping[str, tuple[str, str]]:
        return {"alpha": ("W/(m^2 K)", "mass * heat_capacity / (area * time_constant)")}

    def prepare(self, conditions: Conditions, reference: Array, fine: bool) -> Simulator:
        inputs = conditions.inputs
        if any((probe.output == "signal") != inputs["signal"] for probe in conditions.probes):
            raise InputError('a signal needs both signal = true in the setup and output = "signal" under observe.')
        examples = {"mass": "300 g", "heat_capacity": "4186 J/(kg K)", "area": "250 cm^2"}
        for name in (name for name in examples if not inputs[name] and any(inputs[other] for other in examples)):
            raise InputError(
                f'setup.{name} is missing: alpha needs mass, heat_capacity and area. Give it, as "{examples[name]}".'
            )
        if inputs["critical"] and inputs["ambient"].over:
            raise InputError("setup.critical needs an ambient that is constant. Under one that varies, use cooling.")
        return _Decay(conditions)


class _Decay(Simulator):
    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions

    def run(self, sets: Array) -> Solution:
        inputs, start, events = self.conditions.inputs, self.conditions.start, {}
        tau, initial = (inputs[name].numbers(sets)[:, None] for name in ("time_constant", "initial"))
        ambient = (
            self._followed(sets, tau[:, 0]) if inputs["ambient"].over else inputs["ambient"].numbers(sets)[:, None]
        )
        with np.errstate(all="ignore"):
            gap = initial - ambient[:, :1]
            curves = ambient[:, -len(self.conditions.axis) :] + gap * np.exp((start - self.conditions.axis) / tau)
            if inputs["critical"]:
                wait = tau * np.log(gap / (inputs["critical"].numbers(sets)[:, None] - ambient))
                events["critical"] = start + np.where(wait >= 0, wait, np.nan)[:, 0]
        curves[tau[:, 0] <= 0] = np.nan
        return Solution(curves[:, None].repeat(len(self.conditions.probes), axis=1), events)

    def _followed(self, sets: Array, taus: Array) -> Array:
        """A body that starts at an ambient that varies: at the start, and then at each point."""
        from fitkit.physics.signals.lag import lagged

        wanted, found = np.r_[self.conditions.start, self.conditions.axis], []
        for parameters, tau in zip(sets, taus, strict=True):
            points, values = self.conditions.inputs["ambient"].table(parameters)
            # The lag takes its input as smooth except at a time that is given twice, so each corner is.
            corners = points[(points >= wanted[0]) & (points <= wanted[-1])]
            times = np.union1d(wanted, corners).repeat(2)
            sides = np.nextafter(times, np.tile([-np.inf, np.inf], len(times) // 2))
            followed = lagged(times, np.interp(sides, points, values)[None], np.array([tau]))[0]
            found.append(followed[np.searchsorted(times, wanted)])
        return np.array(found)


MODEL = Newton()
