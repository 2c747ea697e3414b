"""A two-step charring slab under 50 kW/m², against SciPy's LSODA; and the whole calibration of pine."""

import itertools
import time

import numpy as np
from harness import CASES, Figure, at_hand, in_turn
from scripted import _charring, charring
from scripted._studies import curves

import fitkit


def with_scipy(cells=40, rtol=1e-4):
    return _charring.solve(cells, rtol)


def measure():
    reference = with_scipy(640, 1e-8)
    study, alphas = fitkit.Study.load(CASES / "scripted/char-slab.toml"), itertools.count(10, 1e-3)
    errors = np.abs(curves(study.simulate()) - reference).max(axis=1)
    yield Figure("largest error: K", errors[:3].max(), at_most=1)
    yield Figure("largest error: kg/m²", errors[3], at_most=0.005)
    yield Figure("the baseline's largest error: K", np.abs(with_scipy() - reference)[:3].max())
    ours, theirs = in_turn((lambda: study.simulate({"alpha": next(alphas)}), 50), (with_scipy, 1), repeats=30)
    yield Figure("one simulate: ms", 1000 * ours)
    yield Figure("times faster than solve_ivp", theirs / ours, at_least=120)
    if at_hand("pine-tga.toml", "scripted/pine-gasification.toml"):
        start = time.perf_counter()
        charring.pine()
        yield Figure("seconds for the whole calibration of pine, TGA and gasification", time.perf_counter() - start)
