"""A plot as plain data: panels in a grid, each with two axes and some marks. Numbers are in the units shown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from fitkit import units
from fitkit.arrays import Array
from fitkit.report.charts.looks import Look
from fitkit.text import printable

#: Beyond this many curves, shapes and dashes are hard to tell apart, so each curve has a number too.
MOST_UNNUMBERED = 4
#: So many dots run together, and their shapes are lost.
DENSE = 200
#: The two edges of a panel.
WHOLE = (-np.inf, np.inf)


def short(text: str, most: int = 48) -> str:
    """A user's name, fit for a plot. A long one loses its middle, since names differ most at their ends.

    >>> short("thermocouple at the back, 12", 16)
    'thermoco…ack, 12'
    """
    text = " ".join(printable(text).split())
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def distinct(names: Sequence[str]) -> list[str]:
    """Short names, of which no two are the same, since marks of one name are one curve."""
    cut = [short(name) for name in names]
    return [f"{name} #{place}" if cut.count(name) > 1 else name for place, name in enumerate(cut, 1)]


@dataclass(frozen=True, eq=False)
class Axis:
    """Panels that are given the same axis share its range. `limits` may run downwards; None fits it to the marks.

    With `names`, the places 0, 1, 2… have those in place of numbers.
    """

    name: str = ""
    unit: str = ""
    limits: tuple[float, float] | None = None
    log: bool = False
    names: Sequence[str] | None = None

    @classmethod
    def of_rows(cls, names: Sequence[str]) -> "Axis":
        """A row for each name, from the top down."""
        return cls(limits=(len(names) - 0.5, -0.5), names=[short(name, 26) for name in names])

    def label(self, most: int = 60) -> str:
        unit = units.pretty(self.unit)
        return f"{short(self.name, max(most - len(unit) - 3, 10))} ({unit})" if unit else short(self.name, most)


@dataclass(frozen=True, eq=False)
class Mark:
    """A `line` or `dots` are a curve, and are thinned if it is long. `strokes` are lines and an `area` is outlines,
    both parted by NaN; an infinite value stands for the edge of the panel. A `tag` shows its `text` at one point.
    """

    kind: Literal["line", "dots", "strokes", "area", "tag"]
    x: Array
    y: Array
    look: Look
    #: In the legend, where marks of one name share an entry.
    name: str = ""
    #: What it is called under the pointer. A mark that has no text shows no values.
    text: str = ""
    #: Whether the axes make room for it.
    scales: bool = True


def mark(kind: Any, x: Any, y: Any, look: Look, name: str = "", text: str = "", scales: bool = True) -> Mark:
    """From any numbers or lists of them. A curve loses the points that have no value."""
    x, y = (np.ravel(own) for own in np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float)))
    if kind in ("line", "dots") and not (present := np.isfinite(x) & np.isfinite(y)).all():
        x, y = x[present], y[present]
    return Mark(kind, x, y, look, name, text, scales)


def _parted(*corners: Any) -> Array:
    return np.column_stack(np.broadcast_arrays(*corners, np.nan))


def segments(x0: Any, x1: Any, y0: Any, y1: Any, look: Look, name: str = "") -> Mark:
    x0, x1, y0, y1 = np.broadcast_arrays(x0, x1, y0, y1)
    return mark("strokes", _parted(x0, x1), _parted(y0, y1), look, name)


def boxes(xs: Any, ys: Any, look: Look, name: str = "") -> Mark:
    """Between the two `xs` and the two `ys`, each of which is a number or has one for each box."""
    x0, x1, y0, y1 = np.broadcast_arrays(*xs, *ys)
    return mark("area", _parted(x0, x1, x1, x0), _parted(y0, y0, y1, y1), look, name)


def across(y: Any, look: Look, name: str = "") -> Mark:
    return segments(-np.inf, np.inf, y, y, look, name)


def upright(x: Any, look: Look, name: str = "") -> Mark:
    return segments(x, x, -np.inf, np.inf, look, name)


def numbered(marks: Sequence[Mark], names: Sequence[str] | None = None) -> list[Mark]:
    """These marks and, if they name many curves or dense ones, a number on each curve and before its name.

    `names` are the curves of the whole chart, where this panel has only some of them.
    """
    curves = {own.name: own for own in marks if own.name and own.kind in ("line", "dots") and own.x.size}
    places = {name: place for place, name in enumerate(curves if names is None else names) if name in curves}
    dense = any(own.kind == "dots" and own.x.size >= DENSE for own in marks)
    if len(curves if names is None else names) <= (1 if dense else MOST_UNNUMBERED):
        return list(marks)
    tags = []
    for turn, (name, place) in enumerate(places.items()):
        own = curves[name]
        row = np.abs(own.x - own.x.min() - np.ptp(own.x) * (0.15 + 0.8 * (turn + 0.5) / len(places))).argmin()
        tags.append(mark("tag", own.x[row], own.y[row], own.look, text=str(place + 1)))
    named = (replace(own, name=f"({places[own.name] + 1}) {own.name}") if own.name in places else own for own in marks)
    return [*named, *tags]


@dataclass(frozen=True)
class Panel:
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    title: str = ""


@dataclass(frozen=True)
class Chart:
    """`panels` fill the rows from the left, and None leaves a gap.

    `heights` are those of the rows in pixels; the last serves the rest. `widths` has each column's share.
    """

    title: str
    panels: Sequence[Panel | None]
    heights: Sequence[float] = (260,)
    widths: Sequence[float] = (1,)

    @property
    def row_heights(self) -> list[float]:
        rows = -(-len(self.panels) // len(self.widths))
        return [self.heights[min(row, len(self.heights) - 1)] for row in range(rows)]

    @property
    def width(self) -> int:
        return 600 if len(self.widths) < 3 else 840

    @property
    def marks(self) -> list[Mark]:
        return [own for panel in self.panels if panel for own in panel.marks]

    @property
    def legend(self) -> dict[str, list[Mark]]:
        """For each name, a mark of each kind that has it."""
        entries: dict[str, dict[str, Mark]] = {}
        for own in self.marks:
            if own.name:
                entries.setdefault(own.name, {}).setdefault(own.kind, own)
        return {name: list(kinds.values()) for name, kinds in entries.items()}

    @property
    def words(self) -> str:
        """All of its text."""
        axes = [axis for panel in self.panels if panel for axis in (panel.x, panel.y)]
        titles = [self.title, *(panel.title for panel in self.panels if panel), *self.legend]
        return " ".join([*titles, *(text for axis in axes for text in (axis.label(), *(axis.names or ())))])

    def cells(self) -> Iterator[tuple[int, int, Panel, bool, bool]]:
        """Each panel after its row and column, and then whether its x and its y are labelled: a shared one is once."""
        columns = len(self.widths)
        for place, panel in enumerate(self.panels):
            if panel:
                row, column = divmod(place, columns)
                below = self.panels[place + columns] if place + columns < len(self.panels) else None
                left = self.panels[place - 1] if column else None
                yield row, column, panel, not (below and below.x is panel.x), not (left and left.y is panel.y)


def in_grid(title: str, panels: Sequence[Panel], most_across: int, height: float) -> Chart:
    return Chart(title, panels, (height,), (1,) * min(len(panels), most_across))
