"""A log for users: one that shows and plots itself."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fitkit import logs

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Log(logs.Log):
    """A table of readings. `frame` gives it as a DataFrame in SI, and `to_dict` says how it was read."""

    def plot(self, channels: str | Sequence[str] = ()) -> "Figure":
        """The channels of these names, or else all, in their own units, as a matplotlib figure."""
        from fitkit.report.charts.figures import figure_of
        from fitkit.report.plots.logs import log_figure

        chosen = [self.column(name) for name in ([channels] if isinstance(channels, str) else channels)]
        return figure_of([log_figure(self, chosen or self.channels).chart])

    def _repr_html_(self) -> str:
        from fitkit.report.logs import log_document
        from fitkit.report.renderers import html

        return html.fragment(log_document(self))


def read(source: "str | os.PathLike[str] | pd.DataFrame", **options: Any) -> Log:
    return Log(**vars(logs.read(source, **options)))


read.__doc__ = logs.read.__doc__
