"""A band must not flatten the curve that it belongs to."""

from dataclasses import replace

import numpy as np

from tests.helpers import sheet_study


def test_a_band_that_flares_runs_off_the_scale_and_a_wide_one_does_not():
    result = sheet_study().fit()
    (trace,) = result.traces

    def top(halves):
        band = trace.model + np.array([-halves, halves])
        return replace(result, traces=(replace(trace, band=band, reading_band=None),)).plot().axes[0].get_ylim()[1]

    assert 400 < top(np.where(np.arange(len(trace.model)) == 30, 5000.0, 1.0)) < 450
    assert top(np.full(len(trace.model), 5000.0)) > 5000
