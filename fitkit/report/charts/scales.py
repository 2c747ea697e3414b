"""An axis's range and its ticks. The page's script finds ticks by the same rule when it zooms."""

import math
from dataclasses import dataclass

import numpy as np

from fitkit.arrays import Array
from fitkit.report.charts.chart import Axis, Chart

_LARGEST = 1e300


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least this."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9))


def number_text(value: float) -> str:
    """
    >>> [number_text(own) for own in (0.1 + 0.2, -0.0, -250000, 2.5e6, 4e-5, 1000000.25)]
    ['0.3', '0', '−250000', '2.5e6', '4e−5', '1000000.25']
    """
    digits, _, power = f"{value:.11e}".partition("e")
    plain, raised = f"{value + 0.0:.12g}", f"{float(digits):.12g}e{int(power)}"
    usual = "e" not in plain and (abs(value) < 1e6 or len(plain) <= len(raised))
    return (plain if usual else raised).replace("-", "−")


@dataclass(frozen=True)
class Scale:
    """An axis that runs from `start` to `end`."""

    axis: Axis
    start: float
    end: float

    def share(self, values: Array) -> Array:
        """How far along these values are, from 0 to 1. What is far off the scale is brought nearer."""
        with np.errstate(all="ignore"):
            start, end, own = (
                np.log10(np.maximum(part, 1 / _LARGEST)) if self.axis.log else part
                for part in (self.start, self.end, values)
            )
            shares = np.asarray((own - start) / (end - start))
        return np.where(np.isinf(values), shares.clip(0, 1), shares.clip(-50, 50))

    def ticks(self, most: float) -> list[tuple[float, str]]:
        """No more than about so many values, with their labels."""
        if self.axis.names is not None:
            return list(enumerate(self.axis.names))
        low, high = sorted((self.start, self.end))
        if self.axis.log and (decades := math.log10(high) - math.log10(low)) > 1:
            factors, stride = (1, 2, 5) if 3 * decades <= most else (1,), math.ceil(decades / most)
            powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1, stride)
            values = [own for power in powers for factor in factors if low <= (own := factor * 10.0**power) <= high]
        else:
            step = round_step((high - low) / most)
            if math.floor(high / step) <= math.ceil(low / step):  # one tick gives no scale
                step = round_step(step / 2.5)
            values = [step * k for k in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
        return [(value, number_text(value)) for value in values]


def scales_of(chart: Chart) -> dict[Axis, Scale]:
    values: dict[Axis, list[Array]] = {}
    for panel in filter(None, chart.panels):
        values.setdefault(panel.x, []).extend(own.x for own in panel.marks if own.scales)
        values.setdefault(panel.y, []).extend(own.y for own in panel.marks if own.scales)
    return {axis: _scale(axis, np.concatenate([[], *own])) for axis, own in values.items()}


def _scale(axis: Axis, values: Array) -> Scale:
    if axis.limits and _LARGEST > abs(axis.limits[1] - axis.limits[0]) > 1e-10 * abs(axis.limits[0]) + 1 / _LARGEST:
        return Scale(axis, float(axis.limits[0]), float(axis.limits[1]))
    values = values[np.abs(values) < _LARGEST]
    values = np.log10(values[values > 0]) if axis.log else values
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    level = high - low <= 1e-10 * abs(low) + 1 / _LARGEST
    room = 0.04 * (max(abs(low), 1e-200) if low else 1.0) if level else 0.04 * (high - low)
    ends = np.array([low - room, high + room])
    return Scale(axis, *(10 ** ends.clip(-300, 300) if axis.log else ends).tolist())
