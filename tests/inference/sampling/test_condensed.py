"""A long log is sampled through a few of its times, and must give the posterior of all its readings."""

import numpy as np
import pytest

from fitkit.inference.sampling import ensembles
from fitkit.inference.sampling.condensed import condensed
from tests.helpers import sheet_frame, sheet_study

EVEN = np.linspace(0, 900, 3000)
TWO_RATES = np.r_[np.arange(0, 100, 0.05), np.arange(100, 900, 10.0)]


@pytest.mark.parametrize("times", [EVEN, TWO_RATES], ids=["even", "two rates"])
def test_it_has_the_whole_likelihood_across_the_posterior(times):
    frame = sheet_frame(times=times)
    frame.iloc[500:520, 1] = np.nan
    study = sheet_study(frame, more=[{"name": "cooler", "file": sheet_frame(times=EVEN, start=500, seed=1)}])
    short, values = condensed(study._problem, study._posterior), study.start(200, seed=0)
    assert short(values) == pytest.approx(study._posterior.log_likelihood(values), abs=0.01)


def test_a_change_that_is_not_smooth_is_not_condensed():
    pulses = {"time": np.arange(0, 900, 5.0).tolist(), "value": [0, 2e4] * 90}
    setup = {"flux": pulses, "initial": "400 degC"}
    frame = sheet_frame(times=EVEN)
    truth = sheet_study(frame, setup=setup).simulate({"alpha": 7, "emissivity": 0.8})
    frame.iloc[:, 1] = truth.traces[0].model - 273.15 + np.random.default_rng(0).normal(0, 0.5, len(EVEN))
    study = sheet_study(frame, setup=setup)
    assert condensed(study._problem, study._posterior) is None


def test_a_chain_that_began_on_all_readings_goes_on_so(monkeypatch):
    study = sheet_study(sheet_frame(times=EVEN))
    with monkeypatch.context() as patch:
        patch.setattr(ensembles, "condensed", lambda *_: None)
        study.sample(steps=3, checkpoint="chain")
    monkeypatch.setattr(ensembles, "condensed", lambda *_: lambda values: np.zeros(len(values)))
    resumed = study.sample(steps=6, checkpoint="chain", resume=True).chain
    assert resumed.log_prob[0, -1] == pytest.approx(study.log_prob(resumed.values[0, -1]))
