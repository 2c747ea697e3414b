"""Linear algebra for a joint fit of many experiments, most of whose parameters move only one of them.

Such a Jacobian is block diagonal beside a few full columns, so its normal matrix has the shape of an arrowhead. Two
things then cost in step with the count of experiments. Parameters of different experiments are moved together, since
their effects lie in different rows. And the rows are folded into a triangle a few at a time, without their zeros.

Holds exactly, to rounding. Source: the grouping is that of `jac_sparsity` in the manual of scipy's `least_squares`,
which cites Curtis, Powell and Reid (1974). The folding is an ordinary QR factorisation, taken in two steps.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from fitkit.arrays import Array, Indices
from fitkit.study.parameters.expressions import names_in
from fitkit.study.problem.problem import Problem

#: With no more columns than this, the plain methods are as quick.
FEW_COLUMNS = 32
_ROWS_A_BLOCK = 128


class Group(NamedTuple):
    """Free parameters that may be moved together. The residuals in `rows` each follow that parameter of `owners`."""

    members: Indices
    rows: Indices
    #: As a place in `members`.
    owners: Indices


def groups_of(problem: Problem) -> list[Group]:
    """The first own parameter of each experiment, then the second, and so on. None has a prior or feeds an expr."""
    parameters, rows = problem.parameters, problem.targets.by_experiment()
    if len(parameters.free) <= FEW_COLUMNS:
        return []
    columns = {own.name: own.columns for own in problem.experiments if len(rows.get(own.name, ()))}
    takers = Counter(number for own in columns.values() for number in own)
    feeding = {name for own in parameters.derived for name in names_in(own.expr or "")}
    places = {
        parameters.position[own.name]: i for i, own in enumerate(parameters.free) if not (own.sd or own.name in feeding)
    }
    turns: dict[int, list[tuple[int, Indices]]] = {}
    for name, own in columns.items():
        for turn, number in enumerate(n for n in own if takers[n] == 1 and n in places):
            turns.setdefault(turn, []).append((places[number], rows[name]))
    return [
        Group(np.array(members), np.concatenate(spans), np.repeat(np.arange(len(members)), list(map(len, spans))))
        for members, spans in (zip(*own, strict=True) for own in turns.values())
    ]


def is_sparse(matrix: Array) -> bool:
    """Whether it is tall and wide, and mostly zeros as far as a few rows show."""
    rows, columns = matrix.shape
    return rows > 4 * columns > 4 * FEW_COLUMNS and bool(np.mean(matrix[:: rows // 16] != 0) < 0.25)


def triangle(*columns: Array) -> Array:
    """R of the QR factorisation of these matrices, side by side."""
    if not any(map(is_sparse, columns)):
        return np.asarray(np.linalg.qr(np.hstack(columns), mode="r"))
    parts, width = [], sum(own.shape[1] for own in columns)
    for first in range(0, len(columns[0]), _ROWS_A_BLOCK):
        block = np.hstack([own[first : first + _ROWS_A_BLOCK] for own in columns])
        used = np.flatnonzero(block.any(axis=0))
        parts.append(np.zeros((min(len(block), len(used)), width)))
        parts[-1][:, used] = np.linalg.qr(block[:, used], mode="r") if used.size else 0.0
    parts.append(np.zeros((max(width - sum(map(len, parts)), 0), width)))
    return np.asarray(np.linalg.qr(np.concatenate(parts), mode="r"))
