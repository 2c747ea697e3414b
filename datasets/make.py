"""Write the synthetic logs and the reference solutions again: `python datasets/make.py`.

Nothing here uses fitkit, so the files are an independent check on it.
"""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

SIGMA = 5.670374419e-8
# Mikhailyuk's sheet: 2 mm of steel, cooling from both faces, read every 10 s.
CAPACITY, AIR, TIMES = 7880 * 440 * 0.001, 293.15, np.arange(0.0, 901.0, 10.0)


def table(note: str, header: str, columns: Sequence[np.ndarray], digits: int) -> str:
    rows = (",".join([f"{x:g}", *(f"{y:.{digits}f}" for y in ys)]) for x, *ys in zip(*columns, strict=True))
    return "\n".join([f"# {note}", header, *rows]) + "\n"


def steel_sheet() -> str:
    def slope(_: float, t: np.ndarray) -> np.ndarray:
        return (7 * (AIR - t) + 0.8 * SIGMA * (AIR**4 - t**4)) / CAPACITY

    truth = solve_ivp(slope, (0, 900), [388.15], "DOP853", TIMES, rtol=1e-11).y[0]
    readings = truth - 273.15 + np.random.RandomState(0).normal(0, 0.58, len(TIMES))
    note = "Synthetic, not measured: a 2 mm steel sheet in air at 20 degC; alpha 7; emissivity 0.8; noise 0.58 K"
    return table(note, "Time (s),Sheet (degC)", [TIMES, readings], 1)


def mug() -> str:
    times = np.arange(0.0, 3601.0, 15.0)
    readings = 21 + 64 * np.exp(-times / 1500) + np.random.RandomState(1).normal(0, 0.15, len(times))
    note = "Synthetic, not measured: a mug in a room at 21 degC; time constant 1500 s; noise 0.15 K"
    return table(note, "Time (s),Tea (degC)", [times, readings], 1)


def brick_wall() -> str:
    """The periodic state of a uniform wall under a few waves of weather, by its transfer matrix."""
    times, resistance, capacity = np.arange(0.0, 72 * 3600 + 1, 900), 0.45, 3e5
    columns = np.array([[19.0], [6.0], [13 / resistance], [13 / resistance]]) + 0 * times
    for hours, inside, outside in ((24, 1.2j, -4), (12, 0.4, 0.8j), (65, 0.3, 2j)):
        rate = 2j * np.pi / (hours * 3600)
        m = np.sqrt(rate * resistance * capacity)
        fluxes = np.array([inside * np.cosh(m) - outside, inside - outside * np.cosh(m)]) * m / np.sinh(m) / resistance
        columns += np.outer([inside, outside, *fluxes], np.exp(rate * times)).real
    columns[2:] += np.random.RandomState(2).normal(0, 0.5, (2, len(times)))
    note = "Synthetic, not measured: a wall of 0.45 m2 K/W and 300 kJ/(m2 K); noise 0.5 W/m2"
    header = "Time (s),Inside (degC),Outside (degC),Flux inside (W/m^2),Flux outside (W/m^2)"
    return table(note, header, [times, *columns], 2)


def convection_alone() -> str:
    body = AIR + 95 * np.exp(-7 * TIMES / CAPACITY)
    return table("Exact: cooling by convection alone", "Time (s),Exact (K)", [TIMES, body], 7)


def radiation_alone() -> str:
    def clock(t: float) -> float:
        """The integral of dT / (T⁴ − AIR⁴), as a time."""
        return CAPACITY / (0.8 * SIGMA * 4 * AIR**3) * (np.log((t + AIR) / (t - AIR)) + 2 * np.arctan(t / AIR))

    body = [brentq(lambda t, s=s: clock(t) - clock(1073.15) - s, AIR + 1e-6, 1100, xtol=1e-11) for s in TIMES]
    return table("Exact: cooling by radiation alone", "Time (s),Exact (K)", [TIMES, np.array(body)], 7)


def plate_series() -> str:
    """Rubber 4.5 mm thick with Bi = 2, from 20 °C into 200 °C."""
    roots = np.array([brentq(lambda m: m * np.tan(m) - 2, n * np.pi, (n + 0.49999) * np.pi) for n in range(200)])
    times = TIMES[1:]
    terms = (
        2
        * np.sin(roots)
        / (roots + np.sin(roots) * np.cos(roots))
        * np.exp(-np.outer(times, roots**2) * 1.6e-8 / 0.0045**2)
    )
    columns = [473.15 - 180 * terms @ np.cos(roots * share) for share in (1, 0.5, 0)]
    return table("Exact: a plate with Bi = 2", "Time (s),Front (K),Middle (K),Back (K)", [times, *columns], 7)


def layered(s: complex, layers: Sequence[tuple[float, ...]], alpha: float) -> list[complex]:
    """The Laplace transform of the temperature at the front and behind each layer, for a unit flux at the front.

    A layer is its thickness, conductivity, ρc, and contact resistance to the next. The back cools by `alpha`.
    """
    temperature, flux, behind = 1.0 + 0j, alpha + 0j, []
    for thickness, k, capacity, resistance in reversed(layers):
        temperature += resistance * flux
        behind.insert(0, temperature)
        m = np.sqrt(s * capacity / k + 1e-30j)
        cosh, sinh = np.cosh(m * thickness), np.sinh(m * thickness)
        temperature, flux = cosh * temperature + sinh / (k * m) * flux, k * m * sinh * temperature + cosh * flux
    return [value / flux for value in (temperature, *behind)]


