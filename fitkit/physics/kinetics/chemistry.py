"""Reactions in a solid at one point: Arrhenius kinetics of order n, integrated in closed form over a step.

dy/dt = −k yⁿ, with k = A exp(−E/RT) and y a material's share of the starting mass. Over a step h, ln k is taken as
linear in time, so K = ∫k dt = h (k₁ − k₀)/ln(k₁/k₀). Then y₁ = y₀ e^(−K) for n = 1, and otherwise
y₁^(1−n) = y₀^(1−n) + (n − 1) K. So amounts never turn negative, mass is conserved, and a step may be long however
stiff the scheme is. A stage instead uses up its reactant in proportion to the temperature, between two limits.

Holds for reactions in series and in parallel that do not run back. A step is exact for a lone
reaction while 1/T is linear in time; a product that reacts on is fed evenly over the step.
Source: the rate law is from the chapter "Solid Phase" of the FDS Technical Reference Guide, and the stages are from
Chumachenko, Zhartovskyi and Titenko (2016). The way to take a step is fitkit's own.
"""

import math

from fitkit.arrays import Array, Indices
from fitkit.physics.compiled import formula, helper, inline
from fitkit.physics.curves import constant

GAS_CONSTANT = 8.314462618
# A material's curves. With a SHARE of NaN it is the rest; with an infinite DENSITY it is an additive, which takes no
# room and counts on top of the others. Its share falls with depth as exp(DECAY·depth).
SHARE, DENSITY, HEAT_CAPACITY, CONDUCTIVITY, ABSORPTION, EMISSIVITY, PORE_RADIATION, DECAY, PER_MATERIAL = range(9)
# A reaction's curves. With no FREQUENCY, it is fastest near PEAK at the HEATING_RATE. With a START it is a stage
# instead, which runs in proportion to the temperature up to its END, and does not run back.
# COMBUSTION is the heat that a kilogram of its gas gives as it burns. With an OXYGEN_DEPTH, it needs air.
FREQUENCY, ENERGY, ORDER, YIELD, HEAT, PEAK, HEATING_RATE, START, END, COMBUSTION, OXYGEN_DEPTH, PER_REACTION = range(
    12
)
# A row of a scheme. Materials are numbered so that a product follows its reactants, and rows are sorted by reactant.
REACTANT, PRODUCT, CURVES = range(3)
# In `constants`, FREQUENCY is its logarithm, ENERGY is over R, and PEAK is room to work in.
_EXTENT = PEAK


@formula
def log_frequency(peak: float, heating_rate: float, energy: float, order: float, amount: float) -> float:
    """Kissinger's relation: ln A of a reaction that is fastest at `peak`, when heated at β = `heating_rate` in K/s.

    A = β E/(R T_peak²) · exp(E/(R T_peak)) · y₀^(1−n), where y₀ is the `amount` of the reactant.
    Holds for a lone reaction at a constant heating rate. It is exact for the first order, and approximate for others.
    Source: Kissinger's equation, as described in the manual of Pkynetics. The last factor is fitkit's own.

    For 200 kJ/mol and a peak at 600 K under 10 K/min, the equation gives 0.011136 × e^40.091 per second:

    >>> f"{math.exp(log_frequency(600.0, 10 / 60, 200e3, 1.0, 1.0)):.3g}"
    '2.87e+15'
    """
    scaled = energy / (GAS_CONSTANT * peak)
    return math.log(heating_rate * scaled / peak) + scaled + (1.0 - order) * math.log(max(amount, 1e-12))


