"""What `.plot()` returns."""

from collections.abc import Sequence

from fitkit.errors import InputError, listing
from fitkit.report.charts.figures import NotebookFigure, figure_of
from fitkit.report.document import Figure

MOST_FIGURES = 24


def plot(figures: Sequence[Figure], name: str | None) -> NotebookFigure:
    """Those whose names start with these whole words, or else all."""
    if not figures:
        raise InputError("there is nothing to plot, since nothing has a result. Print it to see why.")
    if not (chosen := [own for own in figures if not name or f"{own.name}-".startswith(f"{name}-")]):
        raise InputError(f"there is no plot called {name!r}. There are {listing((own.name for own in figures), 30)}.")
    rest = len(chosen) - MOST_FIGURES
    figure = figure_of([own.chart for own in chosen[:MOST_FIGURES]])
    if rest > 0:
        figure.supxlabel(f'{rest} more are not drawn. Name one, as in plot("{chosen[-1].name}").', fontsize=9)
    return figure
