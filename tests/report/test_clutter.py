"""What a report folds away, or leaves off the scale."""

import numpy as np

from fitkit.report.charts.figures import figure_of
from fitkit.report.plots.curves import curve_chart
from fitkit.results.curves import CurveLabel, Trace
from fitkit.units import SECOND
from tests.exact import write_log


def test_only_warnings_with_one_remedy_are_folded(cli):
    times = np.arange(0.0, 600, 10)
    for name in ("a.csv", "b.csv"):
        write_log(name, {"time": times, "temp": 20 + 60 * np.exp(-times / 200)}, 0.1, ord(name[0]))
    text = " ".join(cli("fit", "newton", "a.csv", "b.csv", "--no-report").out.split())
    assert (text.count("read as s."), text.count("read as °C."), text.count("1 more like it")) == (1, 1, 2)


def test_a_spike_that_was_left_out_does_not_set_the_range_but_a_plateau_does():
    axis, before = np.arange(10.0, 50), np.arange(10.0)
    outside = np.r_[before, 20.5], np.r_[-127, np.full(9, 3.0), 900]
    label = CurveLabel("run", "U", "calibrate", "V", "V", "time", "s", len(axis))
    figure = figure_of([curve_chart("", [(label, Trace(axis, axis / 50, axis / 50, outside))], SECOND)])
    low, high = figure.axes[0].get_ylim()
    assert -1 < low < 3 < high < 4
