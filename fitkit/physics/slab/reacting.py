"""Layers that react: pyrolysis of a mixture of materials, on a Lagrangian grid.

Nodes move with the material, so one that burns away just has no mass and no thickness left. A node's thickness is
Σ m/ρ over its materials, and its conductivity is Σ X (k + γσT³), with X a material's share of that and γ its pore
radiation. A flow ṁ of gas towards the front takes up ṁ c_gas ΔT between two nodes.

A node's heat counts all that it has taken in, also what reactions have absorbed and gas has carried off. For a given
start of a stage that is a function of the temperature alone, so the conduction solver treats it as any enthalpy.

Holds for gas that leaves at once through the front, at the solid's temperature, and does not condense on its way.
Source: the chapter "Solid Phase" of the FDS Technical Reference Guide, whose rule for swelling differs. The pore
radiation and the heat of the gas have the form of eqs. 2 and 4 of Kasymov and others (2023).
"""

import math

from fitkit.arrays import Array, Indices
from fitkit.physics.compiled import helper, inline
from fitkit.physics.curves import constant, value
from fitkit.physics.exchange.convection import STEFAN_BOLTZMANN
from fitkit.physics.kinetics import chemistry
from fitkit.physics.slab import geometry, properties
from fitkit.physics.slab import layout as at
from fitkit.physics.slab.layout import Matter, Nodes

# A node's state starts with these. Its materials' amounts follow, then their enthalpies, then the reactions' speeds.
TEMPERATURE, HEAT, GAS, THICKNESS, AMOUNTS = range(5)
# What is kept of each material.
_ROOM, _PORES, _OPACITY = range(3)
#: A trace of each layer's first material never reacts, so that what has burnt away still has properties.
TRACE = 1e-6
#: A face's emissivity is that of this share of the body's thickness. Its exchange fades when so little mass is left.
SKIN = 1e-4
_OPAQUE = 1e6  # 1/m, where an opaque material is mixed with a clear one


@inline
def _span(m: Matter, layer: int) -> tuple[int, int, int, int, int]:
    return m.spans[layer, 0], m.spans[layer, 1], m.spans[layer, 2], m.spans[layer, 3], m.spans[layer, 4]


@helper
def set_up(data: Array, index: Indices, first: Indices, table: Array, row: int, nodes: Nodes, m: Matter) -> int:
    """The starting state, for one parameter set. Takes and returns the first free row of `table`; −1 for bad values."""
    initial = constant(data, index, at.INITIAL)
    for layer in range(len(first) - 1):
        low, high, start, stop, curves = _span(m, layer)
        count, scheme, constants = high - low, m.scheme[start:stop], m.constants[start:stop]
        density = value(data, index, at.LAYERS + layer * at.PER_LAYER + at.DENSITY, 0.0, 0.0, initial)
        if count:
            if not chemistry.prepare(data, index, curves, scheme, m.shares[:, low:high], constants):
                return -1
            room = 0.0
            for s in range(low, high):
                own = curves + (s - low) * chemistry.PER_MATERIAL
                m.rows[s], row = row, properties.tabulate(data, index, own, initial, table, row, 0.0)
                m.facts[s, _ROOM] = 1.0 / constant(data, index, own + chemistry.DENSITY)
                m.facts[s, _PORES] = STEFAN_BOLTZMANN * constant(data, index, own + chemistry.PORE_RADIATION)
                m.facts[s, _OPACITY] = min(constant(data, index, own + chemistry.ABSORPTION), _OPAQUE)
                room += m.shares[0, s] * m.facts[s, _ROOM]
                if row < 0 or not 0.0 <= m.facts[s, _ROOM] < math.inf:
                    return -1
            density = 1.0 / room
        for i in range(first[layer], first[layer + 1]):
            m.mass[i] = m.left[i] = density * nodes.width[i]
            m.unstretched[i], m.stretch[i], m.drift[i], m.released[i] = nodes.shape[i], 1.0, 0.0, 0.0
            state, near = m.states[0, i], 0.5 * (nodes.depth[i] + nodes.depth[max(i - 1, first[layer])])
            state[TEMPERATURE], state[HEAT], state[GAS], state[THICKNESS] = initial, 0.0, 0.0, nodes.width[i]
            if not count:
                continue
            for s in range(count):
                decay = constant(data, index, curves + s * chemistry.PER_MATERIAL + chemistry.DECAY)
                x = decay * nodes.width[i]
                state[AMOUNTS + s] = m.shares[0, low + s] * math.exp(decay * near) * (math.expm1(x) / x if x else 1.0)
                state[AMOUNTS + count + s] = properties.specific(table, m.rows[low + s], initial)[0]
            chemistry.begin(scheme, constants, state[AMOUNTS:], state[AMOUNTS + 2 * count :], initial)
    return row