def two_layers() -> str:
    """5 kW/m² on 5 mm of board over 3 mm of steel. The transform is inverted along Talbot's contour."""
    layers, angles = [(0.005, 0.2, 900e3, 2e-3), (0.003, 50.0, 7880 * 440, 0.0)], np.pi * (np.arange(24) + 0.5) / 24
    path, rows = angles * (1 / np.tan(angles) + 1j), []
    turn = 1 + 1j * (angles + (angles / np.tan(angles) - 1) / np.tan(angles))
    for time in TIMES[1:]:
        points = 9.6 / time * path
        values = np.array([layered(s, layers, 10.0) for s in points]).T * 5000 / points
        rows.append(AIR + 0.4 / time * (values @ (np.exp(time * points) * turn)).real)
    return table("Exact: two layers", "Time (s),Front (K),Joint (K),Back (K)", [TIMES[1:], *np.array(rows).T], 6)


def travelling_wave() -> str:
    """θ = exp((v t − x)/L)/1000 solves the nonlinear equation that validation/slab-manufactured.toml states."""
    times = np.arange(0.0, 130.1, 0.25)
    columns = [300 + 1e-3 * np.exp(times / 10 - depth / 0.002) for depth in (0, 0.001, 0.003, 0.008)]
    return table("Exact: a manufactured wave", "Time (s),Front (K),Near (K),Deep (K),Back (K)", [times, *columns], 6)


def pulsed_slab() -> str:
    """The periodic state of 10 mm of ceramic under 20 kW/m² for 15 s in every 60, as a Fourier series."""
    times, rates = np.arange(2.0, 60, 2), 2j * np.pi * np.arange(1, 2001) / 60
    responses = np.array([layered(s, [(0.01, 1.5, 2e6, 0.0)], 50.0) for s in rates]).T
    # What the series leaves out falls as n^(-3/2) at the front; tapering the terms removes its ripple.
    terms = 2e4 * (1 - np.exp(-15 * rates)) / (60 * rates) * np.cos(np.pi * np.arange(1, 2001) / 4002) ** 2
    swings = 2 * ((responses * terms) @ np.exp(np.outer(rates, times))).real
    columns = AIR + 5000 * np.array([[1 / 50 + 0.01 / 1.5], [1 / 50]]) + swings
    return table("Exact: a pulsed slab", "Time (s),Front (K),Back (K)", [times, *columns], 6)


def by_fipy() -> str:
    """Two layers with k(T), the front raised by 1 K/s. Backward Euler at two steps, extrapolated to none."""
    import fipy

    def march(step: float) -> np.ndarray:
        mesh = fipy.Grid1D(nx=120, dx=1e-4)
        outer, clock = mesh.x < 0.006, fipy.Variable(0.0)
        body = fipy.CellVariable(mesh, value=300.0, hasOld=True)
        body.constrain(300 + clock, mesh.facesLeft)
        k = outer * (0.2 + 5e-4 * (body - 300)) + ~outer * (1.0 - 5e-4 * (body - 300))
        diffusion = k.harmonicFaceValue * ~mesh.facesLeft + (0.2 + 5e-4 * clock) * mesh.facesLeft
        equation = fipy.TransientTerm(outer * 5e5 + ~outer * 2e6) == fipy.DiffusionTerm(diffusion)
        rows = []
        for _ in range(round(300 / step)):
            body.updateOld()
            clock.value += step
            for _ in range(3):
                equation.sweep(body, dt=step, solver=fipy.LinearLUSolver(tolerance=1e-13))
            rows.append(np.interp([0.003, 0.012], mesh.x.value, body.value))
        return np.array(rows)[round(30 / step) - 1 :: round(30 / step)]

    columns = (2 * march(1.5) - march(3.0)).T
    return table("FiPy's solution", "Time (s),Middle (K),Back (K)", [np.arange(30.0, 301, 30), *columns], 4)


def slices() -> str:
    edges = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 6])
    means = [quad(lambda h: 117.7 * np.exp(-0.7 * h), a, b)[0] / (b - a) for a, b in pairwise(edges)]
    header = "From (mm),To (mm),Retardant (kg/m^3)"
    return table("Exact: slice averages of 117.7 exp(-700 h)", header, [edges[:-1], edges[1:], np.array(means)], 7)


FILES = {
    "exact/slices.csv": slices,
    "exact/plate-series.csv": plate_series,
    "exact/two-layers.csv": two_layers,
    "exact/travelling-wave.csv": travelling_wave,
    "exact/pulsed-slab.csv": pulsed_slab,
    "cross-code/fipy.csv": by_fipy,
    "synthetic/steel-sheet.csv": steel_sheet,
    "synthetic/mug.csv": mug,
    "synthetic/brick-wall.csv": brick_wall,
    "exact/convection-alone.csv": convection_alone,
    "exact/radiation-alone.csv": radiation_alone,
}

if __name__ == "__main__":
    for name, make in FILES.items():
        path = Path(__file__).parent / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(make(), encoding="utf-8", newline="\n")
