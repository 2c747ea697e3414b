"""A chart as SVG, with no plotting library: importing one takes longer than a fit.

Each panel's marks are paths in hundredths of a pixel, as whole steps from point to point. That is short, and fine
enough for the page's script to read the values back from it, so a page holds its numbers once.
"""

import json
import unicodedata
import zlib
from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from fitkit import units
from fitkit.arrays import Array
from fitkit.report.charts.chart import Chart, Mark, Panel, short
from fitkit.report.charts.looks import GRID, INK, Look
from fitkit.report.charts.scales import Scale, scales_of
from fitkit.text import printable

_FINE = 100
#: The pixels that a tick needs along x and along y, and the width of a digit.
_ROOM_X, _ROOM_Y, _DIGIT = 56, 26, 7.7
#: Each shape's outline, for a radius of 10.
_SHAPES = {
    "o": "M-10 0a10 10 0 1 0 20 0a10 10 0 1 0-20 0",
    "^": "M0-14l13 22h-26z",
    "s": "M-9-9h18v18h-18z",
    "X": "M0-5l8-8 5 5-8 8 8 8-5 5-8-8-8 8-5-5 8-8-8-8 5-5z",
    "D": "M0-13l12 13-12 13-12-13z",
    "v": "M0 14l13-22h-26z",
    "P": "M-3-14h6v11h11v6h-11v11h-6v-11h-11v-6h11z",
}


def picture(chart: Chart, name: str) -> str:
    """The panels alone, for a page that sets the title and the legend. No other figure there has this `name`."""
    body, height = _panels(chart, f"m{zlib.crc32(name.encode()):x}", live=True)
    frame = f'viewBox="0 0 {chart.width} {height}" role="img" aria-label="{_plain(chart.title)}"'
    return f'<svg class="chart{" single" * (len(chart.widths) == 1)}" {frame} font-size="12">{body}</svg>'


def file_of(chart: Chart) -> bytes:
    """The whole chart, to stand alone."""
    head, left, top = [_text(8, 17, chart.title, 'font-size="13.5"')], 8.0, 26
    for name, marks in chart.legend.items():
        if left > 8 and left + 34 + _width(name) > chart.width:
            left, top = 8, top + 18
        head.append(f'<g transform="translate({left:.0f} {top})">{_key(marks)}{_text(34, 11, name)}</g>')
        left += 48 + _width(name)
    top += 18 * bool(chart.legend)
    body, height = _panels(chart, "m", live=False)
    size = f'width="{chart.width}" height="{top + height}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {chart.width} {top + height}" font-size="12" '
        f'font-family="DejaVu Sans, Verdana, sans-serif"><rect {size} fill="#fff"/>{"".join(head)}'
        f'<g transform="translate(0 {top})">{body}</g></svg>'
    ).encode()


def key(marks: Sequence[Mark]) -> str:
    """What stands for these marks in a page's legend."""
    return f'<svg width="30" height="14" aria-hidden="true">{_key(marks)}</svg>'


def _key(marks: Sequence[Mark]) -> str:
    parts = []
    for own in marks:
        if own.kind == "dots":
            parts.append(_dot(own.look.faded(1), 0.34, "translate(15 7) "))
        else:
            path = "M2 1h26v12H2z" if own.kind == "area" else "M0 7h30"
            parts.append(f'<path d="{path}" {_paint(own, 1)}/>')
    return "".join(parts)


def _plain(text: str) -> str:
    return escape(printable(text))


