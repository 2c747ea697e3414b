"""The posterior's corner plot, and the walkers' traces."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from fitkit.arrays import Array
from fitkit.report.charts.chart import Axis, Chart, Mark, Panel, in_grid, mark, upright
from fitkit.report.charts.looks import DASHED_RULE, look
from fitkit.report.charts.maps import above
from fitkit.report.charts.thinning import band, sample
from fitkit.report.document import Figure
from fitkit.report.sections.tables import shown_unit
from fitkit.results.analyses import Chain, Sampling
from fitkit.results.run import Run
from fitkit.units import Unit

MOST_IN_A_CORNER, _BINS = 7, 28


def chain_figures(run: Run, sampling: Sampling, chain: Chain) -> Iterator[Figure]:
    integrals = {
        f"integral of {name}": Unit(own.integral_unit, own.integral_unit) for name, own in run.functions.items()
    }
    units = [integrals.get(name) or shown_unit(run, run.parameters[name]) for name in sampling.names]
    values = np.stack([unit.from_si(chain.values[..., i]) for i, unit in enumerate(units)], axis=-1)
    axes = [Axis(n.replace("integral of", "∫"), u.label) for n, u in zip(sampling.names, units, strict=True)]
    draws = values[:, sampling.warm_up :].reshape(-1, len(units))[:, :MOST_IN_A_CORNER]
    if sampling.steps >= 10 and np.ptp(np.quantile(draws, [0.001, 0.999], axis=0), axis=0).all():
        yield _corner(draws, axes)
    if not run.functions:  # or else the draws are independent, and have no path to show
        yield _traces(values, sampling, axes)


def _corner(draws: Array, every: list[Axis]) -> Figure:
    count = draws.shape[1]
    edges = np.linspace(np.quantile(draws, 0.001, axis=0), np.quantile(draws, 0.999, axis=0), _BINS + 1).T
    axes = [replace(axis, limits=(own[0], own[-1])) for axis, own in zip(every, edges, strict=False)]
    panels: list[Panel | None] = []
    for row in range(count):
        y = replace(axes[row])
        panels += [Panel(axes[i], y, _regions(draws[:, [i, row]], edges[[i, row]])) for i in range(row)]
        heights = np.histogram(draws[:, row], edges[row])[0]
        marks = [mark("area", edges[row].repeat(2), np.r_[0, heights.repeat(2), 0], look(0).faded(0.45))]
        marks.append(upright(np.quantile(draws[:, row], [0.025, 0.5, 0.975]), DASHED_RULE))
        panels += [Panel(axes[row], Axis(limits=(0, 1.05 * heights.max()), names=()), marks)]
        panels += [None] * (count - row - 1)
    caption = (
        "Each parameter's posterior with its median and 95 % limits, and for each pair the regions that hold 68 and "
        "95 % of the draws. A thin slanted region is a trade-off."
    )
    caption += f" Only the first {count} parameters are shown." * (count < len(every))
    return Figure("corner", Chart("The posterior", panels, (min(620 // count, 180),), (1,) * count), caption)


def _regions(pairs: Array, edges: Array) -> list[Mark]:
    """The densest parts of a smoothed histogram.

    It is made on axes along which the pair is not correlated, so that a thin slanted region is not blurred.
    """
    inside = pairs[((pairs >= edges[:, 0]) & (pairs <= edges[:, -1])).all(axis=1)]
    x, y = (inside - (middle := inside.mean(axis=0))).T
    slope = x @ y / (x @ x or 1.0)
    counts, across, up = np.histogram2d(x, y - slope * x, _BINS)
    density = gaussian_filter(np.pad(counts, 1), 0.8)
    centres = (own[0] + (own[1] - own[0]) * (np.arange(_BINS + 2) - 0.5) for own in (across, up))
    across, up = np.meshgrid(*centres, indexing="ij")
    order = np.argsort(-density, axis=None)
    held = np.cumsum(np.pad(counts, 1).ravel()[order]) / len(pairs)
    marks = []
    for share in (95, 68):
        level = density.ravel()[order[np.searchsorted(held[:-1], share / 100)]]
        grid = middle[0] + across, middle[1] + up + slope * across
        marks.append(
            above(*grid, density, level, look(0).faded(0.3 if share == 95 else 0.6), f"{share} % of the draws")
        )
    return marks


def _traces(values: Array, sampling: Sampling, axes: list[Axis]) -> Figure:
    steps, x, panels = sample(sampling.steps, 150), Axis("step"), []
    for i, axis in enumerate(axes):
        bands, lines = [], []
        for number, ensemble in enumerate(values[..., i][:, steps]):
            levels, name = np.quantile(ensemble, [0.5, 0.16, 0.84], axis=1), f"ensemble {number + 1}"
            bands.append(band(steps.astype(float), levels[1:], look(number).faded(0.08)))
            lines.append(mark("line", steps, levels[0], replace(look(number), width=1.1), name, name))
        marks = [*bands, *lines, upright(sampling.warm_up, DASHED_RULE)]
        panels.append(Panel(x, Axis(), marks, axis.label(36)))
    caption = (
        f"The median and middle 68 % of the {sampling.walkers} walkers in each of {sampling.ensembles} separate "
        f"ensembles{f', at {len(steps)} of the steps' * (len(steps) < sampling.steps)}. After the upright line, which "
        "ends the warm-up, they should be level and lie on one another."
    )
    return Figure("traces", in_grid("The walkers' paths", panels, 1 + (len(panels) > 3), 100), caption)