@helper
def respond(
    data: Array,
    index: Indices,
    first: Indices,
    table: Array,
    nodes: Nodes,
    m: Matter,
    states: tuple[int, int],
    step: float,
) -> None:
    """React from one of two `states` to the nodes' temperatures, in the other, and update all that depends on it."""
    old, new = states
    m.totals[at.STAGED] = m.totals[at.RELEASED] = m.totals[at.RELEASE_RATE] = 0.0
    clear, under = False, 0.0 if constant(data, index, at.AIR) else math.inf
    for layer in range(len(first) - 1):
        low, high, start, stop, _ = _span(m, layer)
        count, scheme, constants = high - low, m.scheme[start:stop], m.constants[start:stop]
        seen_into = False
        for s in range(low, high):
            seen_into |= m.facts[s, _OPACITY] < _OPAQUE
        clear |= seen_into
        speeds = AMOUNTS + 2 * count
        for i in range(first[layer], first[layer + 1]):
            before, after, warm, mass = m.states[old, i], m.states[new, i], nodes.temperature[i], m.mass[i]
            after[TEMPERATURE], after[HEAT] = warm, before[HEAT]
            if not count:  # HEAT is then only what it has given to passing gas
                nodes.heat[i] += before[HEAT]
                under += nodes.width[i]
                continue
            heat, capacity, gas, staged, _, rates = chemistry.advance(
                scheme, constants, before[AMOUNTS : AMOUNTS + count], after[AMOUNTS : AMOUNTS + count],
                before[speeds:], after[speeds:], m.pulls, before[TEMPERATURE], warm, step, (under, before[THICKNESS]),
            )  # fmt: skip
            left = room = conductivity = slope = opacity = 0.0
            for s in range(count):
                enthalpy, specific, k, k_slope = properties.specific(table, m.rows[low + s], warm)
                amount, trace, pores = after[AMOUNTS + s], TRACE * (s == 0), m.facts[low + s, _PORES] * warm * warm
                mean, own_room = (
                    0.5 * (amount + before[AMOUNTS + s]) + trace,
                    (amount + trace) * m.facts[low + s, _ROOM],
                )
                after[AMOUNTS + count + s] = enthalpy
                heat, capacity = heat + mean * (enthalpy - before[AMOUNTS + count + s]), capacity + mean * specific
                conductivity += own_room * (k + pores * warm)
                slope += own_room * (k_slope + 3.0 * pores)
                left, room, opacity = left + amount, room + own_room, opacity + own_room * m.facts[low + s, _OPACITY]
            after[HEAT] += mass * heat
            after[GAS] = before[GAS] + mass * gas
            nodes.heat[i], nodes.capacity[i] = after[HEAT], mass * capacity
            nodes.conductivity[i], nodes.slope[i] = conductivity / room, slope / room
            m.left[i], m.released[i], after[THICKNESS] = mass * left, mass * gas, mass * room
            under += before[THICKNESS]
            m.rates[0, i], m.rates[1, i] = mass * rates[0], mass * rates[1]
            m.rates[2, i], m.rates[3, i] = mass * rates[2], mass * rates[3]
            m.stretch[i] = mass * room / nodes.width[i]
            nodes.opacity[i] = mass * opacity / nodes.width[i] if seen_into else math.inf
            m.totals[at.STAGED] += mass * staged
            m.totals[at.RELEASED] += mass * gas
            m.totals[at.RELEASE_RATE] += mass * rates[0]
        for i in range(first[layer], first[layer + 1] - 1 if count else 0):
            nodes.shape[i] = 2.0 * m.unstretched[i] / (m.stretch[i] + m.stretch[i + 1])
    _pass_gas(constant(data, index, at.GAS_HEAT_CAPACITY), nodes, m, old, new)
    if clear:
        geometry.absorb(first, nodes)
    _cover_faces(data, index, first, nodes, m, new)


