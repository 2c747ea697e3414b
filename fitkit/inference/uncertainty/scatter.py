"""How far separate tests, or the sensors of one test, pull the parameters apart.

The method is the cluster-robust covariance CR2, or bias-reduced linearisation. Q has orthonormal columns that span the
Jacobian, and group i has the rows Qᵢ and the residuals rᵢ. The covariance of Qᵀ·errors is then

    Σᵢ aᵢ aᵢᵀ, where aᵢ = (I − QᵢᵀQᵢ)^(−1/2) Qᵢᵀ rᵢ

For k repeats of one test, that is the variance of Student's mean of k separate fits.

Holds for two or more groups whose errors are independent of each other, however they are correlated within one. Source:
Bell and McCaffrey (2002), as described in the manual of R's clubSandwich. The k − 1 degrees of freedom, the stretch in
`Clusters.wide` and `fresh_share` are fitkit's own choices.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from fitkit.arrays import Array, Indices, Mask
from fitkit.inference.fitting.least_squares import Optimum
from fitkit.inference.fitting.noise import block_means
from fitkit.inference.uncertainty.sources import own_basis
from fitkit.study.problem.problem import Problem
from fitkit.study.problem.targets import Target

_BLOCKS = 32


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


@dataclass(frozen=True, eq=False)
class Clusters:
    """What groups of rows show of the covariance of basisᵀ·errors. `count` of them can be compared.

    `wide` is that `matrix`, stretched where fewer groups have a say, to suit Student's factor for all of them.
    `to_one` turns the error of their mean into that of one group, whatever a prior says: it is √k, for k alike.
    """

    matrix: Array
    wide: Array
    to_one: Array
    count: int

    def of_one(self, matrix: Array) -> Array:
        return self.to_one @ matrix @ self.to_one.T


def clustered(basis: Array, residuals: Array, groups: Sequence[Indices]) -> Clusters:
    rows = np.concatenate(groups)
    own, back = own_basis(basis[rows])
    left = residuals[rows] - own @ (own.T @ residuals[rows])
    pulls, roots, rivals = [], [], []
    ends = np.cumsum([len(group) for group in groups])[:-1]
    for part, errors in zip(np.split(own, ends), np.split(left, ends), strict=True):
        shares = np.sum((spans := own_basis(part)[1]) ** 2, axis=1)  # the eigenvalues of QᵢᵀQᵢ
        rivalled = (shares > 1e-9) & (shares < 1 - 1e-9)
        ways = spans[rivalled].T / np.sqrt(shares[rivalled])
        pulls.append(ways @ (ways.T @ (part.T @ errors) / np.sqrt(1 - shares[rivalled])))
        roots.append(spans * np.sqrt(shares)[:, None])
        rivals.append(ways.T)
    matrix, squares, voices = (own.T @ own for own in map(np.vstack, (pulls, roots, rivals)))
    count = sum(len(own) > 0 for own in rivals)
    stretch = _of_eigenvalues(
        voices, lambda k: stdtrit(np.maximum(k - 1, 1), 0.975) / stdtrit(max(count - 1, 1), 0.975)
    )
    to_one = np.linalg.pinv(back) @ _of_eigenvalues(squares, lambda size: size**-0.5) @ np.linalg.pinv(back.T)
    return Clusters(back.T @ matrix @ back, back.T @ stretch @ matrix @ stretch @ back, to_one, count)


def _of_eigenvalues(matrix: Array, function: Callable[[Array], Array]) -> Array:
    sizes, directions = np.linalg.eigh(matrix)
    return directions * function(sizes) @ directions.T


def fresh_share(problem: Problem, basis: Array, residuals: Array) -> float:
    """The share of the slow residuals that differs from test to test, if it is plainly not all.

    A model that is a little wrong misses every repeat in the same way, which cannot explain why repeats differ.

    The share is Σᵢ ‖bᵢ − b̄‖²·k/(k − 1) over Σᵢ ‖bᵢ‖², where bᵢ are the block means of one sensor in each of k tests.
    It counts as it stands up to 0.2, and as 1 from 0.4.
    """
    left, alike, whole, apart = residuals.copy(), dict[tuple[int, str], list[Target]](), 0.0, 0.0
    for rows in problem.targets.by_experiment().values():
        own = own_basis(basis[rows])[0]
        left[rows] -= own @ (own.T @ left[rows])
    for target in problem.targets:
        alike.setdefault((target.probe, target.curve.unit.si), []).append(target)
    for targets in alike.values():
        span = min(np.ptp(target.axis) for target in targets)  # the part that all of them cover
        parts = [left[target.span][np.abs(target.axis - target.axis[0]) <= span] for target in targets]
        if min(map(len, parts)) >= _BLOCKS:
            means = np.array([block_means(part, _BLOCKS) * np.sqrt(len(part)) for part in parts])
            whole += np.sum(means**2)
            apart += len(means) * np.var(means, axis=0, ddof=1).sum() if len(means) > 1 else np.sum(means**2)
    # Slow drifts in a few tests may look alike by chance, so a weak likeness counts for nothing.
    return float(np.interp(apart / whole, [1e-3, 0.2, 0.4], [1e-3, 0.2, 1.0])) if whole else 1.0
