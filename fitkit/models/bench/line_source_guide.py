"""How the line source meets its log: the fluid's columns, the heating's span, and the readings that are scored.

The slope method: k = q/(4π·slope of T over ln t), and R from the line's level. It gives the start and the hand value.

Holds from 5 r²/a on by custom, which leaves k about 10 % low on a measured sandbox. So scoring starts at 20 r²/a.
Source: the slope method is Gehlin's (2002), as coded in pyTRT. The rule of 5 r²/a is Eskilson's (1987), as quoted in
the notes ("Fagmodell") of a Norwegian program that sizes boreholes. The later cut-off is fitkit's own.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from fitkit.arrays import Array
from fitkit.errors import InputError, Notice, listing
from fitkit.logs import Channel, vocabulary
from fitkit.models.contract.card import Card, Drawing
from fitkit.models.contract.conditions import Conditions
from fitkit.models.contract.draft import Draft
from fitkit.models.contract.guide import Guide
from fitkit.models.contract.recording import Advice, Recording, duration_text
from fitkit.results.estimates import ByHand

#: In units of r²/a: where scoring starts if that leaves half the test, and the earliest that it may.
SETTLED, EARLIEST = 20.0, 5.0
#: In the same units: for how long readings are not scored after a large step in the power.
AFTER_A_STEP = 15.0


class LineSourceGuide(Guide):
    card = Card(
        "A borehole or needle probe",
        ("length", "radius", "power", "ground", "volumetric_heat_capacity", "conductivity", "resistance"),
        Drawing(
            body="M10 18h76v42h-76z",
            layer="M40 18h16v38h-16z",
            lines="M44 8v40a4 4 0 0 0 8 0v-40",
            heat=((36, 38, 18, 38), (60, 38, 78, 38)),
            sensors=((44, 9), (52, 9)),
        ),
        {"ground": "Ground temperature", "resistance": "Borehole resistance"},
    )
    usual_unknowns = ("conductivity", "resistance")
    usual_length = "72h"
    usual_trade_off = usual_unknowns
    first_readings = {"ground": "K"}  # noqa: RUF012
    leaps_at_start = True
    usual_part = "the heating"
    example = """\
[parameters]  # what to fit
conductivity = { value = 2 }
resistance = { value = 0.1 }  # m K/W, from the fluid to the borehole's wall

[setup]
length = "100 m"
radius = "75 mm"
power = "5 kW"  # or { column = "Power" }; the heating starts at time 0 of the log
ground = "12 degC"  # before the test; left out, the first reading
volumetric_heat_capacity = "2.2 ± 0.6 MJ/(m^3 K)"
"""
    example_for_log = example.replace('ground = "12 degC"', '# ground = "12 degC"')
    example_experiment = """\
