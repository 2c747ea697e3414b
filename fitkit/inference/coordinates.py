"""The coordinates that the optimiser works in, and derivatives by them."""

from collections.abc import Callable, Sequence

import numpy as np

from fitkit.arrays import Array
from fitkit.study.parameters import Parameter

#: The best relative step for central differences of a function that is exact to rounding.
STEP = 6e-6
#: The slopes on the two sides of a point differ by this share only if the function jumps or bends there.
_JUMP = 0.02
_MOST_VALUES = 20_000_000  # held at once while differencing


class Coordinates:
    """Each free parameter as a number near 1, so that its SI magnitude cannot stall the optimiser.

    A linear parameter is 1 + (value − origin)/scale, and one on a log scale is 1 + ln(value/origin).
    """

    def __init__(self, parameters: Sequence[Parameter], origin: Array) -> None:
        self.origin = origin
        self.log = np.array([parameter.log for parameter in parameters], dtype=bool)
        self.low = np.array([parameter.low for parameter in parameters])
        self.high = np.array([parameter.high for parameter in parameters])
        typical = np.array([_typical(parameter) for parameter in parameters])
        # A value that has come to rest near zero says nothing of the parameter's size.
        self.scale = np.maximum(np.abs(origin), 1e-2 * typical)
        self.scale[origin == 0] = typical[origin == 0]

    def inward(self, values: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return 1 + np.where(self.log, np.log(values / self.origin), (values - self.origin) / self.scale)

    def outward(self, points: Array) -> Array:
        with np.errstate(over="ignore"):
            grown = self.origin * np.exp(np.where(self.log, points - 1, 0))
        return np.clip(np.where(self.log, grown, self.origin + (points - 1) * self.scale), self.low, self.high)

    def slope(self, values: Array) -> Array:
        """The change in each value for a unit change in its coordinate."""
        return np.where(self.log, values, self.scale)

    def jacobian(self, function: Callable[[Array], Array], values: Array, step: float = STEP) -> Array:
        """Derivatives of a batched function by the values themselves, to second order.

        The step has a floor, so it does not vanish at zero. Beside a bound, or where the function
        fails on one side, both points are taken on the other. A column that cannot be had is NaN.
        """
        size = step * np.where(self.log, values, np.maximum(np.abs(values), 0.1 * self.scale))
        size = np.minimum(size, 0.25 * (self.high - self.low))
        centre = function(values[None])[0]
        derivatives = np.full((len(values), len(centre)), np.nan)
        jumps = np.zeros(len(values), bool)
        chunk = max(1, _MOST_VALUES // (2 * max(len(centre), 1)))
        for near, far in ((1, -1), (1, 2), (-1, -2)):
            ends = values + np.array([[near], [far]]) * size
            wanted = np.isnan(derivatives).all(axis=1) & ((ends >= self.low) & (ends <= self.high)).all(axis=0)
            for first in range(0, wanted.sum(), chunk):
                moved = np.flatnonzero(wanted)[first : first + chunk]
                sets = np.tile(values, (2, len(moved), 1))
                sets[:, np.arange(len(moved)), moved] = ends[:, moved]
                rises = function(sets.reshape(-1, len(values))).reshape(2, len(moved), -1) - centre
                a, b = (ends[:, moved] - values[moved])[:, :, None]
                derivatives[moved] = (rises[0] * (b / a) - rises[1] * (a / b)) / (b - a)
                gaps = np.linalg.norm(rises[0] / a - rises[1] / b, axis=1)
                jumps[moved] = gaps > _JUMP * np.linalg.norm(derivatives[moved], axis=1)
        for i in np.flatnonzero(jumps) if step == STEP else ():
            derivatives[i] = self._past_a_jump(function, values, int(i), size[i], derivatives[i])
        return derivatives.T

    def _past_a_jump(
        self, function: Callable[[Array], Array], values: Array, i: int, size: float, usual: Array
    ) -> Array:
        """The median slope of four neighbouring steps.

        Where a solver takes one more iteration, its result jumps by a trifle. Over a small step that looks like a
        strong effect, which would make the parameter's interval far too narrow.
        """
        sets = np.tile(values, (5, 1))
        sets[:, i] = np.clip(values[i], self.low[i] + 2 * size, self.high[i] - 2 * size) + size * np.arange(-2, 3)
        slopes = np.diff(function(np.clip(sets, self.low, self.high)), axis=0) / size
        return np.median(slopes, axis=0) if np.isfinite(slopes).all() else usual

    def steady_step(self, function: Callable[[Array], Array], values: Array) -> float:
        """The smallest step at which derivatives hold still, for a function that may be rough.

        A user's function may work in single precision or hold an adaptive solver.
        """
        doubts = {}
        for step in (STEP, 1e-4, 1e-3, 1e-2, 3e-2):
            first, second = (np.nan_to_num(self.jacobian(function, values, s)) for s in (step, 2.3 * step))
            sizes = np.linalg.norm(second * self.slope(values), axis=0)
            change = np.linalg.norm((first - second) * self.slope(values), axis=0)
            doubts[step] = float(np.max(change / np.maximum(sizes, 1e-4 * sizes.max() + 1e-300)))
            doubts[step] += 10 * int(np.sum(sizes == 0))  # rounded output does not move at all under a small step
            if doubts[step] < 1e-4:
                break
        return min(doubts, key=lambda step: doubts[step])


def _typical(parameter: Parameter) -> float:
    width = parameter.high - parameter.low
    return abs(parameter.value) or parameter.sd or (0.1 * width if np.isfinite(width) else 1.0)
