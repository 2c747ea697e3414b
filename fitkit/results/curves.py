"""A run's curves: what each is, and its numbers."""

from dataclasses import dataclass

from fitkit.arrays import Array


@dataclass(frozen=True)
class CurveLabel:
    """What a stored curve is. `unit` is SI, and `shown_in` is the unit of the log."""

    experiment: str
    name: str
    role: str
    unit: str
    shown_in: str
    axis: str
    axis_unit: str
    points: int
    output: str = ""
    #: The unit of the log's axis, if it states one.
    axis_shown_in: str = ""


@dataclass(frozen=True, eq=False)
class Trace:
    """A curve's numbers in SI. `outside` is a sample of the readings beyond the window, as (axis, readings).

    `band` holds the lower and upper 95 % limits of the model, and `reading_band` those of a reading.
    """

    axis: Array
    model: Array
    measured: Array | None = None
    outside: tuple[Array, Array] | None = None
    band: Array | None = None
    reading_band: Array | None = None
    #: The temperature at each point, where it is imposed.
    temperature: Array | None = None
    #: Where each point starts a slice: the slices' ends, and the model's profile at their starts and at their ends.
    slices: Array | None = None