def _width(text: str) -> float:
    """In pixels, near enough for any usual font."""
    wide = (unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return sum(12 if two else 8.2 if letter.isupper() else 6.9 for letter, two in zip(text, wide, strict=True))


def _text(x: float, y: float, text: str, more: str = "") -> str:
    return f'<text x="{round(x, 1):g}" y="{round(y, 1):g}"{more and " "}{more}>{_plain(text)}</text>' if text else ""


def _panels(chart: Chart, prefix: str, live: bool) -> tuple[str, int]:
    """The drawing and its height. One column leaves room for the larger letters that a phone gets."""
    scales, heights, cells = scales_of(chart), chart.row_heights, list(chart.cells())
    single = len(chart.widths) == 1
    lefts, overs, unders = [26.0] * len(chart.widths), [8.0] * len(heights), [6.0] * len(heights)
    for row, column, panel, x_labelled, y_labelled in cells:
        labels = [text for _, text in scales[panel.y].ticks(heights[row] / _ROOM_Y)]
        if y_labelled and labels:
            widest = max(map(_width, labels)) if panel.y.names else _DIGIT * max(4 + single, *map(len, labels))
            lefts[column] = max(lefts[column], 12 + widest * (1.2 if single else 1) + 22 * bool(panel.y.name))
        overs[row] = max(overs[row], 8 + 16 * bool(panel.title))
        unders[row] = max(unders[row], (24 + 20 * bool(panel.x.name)) * x_labelled)
    widths = np.array(chart.widths) / sum(chart.widths) * max(chart.width - sum(lefts) - 20, 200)
    xs, ys = np.cumsum(lefts + widths) - widths, np.cumsum(np.add(overs, heights) + unders) - heights - unders
    parts, markers = [], dict[str, int]()
    for row, column, panel, *labelled in cells:
        width, height = round(widths[column]), round(heights[row])
        x, y, data = scales[panel.x], scales[panel.y], ""
        if live:
            facts = [
                _facts(own, list(scales).index(own.axis), flag) for own, flag in zip((x, y), labelled, strict=True)
            ]
            text = escape(json.dumps(facts, ensure_ascii=False, separators=(",", ":")), quote=False)
            data = " data-axes='" + text.replace("'", "&#39;") + "'"
        paths = (_path(own, x, y, (width, height), markers, prefix, live) for own in panel.marks)
        parts += [
            f'<g transform="translate({xs[column]:.0f} {ys[row]:.0f})"{data}>',
            *_frame(panel, x, y, (width, height), labelled, lefts[column]),
            f'<svg width="{width}" height="{height}" viewBox="0 0 {_FINE * width} {_FINE * height}" fill="none" ',
            f'stroke-linejoin="round">{"".join(paths)}</svg></g>',
        ]
    style = 'markerUnits="userSpaceOnUse" overflow="visible"'
    defined = (f'<marker id="{prefix}-{number}" {style}>{shape}</marker>' for shape, number in markers.items())
    return "".join([*defined, *parts]), round(ys[-1] + heights[-1] + unders[-1])


def _facts(scale: Scale, number: int, labelled: bool) -> dict[str, object]:
    """What the page's script needs of an axis."""
    axis = scale.axis
    facts = {"name": short(axis.name), "unit": units.pretty(axis.unit), "log": axis.log, "bare": not labelled}
    names = {} if axis.names is None else {"names": list(axis.names)}
    ends = [float(f"{end:.13g}") for end in (scale.start, scale.end)]
    return {"id": number, "ends": ends, **names} | {name: fact for name, fact in facts.items() if fact}


def _frame(
    panel: Panel, x: Scale, y: Scale, size: tuple[int, int], labelled: Sequence[bool], margin: float
) -> Iterator[str]:
    """The grid, the ticks' labels along x and along y, the two axes, and their names."""
    width, height = size
    room = max(_ROOM_X, 14 + _DIGIT * max((len(text) for _, text in x.ticks(max(width / _ROOM_X, 2))), default=0))
    along, up = (
        [(float(scale.share(np.array(value))), text) for value, text in scale.ticks(max(most, 2))]
        for scale, most in ((x, width / room), (y, height / _ROOM_Y))
    )
    grid = [f"M{width * share:.1f} 0v{height + 4}" for share, _ in along]
    grid += [f"M-4 {height * (1 - share):.1f}h{width + 4}" for share, _ in up]
    yield f'<path d="{"".join(grid)}" stroke="{GRID}"/><g text-anchor="middle">'
    yield from (_text(width * share, height + 18, text) for share, text in along if labelled[0])
    yield '</g><g text-anchor="end">'
    yield from (_text(-7, height * (1 - share) + 4, text) for share, text in up if labelled[1])
    yield f'</g><path d="M0 0v{height}h{width}" fill="none" stroke="{INK}" stroke-width=".8"/>'
    yield _text(0, -7, short(panel.title, max(width // 7, 12)))
    if labelled[0]:
        yield _text(width / 2, height + 38, panel.x.label((width + 20) // 7), 'text-anchor="middle"')
    if labelled[1]:
        turned = 'text-anchor="middle" transform="rotate(-90)"'
        yield _text(-height / 2, 19 - margin, panel.y.label((height + 30) // 7), turned)


def _paint(own: Mark, pixel: int) -> str:
    look = own.look
    opacity = f' opacity="{look.opacity:g}"' * (look.opacity < 1)
    if own.kind == "area":
        return f'fill="{look.colour}"{opacity}'
    dashes = " ".join(f"{pixel * length:g}" for length in look.dashes)
    dashes = dashes and f' stroke-dasharray="{dashes}"'
    return f'stroke="{look.colour}" stroke-width="{pixel * look.width:g}"{dashes}{opacity}'


def _dot(look: Look, scale: float, move: str = "") -> str:
    paint = f'fill="{look.colour}" fill-opacity="{look.opacity:g}"'
    if look.hollow:
        paint = f'fill="#fff" stroke="{look.colour}" stroke-width="4" stroke-opacity="{look.opacity:g}"'
    return f'<path d="{_SHAPES[look.shape]}" transform="{move}scale({scale:.3g})" {paint}/>'


def _tag(own: Mark) -> str:
    ring = f'<circle r="{5 + 2.5 * len(own.text)}" fill="#fff" stroke="{own.look.colour}"/>'
    text = _text(0, 3.6, own.text, f'fill="{INK}" font-size="10" text-anchor="middle"')
    return f'<g transform="scale({_FINE})">{ring}{text}</g>'


def _path(
    own: Mark, x: Scale, y: Scale, size: tuple[int, int], markers: dict[str, int], prefix: str, live: bool
) -> str:
    points = _FINE * np.column_stack([size[0] * x.share(own.x), size[1] * (1 - y.share(own.y))])
    runs = [run[~np.isnan(run).any(axis=1)] for run in np.split(points, np.flatnonzero(np.isnan(points).any(axis=1)))]
    path = ""
    for run in (run for run in runs if len(run)):
        whole = np.rint(_simplified(run) if own.kind == "area" else run).astype(int)
        steps = np.diff(whole, axis=0).ravel().tolist() or [0, 0]
        path += f"M{whole[0, 0]} {whole[0, 1]}l{' '.join(map(str, steps))}".replace(" -", "-")
    if own.kind in ("dots", "tag"):
        shape = _tag(own) if own.kind == "tag" else _dot(own.look, _FINE * own.look.size / 10)
        marker = f"url(#{prefix}-{markers.setdefault(shape, len(markers))})"
        paint = " ".join(f'marker-{place}="{marker}"' for place in ("start", "mid", "end"))
    else:
        paint = _paint(own, _FINE)
    told = f' data-{own.kind}="{_plain(own.text)}"' * bool(live and own.text and own.kind != "tag")
    return f'<path d="{path}" {paint}{told}/>' if path else ""


def _simplified(points: Array) -> Array:
    """An outline without the points that lie within a twentieth of a pixel of the way between their neighbours."""
    for turn in range(8):
        middle = np.arange(1 + turn % 2, len(points) - 1, 2)
        way, offset = points[middle + 1] - points[middle - 1], points[middle] - points[middle - 1]
        share = ((way * offset).sum(axis=1) / np.maximum((way**2).sum(axis=1), 1e-9)).clip(0, 1)
        points = np.delete(points, middle[np.hypot(*(offset - share[:, None] * way).T) < _FINE / 20], axis=0)
    return points
