"""A wider search for profiles that may have several minima.

With few rows, or far from the estimate, a few units carry the weight and each choice of them has a
minimum of its own. Starts come from fitting the hypothesis under heavy-tailed random weights, which
for a regression passes a plane through a few rows. Where no start has weights, the equations are
relaxed by a ridge and then tightened, which leads to feasible points too narrow to hit.
"""

import numpy as np

from elreg._linalg import apply, identity, solve, transpose
from elreg._typing import Array
from elreg.solver.dual import CONVERGED, FAILED, INFEASIBLE
from elreg.solver.goals import Goals
from elreg.solver.profile import Problems, Solution
from elreg.solver.system import System, put, take
from elreg.solver.walk import walk


def _starts(problems: Problems, anchor: Array, information: Array, n_starts: int) -> Array:
    """Points on each problem's surface, of shape (problems, starts, parameters)."""
    system, batch = problems.system, len(anchor)
    rng = np.random.default_rng(0)  # The same draws for every problem, so its company never matters.
    basis = problems.rays.frame(anchor)[:, :, 1:]
    misses = np.zeros((batch, n_starts, system.n_equations))
    jacobians = np.zeros((batch, n_starts, system.n_equations, system.n_params))
    for term, params, multipliers in system.samples:
        u = anchor[:, params]
        rows = term.equations.rows(u)
        for k in range(n_starts):
            weights = rng.random((1, term.equations.n_units)) ** -(0.5, 1.0, 2.0, 4.0)[k % 4]
            weights = weights * (np.ones((batch, 1)) if term.counts is None else term.counts)
            weights /= weights.sum(-1, keepdims=True)
            misses[:, k, multipliers] = apply(rows, weights)
            jacobians[:, k, multipliers, params] = term.equations.jacobian(u, weights)
    slopes = (jacobians @ basis[:, None]).reshape(-1, system.n_equations, basis.shape[2])
    weighted = transpose(solve(np.repeat(information, n_starts, axis=0), slopes))
    normal = weighted @ slopes
    normal += 1e-13 * np.trace(normal, axis1=1, axis2=2)[:, None, None] * identity(normal)
    steps = -solve(normal, weighted @ misses.reshape(-1, system.n_equations, 1))
    steps = np.nan_to_num(steps).reshape(batch, n_starts, -1)
    # Half the starts fill in the ground between the anchor and the far fits.
    steps[:, n_starts // 2 :] *= rng.uniform(-0.5, 1.5, (n_starts - n_starts // 2, 1))
    steps[:, 0] = 0.0
    return anchor[:, None, :] + steps @ transpose(basis)


def _best(found: Solution, batch: int, keep: int) -> Array:
    """The positions of each problem's lowest feasible points."""
    values = np.where(_feasible(found), found.statistic, np.inf).reshape(batch, -1)
    return (np.argsort(values, axis=1)[:, :keep] + values.shape[1] * np.arange(batch)[:, None]).ravel()


def _feasible(found: Solution) -> Array:
    return (found.status != INFEASIBLE) & np.isfinite(found.statistic) & ~found.edge


def _descend(problems: Problems, found: Solution, rounds: int) -> Solution:
    """Walk on from the feasible points that have not converged."""
    if len(index := np.flatnonzero(_feasible(found) & (found.status != CONVERGED))):
        put(found, index, walk(problems.select(index), take(found, index), rounds))
    return found


def _relax(problems: Problems, start: Solution, information: Array) -> Solution:
    """Descend under a shrinking ridge, and report the true status at the end."""
    for ridge in (1e-2, 1e-4, 1e-6):
        relaxed = System(problems.system.terms, ridge * information)
        start = walk(problems._replace(system=relaxed), start, rounds=8)
    return walk(problems, start, rounds=0)


def search(problems: Problems, t: Array, anchor: Array, information: Array, n_starts: int) -> Solution:
    """The lowest point found on each problem's surface at ``t``, on which ``anchor`` lies.

    INFEASIBLE says that every start, relaxed or not, ended with a proof that it has no weights.
    """
    batch = len(t)
    owner = np.repeat(np.arange(batch), n_starts)
    crowd = problems._replace(goals=Goals.at(t)).select(owner)
    u = _starts(problems, anchor, information, n_starts).reshape(len(owner), -1)
    blank = np.zeros((len(owner), problems.system.n_equations))
    flags = np.full(len(owner), FAILED), np.zeros(len(owner), dtype=bool)
    found = walk(crowd, Solution(t[owner], np.zeros(len(owner)), u, blank, *flags), rounds=1)

    scarce = _feasible(found).reshape(batch, -1).mean(1) < 0.25
    place = np.arange(len(owner)) % n_starts
    if len(index := np.flatnonzero(scarce[owner] & ~_feasible(found) & (place < max(4, n_starts // 3)))):
        start = take(found, index)._replace(u=u[index], multiplier=blank[index])
        put(found, index, _relax(crowd.select(index), start, information[owner[index]]))

    for keep, rounds in ((max(2, n_starts // 4), 4), (max(1, n_starts // 16), 150)):
        index = _best(found, batch, keep)
        crowd = crowd.select(index)
        found = _descend(crowd, take(found, index), rounds)
    # A point still on its way to a minimum that another has reached does not displace it.
    ranked = found._replace(statistic=found.statistic + 1e-7 * (found.status != CONVERGED))
    return take(found, _best(ranked, batch, 1))
