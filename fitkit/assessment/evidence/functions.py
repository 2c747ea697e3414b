"""Unknown curves as they are reported, and the bands that they give the model's outputs.

Each band is the delta method's, with the covariance's root R: an output f has the deviation ‖∇f·R‖. Where R has more
columns than are worth a solve each, it is projected on random directions, which gives that deviation to about 10 %.

Holds at each point, and while f is nearly linear over the band. Source: see `assessment.evidence.bands`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.integrate import trapezoid

from fitkit.arrays import Array, Indices
from fitkit.inference.functions.linearising import Knots
from fitkit.inference.functions.placing import users_of
from fitkit.inference.functions.searching import Found
from fitkit.inference.functions.spreading import Spread
from fitkit.inference.uncertainty.covariance import NORMAL
from fitkit.results.functions import Function
from fitkit.units.dimensions import combined, label_of, powers_of

MOST_DIRECTIONS = 48
#: The share of a standard deviation by which the parameters are moved, to find an output's tangent.
_NEAR = 0.05
#: On a log scale, a band reaches no further than this, which keeps it finite.
_FARTHEST = 20.0


class Outcomes:
    """Anything that depends on the parameters, with its uncertainty."""

    def __init__(self, found: Found, spread: Spread) -> None:
        self.found, self.spread, self.model = found, spread, found.model
        self.parameters = parameters = found.model.problem.parameters
        self.centre = self.model.sets_of(spread.point[None])[0]
        self.places = np.r_[
            parameters.free_positions, [parameters.position[own.name] for own in parameters.held]
        ].astype(int)

    def moved(self, moves: Array) -> Array:
        """The parameter sets for rows of moves, each with an entry for each row of the root."""
        count = len(self.spread.point)
        free = np.where(self.model.log, np.clip(moves[:, :count], -_FARTHEST, _FARTHEST), moves[:, :count])
        sets = self.model.sets_of(np.clip(self.spread.point + free, self.model.low, self.model.high))
        sets[:, self.places[count:]] += moves[:, count:]
        return self.parameters.derive(sets)

    def deviations(self, function: Callable[[Array], Array], directions: Array | None = None) -> Array:
        """How each value of a function of parameter sets moves along each direction; by default the root's."""
        root = self.spread.root if directions is None else directions
        if directions is None and root.shape[1] > 2 * MOST_DIRECTIONS:
            signs = np.random.default_rng(0).choice([-1.0, 1.0], (root.shape[1], MOST_DIRECTIONS))
            root = root @ signs / np.sqrt(MOST_DIRECTIONS)
        values = function(self.moved(_NEAR * np.r_[np.zeros((1, len(root))), root.T]))
        return np.nan_to_num(values[1:] - values[0]).T / _NEAR

    def of_parameters(self, rows: Indices) -> Array:
        """A root for all the parameters in SI, from these rows of the spread's alone."""
        directions = np.zeros((len(self.spread.root), len(rows)))
        directions[rows] = np.linalg.qr(self.spread.root[rows].T)[1].T
        return self.deviations(lambda sets: sets, directions)

    def name_of(self, curve: Knots, name: str = "") -> str:
        """Its input's path or this `name`, with its experiment if others have a curve of their own there."""
        several = sum(own.unknown.path == curve.unknown.path for own in self.model.curves) > 1
        return (name or curve.unknown.path) + f" in {curve.unknown.owner}" * (several and bool(curve.unknown.owner))

    def functions(self) -> dict[str, Function]:
        found = {}
        for curve in self.model.curves:
            found[self.name_of(curve)] = self._function(curve)
            found |= {self.name_of(curve, name): more for name, more in self._more(curve).items()}
        return found

    def _function(self, curve: Knots) -> Function:
        model, span, members = self.model, curve.span, self.parameters.free[curve.span]
        point, root = self.spread.point[span], self.spread.root[span]
        half = NORMAL * np.linalg.norm(root, axis=1)
        low, high = np.clip([point - half, point + half], model.low[span], model.high[span])
        value = self.centre[self.places[span]]
        if members[0].log:
            (low, high), root = (
                np.exp(np.clip([low, high], point - _FARTHEST, point + _FARTHEST)),
                value[:, None] * root,
            )
        knots = tuple(own.name for own in members) if curve.unknown.over == "temperature" else ()
        found = self._described(curve, members[0].unit, value, low, high, root)
        return replace(found, knots=knots, shown_in=members[0].shown_in)

    def _more(self, curve: Knots) -> dict[str, Function]:
        """What the model works out from a curve, such as an adiabatic temperature from a flux."""
        experiment, found = users_of(self.model.problem, curve.unknown)[0], {}
        rules = experiment.model.derived_curves(experiment.conditions.inputs, curve.unknown.path)
        for name, (unit, rule) in rules.items():
            value, root = rule(curve.points, self.centre[None])[0], self.deviations(partial(rule, curve.points))
            half = NORMAL * np.linalg.norm(root, axis=1)
            found[name] = self._described(curve, unit, value, value - half, value + half, root)
        return found

    def _described(self, curve: Knots, unit: str, value: Array, low: Array, high: Array, root: Array) -> Function:
        first, last = self.spread.known[curve]
        points, part = curve.points, slice(first, last + 1)
        integral = float(trapezoid(value[part], points[part]))
        half = NORMAL * float(np.linalg.norm(trapezoid(root[part], points[part], axis=0)))
        across = "s" if curve.unknown.over == "time" else "K"
        return Function(
            curve.unknown.over,
            unit,
            axis=tuple(points.tolist()),
            value=tuple(value.tolist()),
            low=tuple(np.minimum(low, value).tolist()),
            high=tuple(np.maximum(high, value).tolist()),
            known=(float(points[first]), float(points[last])),
            resolution=float(np.median(np.diff(points)) * max((last - first) / max(self.found.freedom(curve), 1), 1)),
            integral=integral,
            integral_interval=(integral - half, integral + half),
            integral_unit=unit and label_of(combined((powers_of(unit), 1), (powers_of(across), 1))),
        )