@helper
def prepare(data: Array, index: Indices, first: int, scheme: Indices, shares: Array, constants: Array) -> bool:
    """Fill in the starting shares and the reactions' constants. The materials' curves start at `first`.

    `shares` has two rows; the second becomes how much of each material there can ever be. False for bad values.
    """
    total, rest, count = 0.0, -1, shares.shape[1]
    for s in range(count):
        shares[0, s] = constant(data, index, first + s * PER_MATERIAL + SHARE)
        if math.isnan(shares[0, s]):
            rest = s
        elif constant(data, index, first + s * PER_MATERIAL + DENSITY) < math.inf:
            total += shares[0, s]
    if rest >= 0:
        shares[0, rest], total = 1.0 - total, 1.0
    for s in range(count):
        if constant(data, index, first + s * PER_MATERIAL + DENSITY) < math.inf:
            shares[0, s] /= total
        if not shares[0, s] > -1e-12:
            return False
        shares[0, s] = shares[1, s] = max(shares[0, s], 0.0)
    for j in range(len(scheme)):
        own, amount = constants[j], shares[1, scheme[j, REACTANT]]
        for column in range(PER_REACTION):
            own[column] = constant(data, index, scheme[j, CURVES] + column)
        if math.isnan(own[FREQUENCY]):
            own[FREQUENCY] = log_frequency(own[PEAK], own[HEATING_RATE], own[ENERGY], own[ORDER], amount)
        else:
            own[FREQUENCY] = math.log(own[FREQUENCY])
        own[ENERGY] /= GAS_CONSTANT
        if not (0.0 <= own[YIELD] <= 1.0) or own[END] <= own[START]:
            return False
        if scheme[j, PRODUCT] >= 0:
            shares[1, scheme[j, PRODUCT]] += own[YIELD] * amount
    return True


@inline
def speed(constants: Array, j: int, temperature: float) -> float:
    """A reaction's rate constant."""
    exponent = constants[j, FREQUENCY] - constants[j, ENERGY] / temperature
    return math.exp(min(exponent, 200.0)) if exponent > -40.0 else 0.0


@inline
def mean_speed(before: float, after: float, rise: float) -> tuple[float, float]:
    """The mean of a rate constant whose logarithm grows evenly by `rise`, and its slope by the last logarithm."""
    if abs(rise) > 1e-3:
        mean = (after - before) / rise
        return mean, (after - mean) / rise
    mean = 0.5 * (after + before) * (1.0 - rise * rise / 12.0)
    return mean, 0.5 * mean


@inline
def begin(scheme: Indices, constants: Array, amounts: Array, speeds: Array, temperature: float) -> None:
    """Each reaction's rate constant at the start. A stage keeps there how much its reactant would be when cold."""
    for j in range(len(scheme)):
        start, end = constants[j, START], constants[j, END]
        if math.isnan(start):
            speeds[j] = speed(constants, j, temperature)
        else:
            speeds[j] = amounts[scheme[j, REACTANT]] / min(max((end - temperature) / (end - start), 1e-9), 1.0)


@inline
def decay(held: float, fed: float, extent: float, order: float) -> tuple[float, float, float]:
    """What is left of `held`, and of `fed` evenly over the step, where `extent` is ∫k dt.

    Also how fast that falls with the extent, and what is left to the power of the order.
    """
    if order == 1.0:
        lost = -math.expm1(-extent) if extent > 1e-4 else extent * (1.0 - extent * (0.5 - extent / 6.0))
        left = held * (1.0 - lost) + fed * lost / extent
        return left, (held + 0.5 * fed) * (1.0 - lost), left
    early = 0.5
    if fed > 0.0:  # the part that is put in at the start, so that a fast reaction leaves its steady amount
        x = extent * (held + 0.5 * fed) ** (order - 1.0)
        early = -1.0 / math.expm1(-x) - 1.0 / x if x > 1e-3 else 0.5 + x / 12.0
    start = held + early * fed
    power = start ** (order - 1.0)
    grown = (order - 1.0) * extent * power
    left = start * math.exp(-math.log1p(grown) / (order - 1.0)) if grown > -1.0 else 0.0
    fall = left * power / (1.0 + grown) if left > 0.0 else 0.0
    late = (1.0 - early) * fed
    return left + late, fall, (left + late) ** order if late > 0.0 else fall


@helper
def aired(reach: float, place: tuple[float, float]) -> float:
    """The factor on a reaction that needs oxygen: the mean of exp(−x/`reach`) over a slice.

    `place` is how far under the surface the slice starts, and its thickness. So a surface burns as fast on any grid.
    Source: the depth of diffusion in the chapter "Solid Phase" of the FDS Technical Reference Guide.
    """
    thickness = place[1] / reach + 1e-12
    return -math.exp(-place[0] / reach) * math.expm1(-thickness) / thickness