times = { start = "10 min", stop = "72 h", step = "10 min" }  # to fit a log: file = "test.csv"
observe = [{ name = "fluid" }]  # with a log, the mean of two: column = ["Inlet", "Outlet"]
"""

    def choose(self, draft: Draft) -> None:
        powers = [own for own in draft.spare("W") if _is_power(own)]
        if "power" not in draft.given and len(powers) == 1:
            draft.take("power", powers[0])
        if not (fluid := _fluid(draft)):
            return
        if len(fluid) == 2:
            draft.observe[:] = [{"name": "fluid", "column": [own.name for own in fluid]}]
            draft.say(f"the mean of {listing(repr(own.name) for own in fluid)} as the fluid's temperature", "--column")
        mean = np.mean([draft.values(own) for own in fluid], axis=0)
        if isinstance(power := draft.given.get("power"), str | int | float) and (start := _rest(draft.times, mean)):
            draft.setup["power"] = {"time": [start, start * (1 + 1e-6)], "value": [0, power]}
            draft.say(f"the heating to start with the first rise, at {duration_text(start)}", "--set power.column=NAME")

    def usual_rows(self, setup: Mapping[str, Any], time: Array, readings: Array) -> slice:
        """Unless the power is logged or tabled to its end, the recovery after the heating is left out."""
        power = setup.get("power")
        if isinstance(power, Mapping) and ("column" in power or len(power.get("time", ())) > 2):
            return slice(None)
        rise = np.abs(median_filter(readings, 5, mode="nearest") - readings[0])
        return slice(int(rise.argmax()) + 1) if rise[-1] < 0.8 * rise.max() else slice(None)

    def screen(self, recording: Recording) -> Advice:
        curve, conditions = recording.curves[0], recording.conditions
        require_radius(conditions)
        start, end = _heating(recording)
        if not (found := _late_slope(recording)):
            raise InputError(
                f"{curve.name} does not follow the power: it must keep rising while the heater is on, from time 0 of "
                "the log. Check the column. If heat is drawn, the power is negative, as with --set power.gain=-1."
            )
        scale, lasts = _scale(recording, found[0]), end - start
        if "ground" in recording.assumed and curve.times[0] - start > 0.02 * scale:
            raise InputError(
                f"setup.ground is missing, and the first reading is {duration_text(curve.times[0] - start)} into the "
                "heating. Give the temperature before the test, as in --set ground=12degC."
            )
        wait = min(SETTLED * scale, max(lasts / 2, EARLIEST * scale))
        if recording.warm_up is not None:
            return Advice()
        advice = _after_steps(recording, start + wait, scale)
        if conditions.start >= start + wait:
            return advice
        if wait > 0.8 * lasts:
            raise InputError(
                f"the test is too short for the line source. It heats for {duration_text(lasts)}, but readings follow "
                f"the ground only from {duration_text(EARLIEST * scale)} on (5 r²/a), and well from "
                f"{duration_text(SETTLED * scale)}. Heat for longer, or check the radius, the length and the power."
            )
        message = (
            f"Readings were scored from {duration_text(wait)} into the heating, which is {wait / scale:.2g} r²/a. "
            "Earlier ones follow the heat capacity of the borehole or probe itself. Override that with --warm-up "
            "(warm_up in a study)."
        )
        notices = (Notice("chosen-warm-up", message), *advice.notices)
        return replace(advice, warm_up=start + wait - conditions.start, notices=notices)

    def advise(self, recording: Recording) -> Advice:
        found = _late_slope(recording)
        return Advice({"conductivity": found[0], "resistance": found[1]}) if found else Advice()

    def review(self, recording: Recording) -> list[Notice]:
        scale = _scale(recording, recording.number("conductivity"))
        waited = max(_scored_from(recording) - _heating(recording)[0], 0) / scale
        message = (
            f"Scoring starts at {waited:.2g} r²/a, and the line source holds well only from {SETTLED:g}. The "
            "borehole's own heat capacity then makes the conductivity too low, by about 10 % at 5 r²/a. A test of "
            f"{duration_text(2 * SETTLED * scale)} would avoid that."
        )
        return [Notice("short-record", message)] if waited < 0.75 * SETTLED else []

    def by_hand(self, recording: Recording) -> list[ByHand]:
        """The slope means nothing after a cut or a step in the power, or under one that drifts."""
        found, (start, end) = _slope(recording, _scored_from(recording)), _heating(recording)
        if not found or (_steps(recording) < end).any() or _drifts(recording, start, end):
            return []
        return [ByHand("conductivity", found[0], "W/(m K)", "the slope over ln t, at the mean power")]


def require_radius(conditions: Conditions) -> None:
    if bool(conditions.inputs["radius"]) == bool(conditions.inputs["diameter"]):
        raise InputError(
            "setup: give the radius of the borehole or needle, as in --set radius=75mm, or else its diameter."
        )


def _is_power(channel: Channel) -> bool:
    return channel.unit.si == "W" if channel.unit else bool(vocabulary.POWER.search(vocabulary.spaced(channel.name)))


def _fluid(draft: Draft) -> list[Channel]:
    """The inlet and the outlet, or the only temperature; none if that is not plain."""
    found = draft.observed()
    if not found:
        found = [own for own in draft.spare("K") if not (own.difference or vocabulary.is_aside(own.name))]
        found = [own for own in found if not vocabulary.NOT_TEMPERATURE.search(vocabulary.spaced(own.name))]
        ends = [own for own in found if vocabulary.PIPE_END.search(vocabulary.spaced(own.name))]
        found = ends if len(ends) == 2 else [own for own in found if not _is_power(own)]
    return found if len(found) <= 2 else []


def _rest(times: Array, readings: Array) -> float:
    """Until when the readings stay level; zero if they rise at once."""
    times, readings = times[~np.isnan(readings)], readings[~np.isnan(readings)]
    rise = np.abs(readings - readings[:1])
    last = int(np.argmax(rise > 0.03 * rise.max(initial=0))) - 1 if rise.size else 0
    return float(times[last]) if last >= 3 and times[0] <= 0 and times[last] > 0.01 * times[-1] else 0.0


def _heating(recording: Recording) -> tuple[float, float]:
    """The first and the last time at which the heater is at a quarter of its usual power or more."""
    power, times = recording.conditions.inputs["power"], recording.curves[0].times
    earlier = power.earlier[1] * (recording.parameters[power.links[0][1]] if power.scales else 1)
    watts = np.abs(np.r_[earlier, recording.at("power", times)])
    times = np.r_[power.earlier[0], times]
    on = np.flatnonzero(watts >= 0.25 * np.quantile(watts, 0.95))
    return max(float(times[on[0] - 1]), 0.0) if on[0] else 0.0, float(times[on[-1]])


def _scored_from(recording: Recording) -> float:
    return recording.conditions.start + (recording.warm_up or 0)


def _scale(recording: Recording, conductivity: float) -> float:
    """r²/a."""
    radius = recording.number("radius") if recording.conditions.inputs["radius"] else recording.number("diameter") / 2
    return radius**2 * recording.number("volumetric_heat_capacity") / conductivity


def _slope(recording: Recording, since: float, until: float = np.inf) -> tuple[float, float] | None:
    """The conductivity and the resistance from the straight line over ln t, at the mean power."""
    curve, (start, end) = recording.curves[0], _heating(recording)
    rows = (curve.times >= since) & (curve.times > start) & (curve.times <= min(end, until))
    if rows.sum() < 3 or not np.ptp(times := curve.times[rows]):
        return None
    slope, level = np.polyfit(np.log(times - start), curve.values[rows], 1)
    power = recording.at("power", times).mean() / recording.number("length")
    if slope * power <= 0:
        return None
    conductivity = power / (4 * np.pi * slope)
    ground = recording.number("ground") + slope * (np.log(4 / _scale(recording, conductivity)) - np.euler_gamma)
    return conductivity, (level - ground) / power


def _steps(recording: Recording) -> Array:
    """The last rows before the power moves by a quarter of its usual size, once the heating has started."""
    times = recording.curves[0].times
    times = times[times > _heating(recording)[0]][2:]
    if len(times) < 2:
        return times[:0]
    power = median_filter(recording.at("power", times), len(times) // 200 * 2 + 3, mode="nearest")
    return times[:-1][np.abs(np.diff(power)) > 0.25 * np.quantile(np.abs(power), 0.95)]


def _after_steps(recording: Recording, since: float, scale: float) -> Advice:
    """A large step in the power is a new start, after which the borehole's own heat capacity matters again."""
    times, steps, wait = recording.curves[0].times, _steps(recording), AFTER_A_STEP * scale
    times, steps = times[times >= since], steps[steps + wait > since]
    if not (times.size and steps.size):
        return Advice()
    first, last = float(steps[0]), float(min(steps[-1] + wait, times[-1]))
    if np.mean((times < first) | (times > last)) < 0.2:
        return Advice()
    message = (
        f"The power is cut or stepped, so the readings from {duration_text(first)} to {duration_text(last)} were not "
        "scored. If you give --warm-up (warm_up in a study), all readings after it are."
    )
    return Advice(unscored=(first, last), notices=(Notice("chosen-window", message),))


