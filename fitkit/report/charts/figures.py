"""Charts as a matplotlib figure, made without pyplot, so that the user's own figures and backend are left alone."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text

from fitkit.report import fonts
from fitkit.report.charts.chart import Axis, Chart, Mark, short
from fitkit.report.charts.looks import GRID
from fitkit.report.charts.scales import Scale, scales_of
from fitkit.report.charts.thinning import thinned

_MOST_POINTS = 40_000
_PIXELS_AN_INCH, _POINTS_A_PIXEL = 84, 0.8
_STYLE = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "text.parse_math": False,  # users' names may hold $
    "text.usetex": False,
}


class NotebookFigure(Figure):
    """A notebook shows a plain figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def figure_of(charts: Sequence[Chart]) -> Figure:
    """The charts, one below the other."""
    heights = [sum(own.row_heights) + 40 * len(own.row_heights) + 50 + 7 * len(own.legend) for own in charts]
    size = max(own.width for own in charts) / _PIXELS_AN_INCH, sum(heights) / _PIXELS_AN_INCH
    with mpl.rc_context(_STYLE):
        figure = NotebookFigure(figsize=size, layout="constrained")
        parts = figure.subfigures(len(charts), height_ratios=heights) if len(charts) > 1 else [figure]
        for part, chart in zip(parts, charts, strict=True):
            _draw(part, *thinned(chart, _MOST_POINTS))
        if more := [font.family for font in fonts.fallbacks(" ".join(own.words for own in charts))]:
            for text in figure.findobj(Text):
                text.set_fontfamily([*text.get_fontfamily(), fonts.FAMILY, *more])
    return figure


def _draw(figure: Any, chart: Chart, note: str) -> None:
    heights, scales = chart.row_heights, scales_of(chart)
    grid = figure.add_gridspec(len(heights), len(chart.widths), height_ratios=heights, width_ratios=chart.widths)
    first, drawn = dict[Axis, Any](), dict[Mark, Any]()
    for row, column, panel, *labelled in chart.cells():
        axes = figure.add_subplot(grid[row, column], sharex=first.get(panel.x), sharey=first.get(panel.y))
        first |= {panel.x: axes, panel.y: axes}
        drawn |= {own: _artist(axes, own, scales[panel.x], scales[panel.y]) for own in panel.marks}
        axes.set(title=short(panel.title), axisbelow=True)
        axes.grid(color=GRID)
        axes.tick_params(labelbottom=labelled[0], labelleft=labelled[1])
        for side, axis, flag in zip("xy", (panel.x, panel.y), labelled, strict=True):
            own, most = getattr(axes, f"{side}axis"), 120 // len(chart.widths) if side == "x" else heights[row] / 5
            axes.set(**{f"{side}scale": "log"} if axis.log else {})
            axes.set(**{f"{side}lim": (scales[axis].start, scales[axis].end)})
            own.set_label_text(axis.label(int(most)) * flag)
            if axis.names is not None:
                own.set_ticks(range(len(axis.names)), axis.names)
            elif axis.log:  # the usual labels are set as mathematics
                own.set_major_formatter("{x:g}")
                own.set_minor_formatter("{x:g}" if scales[axis].end < 10 * scales[axis].start else "")
    figure.suptitle(f"{chart.title}\n{note}".strip(), x=0.01, ha="left", fontsize=9 if note else 11)
    if legend := chart.legend:
        handles = [tuple(drawn[own] for own in marks) for marks in legend.values()]
        columns = max(chart.width // (7 * max(map(len, legend)) + 60), 1)
        figure.legend(handles, list(legend), loc="outside lower center", ncols=columns, handlelength=3, markerscale=1.5)


def _artist(axes: Any, own: Mark, x_scale: Scale, y_scale: Scale) -> Any:
    x, y = (
        np.where(np.isinf(values), values.clip(min(scale.start, scale.end), max(scale.start, scale.end)), values)
        for values, scale in ((own.x, x_scale), (own.y, y_scale))
    )
    look = own.look
    style = {"color": look.colour, "alpha": look.opacity, "label": own.text or own.name or None, "zorder": 2}
    if own.kind == "tag":
        ring = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": look.colour, "lw": 0.8}
        return axes.annotate(own.text, (x[0], y[0]), ha="center", va="center", fontsize=7.5, bbox=ring)
    if own.kind == "area":
        present = ~np.isnan(x + y)
        codes = np.where(np.r_[False, present][:-1], Path.LINETO, Path.MOVETO)
        return axes.add_artist(PathPatch(Path(np.c_[x, y][present], codes[present]), lw=0, **style))
    if own.kind == "dots":
        hollow = {"mfc": "white", "mew": 0.8} if look.hollow else {"mew": 0}
        return axes.plot(x, y, ls="", marker=look.shape, ms=2.2 * _POINTS_A_PIXEL * look.size, **style, **hollow)[0]
    dashes = (0, [length / look.width for length in look.dashes]) if look.dashes else "-"
    return axes.plot(x, y, ls=dashes, lw=_POINTS_A_PIXEL * look.width, **style)[0]