@inline
def advance(
    scheme: Indices,
    constants: Array,
    before: Array,
    after: Array,
    speeds_before: Array,
    speeds: Array,
    pulls: Array,
    cold: float,
    warm: float,
    step: float,
    place: tuple[float, float],
) -> tuple[float, float, float, float, float, tuple[float, float, float, float]]:
    """From the amounts `before`, at the temperature `cold`, to those `after`, at `warm`. `pulls` is room to work in.

    Returns, for a unit of starting mass: the heat absorbed and its slope by `warm`; the gas released, in all and by
    stages; the rate at the end at which other reactions absorb heat; and their rates of giving off gas, gas that can
    burn, the heat of burning that gas, and the heat of oxidation. `place` is as in `aired`, and infinite in nitrogen.
    """
    heat = slope = gas = staged = gas_rate = heat_rate = fuel = flaming = glowing = 0.0
    coldness, j = 1.0 / cold - 1.0 / warm, 0
    for s in range(len(after)):
        after[s] = pulls[s] = 0.0
    for s in range(len(after)):
        held, fed, first = before[s], after[s], j
        while j < len(scheme) and scheme[j, REACTANT] == s:
            j += 1
        after[s] = held + fed
        if first == j:
            continue
        is_stage, order = not math.isnan(constants[first, START]), constants[first, ORDER]
        extent = power = pull = 0.0
        if is_stage:
            speeds[first], width = speeds_before[first], constants[first, END] - constants[first, START]
            left = speeds[first] * (constants[first, END] - warm) / width
            if left < after[s]:
                extent = constants[first, _EXTENT] = 1.0
                after[s], pull = max(left, 0.0), speeds[first] / width if left > 0.0 else 0.0
        else:
            middle, mixed = max(held + 0.5 * fed, 1e-300), 0.0
            for r in range(first, j):
                speeds[r], rise = speed(constants, r, warm), constants[r, ENERGY] * coldness
                mean, lean = mean_speed(speeds_before[r], speeds[r], rise)
                # Rivals of other orders count as this order at the amount that there is.
                weight = step if constants[r, ORDER] == order else step * middle ** (constants[r, ORDER] - order)
                if constants[r, OXYGEN_DEPTH] > 0.0:
                    weight *= aired(constants[r, OXYGEN_DEPTH], place)
                constants[r, _EXTENT] = max(weight * mean, 0.0)
                extent += constants[r, _EXTENT]
                mixed += constants[r, _EXTENT] * (constants[r, ORDER] - order)
                pull += weight * lean * constants[r, ENERGY] / (warm * warm)
            if not (extent > 1e-16 and after[s] > 1e-30):
                continue
            scale = middle ** (-mixed / extent) if mixed else 1.0
            after[s], fall, power = decay(held, fed, extent * scale, order + mixed / extent)
            pull = pull * scale * fall + pulls[s] * extent / (2.0 + extent)
            if mixed:
                extent, power = 0.0, after[s] ** order if after[s] > 0.0 else 0.0
                for r in range(first, j):
                    constants[r, _EXTENT] *= (0.5 * (held + after[s]) / middle + 1e-9) ** (constants[r, ORDER] - order)
                    extent += constants[r, _EXTENT]
        for r in range(first, j if extent else first):
            part, kept = constants[r, _EXTENT] / extent, constants[r, YIELD]
            reacted = part * (held + fed - after[s])
            heat, slope = heat + reacted * constants[r, HEAT], slope + part * pull * constants[r, HEAT]
            gas += (1.0 - kept) * reacted
            if is_stage:
                staged += (1.0 - kept) * reacted
            elif power:
                other = constants[r, ORDER] - order
                rate = speeds[r] * power * (after[s] ** other if other else 1.0)
                if constants[r, OXYGEN_DEPTH] > 0.0:
                    rate *= aired(constants[r, OXYGEN_DEPTH], place)
                    glowing += (1.0 - kept) * rate * constants[r, COMBUSTION]
                elif constants[r, COMBUSTION] > 0.0:
                    fuel, flaming = fuel + (1.0 - kept) * rate, flaming + (1.0 - kept) * rate * constants[r, COMBUSTION]
                gas_rate, heat_rate = gas_rate + (1.0 - kept) * rate, heat_rate + constants[r, HEAT] * rate
            if scheme[r, PRODUCT] >= 0:
                after[scheme[r, PRODUCT]] += kept * reacted
                pulls[scheme[r, PRODUCT]] += kept * part * pull
    return heat, slope, gas, staged, heat_rate, (gas_rate, fuel, flaming, glowing)