def _late_slope(recording: Recording) -> tuple[float, float] | None:
    """From the later half of the heating, or of its first part if the power is cut or stepped after that."""
    (start, end), steps = _heating(recording), _steps(recording)
    until = steps[steps > start + (end - start) / 5].min(initial=end)
    if _drifts(recording, start, until):
        return _superposed(recording, start, until)
    return _slope(recording, (start + until) / 2, until)


def _drifts(recording: Recording, start: float, end: float) -> bool:
    """Whether the power has a trend, which tilts the line over ln t many times as much."""
    early, _, late = recording.at("power", np.linspace(start, end, 302)[1:-1]).reshape(3, -1).mean(axis=1)
    return bool(abs(late - early) > 0.03 * abs(early))


def _superposed(recording: Recording, start: float, end: float) -> tuple[float, float] | None:
    """The slope method with Σ Δqᵢ·ln(t − tᵢ) in place of q·ln t, on the means of 60 equal spans."""
    curve, times = recording.curves[0], np.linspace(start, end, 1202)[1:-1].reshape(60, -1)
    power = recording.at("power", times).mean(axis=1) / recording.number("length")
    rise = np.interp(times, curve.times, curve.values).mean(axis=1) - recording.number("ground")
    sums = np.convolve(np.diff(power, prepend=0), np.log((np.arange(60) + 0.5) * (end - start) / 60))[:60]
    late = times[:, 0] >= max((start + end) / 2, curve.times[0])
    slope, level = np.linalg.lstsq(np.c_[sums, power][late], rise[late], rcond=None)[0]
    if slope <= 0:
        return None
    conductivity = 1 / (4 * np.pi * slope)
    return conductivity, level - slope * (np.log(4 / _scale(recording, conductivity)) - np.euler_gamma)
