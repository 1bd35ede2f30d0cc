"""A test on a curved surface, by testing its tangent plane until the restricted point lies on both.

A ratio's surface is a plane, so one round answers it, however far out and on whichever side of its pole.
"""

from collections.abc import Callable

import numpy as np

from elreg._linalg import dot, solve, transpose
from elreg._typing import Array
from elreg.solver.dual import CONVERGED
from elreg.solver.profile import Solution
from elreg.solver.rays import Curved, Straight, straight
from elreg.solver.solve import Centre
from elreg.solver.system import put, take


def by_tangents(
    rays: Curved, height: Array, centre: Centre, test: Callable[[Straight, Array, Array], Solution]
) -> Solution:
    """``test(planes, distances, index)`` solves linear hypotheses. What does not settle is FAILED."""
    solution, active = centre.solution(), np.arange(len(height))
    u = rays.settle(centre.u, height)
    for _ in range(25):
        kept = np.flatnonzero(np.isfinite(u).all(1))
        if not len(kept):
            break
        active, u, rays = active[kept], u[kept], rays.select(kept)
        origin, root, slope = centre.u[active], centre.root[active], rays.slope(u)[0]
        normal = transpose(solve(transpose(root), slope[:, :, None]))
        planes, distance = straight(normal, dot(normal[:, 0], u - origin)[:, None], root)
        found = test(planes, distance, active)
        # An extended test ends short of its plane, by the factor that stretches it there.
        u = origin + (found.u - origin) * np.where(found.t > 0, distance / found.t, 1.0)[:, None]
        off = np.abs(rays.height(u) - height[active]) / np.sqrt(dot(slope, slope))
        solved = (found.status == CONVERGED) & ~found.edge
        done = solved & (off <= 1e-10 * (1 + distance))
        put(solution, active[done], take(found, done))
        u = np.where((solved & ~done)[:, None], rays.settle(u, height[active]), np.nan)
    return solution
