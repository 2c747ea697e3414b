"""How far separate tests, or the sensors of one test, pull the parameters apart.

The method is the cluster-robust covariance CR2, the bias-reduced linearisation of Bell and McCaffrey (2002), as the
manual of the R package clubSandwich names it. With leverage H and pull g, each group adds a aᵀ, where
a = (I − H)^(−1/2) g. For k repeats of one test, that is the variance of Student's mean of k separate fits.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from fitkit.arrays import Array, Indices, Mask
from fitkit.inference.least_squares import Optimum
from fitkit.inference.sources import own_basis
from fitkit.study.problem import Problem


@dataclass(frozen=True, eq=False)
class Scatter:
    """Covariances of the free parameters, in SI, from the scatter of tests that have the `shared` ones in common.

    `of_mean` is that of the fitted values and `of_one` that of what one test gives. `between` is the latter less
    the tests' noise, and may be negative.
    """

    of_mean: Array
    of_one: Array
    between: Array
    freedom: int
    shared: Mask

    def half_width(self, gradients: Array) -> Array:
        """How far one more test lies from the true mean, 95 times in 100, in quantities with these gradients."""
        return stdtrit(self.freedom, 0.975) * spread_along(gradients, self.of_one)


def spread_along(gradients: Array, matrix: Array) -> Array:
    own = gradients[:, : len(matrix)]
    return np.sqrt(np.maximum(np.sum(own @ matrix * own, axis=1), 0.0))


def acting(problem: Problem, columns: Array) -> dict[str, Mask]:
    """For each experiment, the columns that move its readings."""
    return {name: np.asarray(columns[rows].any(axis=0)) for name, rows in problem.targets.by_experiment().items()}


def rows_of_tests(problem: Problem, optimum: Optimum) -> dict[str, Indices]:
    """Each experiment's rows of the objective: its readings, and the priors of parameters that are its alone."""
    acts, objective = acting(problem, optimum.jacobian), optimum.objective
    alone = (np.sum(list(acts.values()), axis=0) == 1)[objective.with_prior]
    return {
        name: np.r_[rows, len(objective.readings) + np.flatnonzero(alone & acts[name][objective.with_prior])]
        for name, rows in problem.targets.by_experiment().items()
    }


def clustered(basis: Array, residuals: Array, groups: Sequence[Indices]) -> tuple[Array, Array, int]:
    """The covariance of basisᵀ·errors that these groups of rows show, and how many of them can be compared.

    Between the two is the matrix that turns the error of their mean into that of one group: √k, for k alike.
    """
    rows = np.concatenate(groups)
    own, back = own_basis(basis[rows])
    left = residuals[rows] - own @ (own.T @ residuals[rows])
    matrix, squares, count = np.zeros((len(back),) * 2), np.zeros((len(back),) * 2), 0
    ends = np.cumsum([len(group) for group in groups])[:-1]
    for part, errors in zip(np.split(own, ends), np.split(left, ends), strict=True):
        shares, directions = np.linalg.eigh(leverage := part.T @ part)
        rivalled = (shares > 1e-9) & (shares < 1 - 1e-9)
        pull = directions[:, rivalled] @ (directions[:, rivalled].T @ (part.T @ errors) / np.sqrt(1 - shares[rivalled]))
        matrix, squares, count = (
            matrix + np.outer(pull, pull),
            squares + leverage @ leverage,
            count + int(rivalled.any()),
        )
    sizes, directions = np.linalg.eigh(squares)
    return back.T @ matrix @ back, back.T @ (directions / np.sqrt(sizes)) @ directions.T @ np.linalg.pinv(back.T), count