@inline
def _pass_gas(specific: float, nodes: Nodes, m: Matter, old: int, new: int) -> None:
    """Gas takes each node's temperature on its way to the front. `drift` is the slope of the heat that this costs."""
    passing, before, after = 0.0, m.states[old], m.states[new]
    for i in range(len(m.drift) - 2 if specific else -1, -1, -1):
        passing += m.released[i + 1]
        m.drift[i] = 0.25 * specific * passing
        drop = before[i, TEMPERATURE] - before[i + 1, TEMPERATURE] + after[i, TEMPERATURE] - after[i + 1, TEMPERATURE]
        for node in range(i, i + 2):
            after[node, HEAT] += m.drift[i] * drop
            nodes.heat[node] += m.drift[i] * drop


@inline
def _cover_faces(data: Array, index: Indices, first: Indices, nodes: Nodes, m: Matter, new: int) -> None:
    """The factors on each face's emission, absorption and all its exchange."""
    left = whole = 0.0
    for i in range(len(m.mass)):
        left, whole = left + m.left[i], whole + m.mass[i]
    fade = 1.0 / (1.0 + (SKIN * whole / max(left, 1e-100)) ** 4)
    for side in range(2):
        emissivity = _skin(data, index, first, nodes, m, new, side) if m.follows[side, 0] or m.follows[side, 1] else 1.0
        open_ = fade * nodes.area[-side]
        for use in range(2):
            nodes.cover[side, use] = open_ * (emissivity if m.follows[side, use] else 1.0)
        nodes.cover[side, at.CONVECTS] = open_


@helper
def _skin(data: Array, index: Indices, first: Indices, nodes: Nodes, m: Matter, new: int, side: int) -> float:
    """The emissivity of what now lies at a face, mixed by volume."""
    layers, wanted, seen, total = len(first) - 1, SKIN * nodes.depth[-1], 0.0, 0.0
    for count in range(layers):
        layer = layers - 1 - count if side else count
        low, high, _, _, curves = _span(m, layer)
        for j in range(first[layer + 1] - first[layer]):
            i = first[layer + 1] - 1 - j if side else first[layer] + j
            room, warm = m.stretch[i] * nodes.width[i], nodes.temperature[i]
            own = 0.0 if high > low else value(data, index, at.LAYERS + layer * at.PER_LAYER + at.BARE, 0.0, 0.0, warm)
            for s in range(high - low):
                share = (m.states[new, i, AMOUNTS + s] + TRACE * (s == 0)) * m.facts[low + s, _ROOM] * m.mass[i] / room
                own += share * value(
                    data, index, curves + s * chemistry.PER_MATERIAL + chemistry.EMISSIVITY, 0.0, 0.0, warm
                )
            if math.isnan(own):
                return total / seen
            room = min(room, wanted - seen)
            seen, total = seen + room, total + room * own
            if seen >= wanted * (1 - 1e-12):
                return total / seen
    return total / seen


@inline
def keep(m: Matter) -> None:
    """Make the end of a step the start of the next."""
    for i in range(m.states.shape[1]):
        for column in range(m.states.shape[2]):
            m.states[0, i, column] = m.states[2, i, column]
