"""Synthetic logs of the 2 mm steel sheet, from SciPy, and kinds of noise to lay on them."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

SETUP = {"material": "steel", "thickness": "2 mm", "ambient": "20 degC"}
CAPACITY = 7880 * 440 * 0.001
SLOW, FAST = tuple(np.arange(0.0, 901.0, 10.0)), tuple(np.arange(4400) * 0.25)
#: Every second for 200 s, and then every 15 s.
TWO_RATES = tuple(np.r_[0.0:200, 200:1100:15])
SIGMA = 0.58


def solved(times, alpha, emissivity, initial):
    def slope(_, t):
        return (alpha * (293.15 - t) + emissivity * 5.670374419e-8 * (293.15**4 - t**4)) / CAPACITY

    return solve_ivp(slope, (0, times[-1]), [initial], "DOP853", times, rtol=1e-11, atol=1e-9).y[0]


def frame_of(times, kelvins):
    import pandas as pd

    return pd.DataFrame({"Time (s)": times, "Sheet (degC)": kelvins - 273.15})


def drift(random, count, memory, sd):
    """AR(1) noise whose correlation falls to 1/e over `memory` readings."""
    kept, shocks = np.exp(-1 / memory), random.standard_normal(count)
    shocks[1:] *= np.sqrt(1 - kept**2)
    return sd * lfilter([1], [1, -kept], shocks)


@cache
def _root(smooth):
    apart = np.abs(np.subtract.outer(np.arange(91), np.arange(91)))
    return SIGMA * np.linalg.cholesky((np.eye(91) + np.exp(-((apart / 20) ** 2))) / 2 if smooth else 0.9**apart)


def _fast(short):
    return lambda random: drift(random, 4400, 240, 0.2) + short(random)


def _hum(random):
    """Mains at 50 Hz, within half a per cent, as a logger at 4 Hz sees it."""
    phases = 2 * np.pi * (random.uniform(49.75, 50.25) * np.array(FAST) + random.uniform())
    return 0.3 * np.sin(phases) + random.normal(0, 0.05, 4400)


def _flicker(random):
    """Equal power in every octave, down to a period of eight logs."""
    parts = random.standard_normal((17600, 2)) @ [1, 1j] / np.sqrt(np.arange(1, 17601))
    noise = np.fft.irfft(np.r_[0, parts])
    return 0.2 * noise[:4400] / noise.std()


def _switching(random):
    flips = np.cumsum(random.random(1100) < 1 / 40) + random.integers(2)
    return (0.6 * (flips % 2 - 0.5) + random.normal(0, 0.1, 1100))[np.array(TWO_RATES, dtype=int)]


def _cycling(random):
    phases = (np.array(FAST) / random.uniform(100, 400) + random.uniform()) % 1
    return 0.8 * (np.minimum(phases / 0.2, (1 - phases) / 0.8) - 0.5) + random.normal(0, 0.1, 4400)


def _gusts(random):
    shocks = random.standard_t(3, 4400 + 800) / 3**0.5
    kept = np.exp(-1 / 80)
    gusts = lfilter([np.sqrt(1 - kept**2)], [1, -kept], shocks)[800:]
    return gusts * np.exp(-np.array(FAST) / 350) + random.normal(0, 0.1, 4400)


@dataclass(frozen=True)
class Kind:
    """`draw` gives one log's errors in K. `aim` is the least per cent of `fit`'s intervals that must hold the truth."""

    words: str
    times: tuple
    draw: object
    aim: int = 92


_DRIFT = "a 0.2 K drift over 60 s, under "
KINDS = {
    "white": Kind("white noise of 0.58 K", SLOW, lambda random: SIGMA * random.standard_normal(91)),
    "ar1": Kind("AR(1) noise of 0.58 K at 0.9", SLOW, lambda random: _root(False) @ random.standard_normal(91)),
    "drift": Kind(
        "noise of 0.58 K, half of it white and half a smooth drift over 200 s",
        SLOW,
        lambda random: _root(True) @ random.standard_normal(91),
        90,
    ),
    "rounding": Kind(
        "white noise of 0.1 K, then rounding to whole degrees", SLOW, lambda random: 0.1 * random.standard_normal(91)
    ),
    "smoothed": Kind(
        _DRIFT + "noise of 0.2 K that is a running mean of 8 rows",
        FAST,
        _fast(lambda random: np.convolve(random.normal(0, 0.2, 4407), np.ones(8) / 8**0.5, "valid")),
    ),
    "held": Kind(
        _DRIFT + "noise of 0.2 K that is held for 4 rows",
        FAST,
        _fast(lambda random: random.normal(0, 0.2, 1100).repeat(4)),
    ),
    "hum": Kind(_DRIFT + "mains hum of 0.3 K", FAST, _fast(_hum)),
    "gusts": Kind("heavy-tailed gusts of 1 K that last 20 s and fade as the sheet cools", FAST, _gusts),
    # These three had no say in the choice of the method.
    "flicker": Kind("flicker noise of 0.2 K, as strong in every octave", FAST, _flicker),
    "switching": Kind("a relay that shifts the log by 0.6 K about every 40 s, at two rates", TWO_RATES, _switching),
    "cycling": Kind("a thermostat's sawtooth of 0.8 K, with a period of 100 to 400 s", FAST, _cycling),
}
