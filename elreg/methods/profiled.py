"""Tests and interval ends for smooth equations: each becomes a ray for the solver."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from elreg._linalg import apply, combine, pick, side_by_side
from elreg._progress import track
from elreg._typing import Array
from elreg.estimating.location import Location
from elreg.methods.inversion import invert
from elreg.methods.likelihood import Likelihood, singles
from elreg.methods.observations import Contrast, Ends, Linear, Smooth, Tests
from elreg.solver import line
from elreg.solver.dual import CONVERGED, FAILED, INFEASIBLE, UNBOUNDED
from elreg.solver.goals import AT, LEVEL, STRETCHED, Goals, LogFactor
from elreg.solver.profile import Solution
from elreg.solver.rays import Curved, Rays, straight
from elreg.solver.solve import BUDGET, Centre, find_centre, follow, unsearched
from elreg.solver.system import System

#: Rows times problems in one batch, which keeps the progress bar moving on large data.
_WORK = 50_000_000


class _Stage(NamedTuple):
    """A system with its minimum. The parameters are ``origin + transform u``."""

    system: System
    centre: Centre
    transform: Array


def _point(found: Solution) -> Array:
    """u and the multiplier side by side, where they give weights."""
    weighted = (found.status == CONVERGED) & ~found.edge
    return np.where(weighted[:, None], np.concatenate([found.u, found.multiplier], axis=1), np.nan)


class Profiled(Likelihood):
    """The general route, with a scalar one for a plain mean."""

    @property
    def _breadth(self) -> int:
        return 0 if self.observations.family.convex else self.n_starts

    def _build(self, contrast: Contrast | None) -> _Stage:
        system = self.method.system(self, contrast)
        start, transform = super().position, self.transform
        if system.n_params > start.shape[1]:
            # The further parameters are slack, which adds to the samples' own.
            start, transform = side_by_side([start, 0 * start]), np.concatenate([transform] * 2, axis=2)
        exact = self.method.centred and not self.observations.surplus
        # A bounded statistic may be least at infinity, which is no estimate.
        breadth = 0 if self.method.bounded else self._breadth
        return _Stage(system, find_centre(system, start, exact=exact, n_starts=breadth), transform)

    @cached_property
    def _plain(self) -> _Stage:
        return self._build(None)

    def _stage(self, contrast: Contrast) -> _Stage:
        return self._build(contrast) if self.method.tailored else self._plain

    @property
    def position(self) -> Array:
        return self._plain.centre.u if self.observations.surplus else super().position

    @property
    def found(self) -> Array:
        """Which data sets have an estimate."""
        return self._plain.centre.found & ~self.degenerate

    def overid(self) -> Array:
        return np.maximum(self._plain.centre.value, 0.0)

    def centre_weights(self) -> list[Array]:
        system, centre, _ = self._plain
        return [term.weights(centre.u[:, p], centre.multiplier[:, q])[0] for term, p, q in system.samples]

    def fitted(self, contrast: Contrast, point: Array) -> tuple[Array, list[Array]]:
        system, _, transform = self._stage(contrast)
        u, multiplier = point[None, : system.n_params], point[None, system.n_params :]
        weights = [term.weights(u[:, p], multiplier[:, q])[0] for term, p, q in system.samples]
        return (self.origin + apply(transform, u))[0], weights

    @cached_property
    def _line(self) -> line.Line | None:
        (estimate, counts), equations = self.parts[0], self.parts[0][0].equations
        if not (self.method.original and len(self.parts) == 1 and isinstance(equations, Location)):
            return None
        if equations.values.shape[:2] != (1, 1) or equations.n_units > line.MOST_ROWS:
            return None
        if counts is not None or equations.sizes is not None or estimate.degenerate[0]:
            return None
        return line.Line(equations.values[0, 0] - estimate.start[0, 0])

    def _test_line(self, column: line.Line, contrast: Linear, value: float) -> Tests | None:
        factor, estimate = contrast.matrices.item(), self.estimates[0]
        start = estimate.start.item()
        shift = value / factor - estimate.origin.item() - start
        if (log_factor := self.method.log_factor(self.observations, 1)) is None:
            found = column.solve(AT, shift)
        else:
            constant = np.asarray(self.method.stretch(self, contrast)).item()
            found = column.solve(STRETCHED, shift, lambda statistic: float(log_factor(statistic, constant)))  # type: ignore[arg-type]
        if found is None:
            return None
        point = (start + found.shift, found.multiplier) if found.status == CONVERGED else (math.nan,) * 2
        statistic = found.statistic * np.asarray(self.method.scale(self, contrast)).item()
        numbers = np.array([[[[statistic, math.copysign(1, -shift * factor), *point]]]])
        status = np.array([[[found.status]]])
        return Tests(numbers[..., 0], numbers[..., 1], status, status < 0, numbers[..., 2:])

    def _ends_line(self, column: line.Line, contrast: Linear, signs: Array, critical: Array) -> Ends | None:
        factor, estimate = contrast.matrices.item(), self.estimates[0]
        centre = estimate.origin.item() + estimate.start.item()
        scale = np.asarray(self.method.scale(self, contrast)).item()
        log_factor, values = self.method.log_factor(self.observations, 1), []
        for sign, level in zip(signs.tolist(), critical.tolist(), strict=True):
            if not 0 < level / scale < math.inf:
                return None
            found = column.solve(LEVEL, math.copysign(math.sqrt(level / scale), sign * factor))
            if found is None:
                return None
            stretch = 1.0
            if log_factor is not None:
                stretch = np.exp(log_factor(level, np.asarray(self.method.stretch(self, contrast)).item()))
            values.append(factor * (centre + stretch * found.shift))
        return Ends(np.array(values).reshape(1, 1, -1, 1), np.zeros((1, 1, len(values)), dtype=int))

    def _batches(self, system: System, shape: tuple[int, ...], wanted: Array) -> Iterator[tuple[Array, ...]]:
        """The wanted problems' data sets, contrasts and places, a batch at a time."""
        index = np.nonzero(np.broadcast_to(wanted, shape))
        rows = sum(term.equations.n_rows for term, _, _ in system.samples)
        copies = rows * system.n_equations if shape[0] > 1 else 0
        size = max(1, min(BUDGET // (system.footprint() + copies), _WORK // rows))
        starts = range(0, len(index[0]), size)
        progress = self.resampler is not None and len(starts) > 1 and self.resampler.progress
        for start in track(starts, len(starts), "Profiling", progress):
            yield tuple(axis[start : start + size] for axis in index)

    def _curved(self, stage: _Stage, contrast: Smooth, data: Array, heading: Array, factor: Array) -> Curved:
        """Level sets of the contrast, seen through a parameter space stretched by ``factor``."""
        transform, u = pick(stage.transform, data), stage.centre.u[data]
        origin = self.origin[data] + (1 - factor[:, None]) * apply(transform, u)
        level = contrast.function(self.origin[data] + apply(transform, u))
        root = stage.centre.root[data]
        error = np.linalg.norm(combine(self.slopes(contrast)[data, 0, 0], transform @ root), axis=1)
        unit = np.where(heading < 0, -error, error) * factor
        return Curved(contrast.function, origin, factor[:, None, None] * transform, root, level, unit)

    def _follow(self, stage: _Stage, rays: Rays, goals: Goals, data: Array) -> Solution:
        # A curved surface can have several nearest points even where the likelihood is convex.
        breadth = max(self._breadth, min(self.n_starts, 16) * isinstance(rays, Curved))
        above = np.inf if isinstance(rays, Curved) else self.search_above
        return follow(stage.system.select(data), rays, goals, stage.centre.select(data), breadth, above)

    def _test_stretched(self, contrast: Smooth, values: Array, log_factor: LogFactor) -> Tests:
        """A stretch bends a curved surface anew at every level, so the test is read off the intervals."""
        tests, stage = invert(self, contrast, values, smooth=True), self._plain
        if tests.statistic.size > 1 or not np.isfinite(tests.statistic).all():
            return tests
        statistic, first = tests.statistic.ravel(), np.zeros(1, dtype=int)
        factor = np.exp(log_factor(statistic, self.corrections(contrast)[1][0]))
        rays = self._curved(stage, contrast, first, -tests.sign.ravel(), factor)
        found = self._follow(stage, rays, Goals(first + LEVEL, np.sqrt(statistic), 0 * factor), first)
        return tests._replace(point=_point(found)[None, None])

    def test(self, contrast: Contrast, values: Array, *, include_overid: bool = False) -> Tests:
        if values.size == 1 and isinstance(contrast, Linear) and (column := self._line) is not None:
            if (quick := self._test_line(column, contrast, values.item())) is not None:
                return quick
        if self.method.tailored and contrast.shape[0] > 1:
            each = [
                self.test(single, values[:, h : h + 1], include_overid=include_overid)
                for h, single in enumerate(singles(contrast))
            ]
            return Tests(*(np.concatenate(arrays, axis=1) for arrays in zip(*each, strict=True)))
        log_factor = self.method.log_factor(self.observations, contrast.shape[1])
        if isinstance(contrast, Smooth) and log_factor is not None:
            return self._test_stretched(contrast, values, log_factor)

        system, centre, transform = stage = self._stage(contrast)
        shape = (len(self.origin), *values.shape[1:3])
        values = np.broadcast_to(values, (*shape, values.shape[3]))
        scale, stretch = self.corrections(contrast)
        baseline = np.maximum(centre.value, 0.0) * include_overid
        if isinstance(contrast, Linear):
            # The origin goes first, so that a large offset cancels exactly.
            shift = values - contrast.values(self.origin)[:, :, None]
            shift -= contrast.values(apply(transform, centre.u))[:, :, None]
        else:
            shift = values - contrast.values(self.origin + apply(transform, centre.u))[:, :, None]
        point = np.full((*shape, system.n_params + system.n_equations), np.nan)
        flags = np.full(shape, FAILED), np.zeros(shape, dtype=bool)
        tests = Tests(np.full(shape, np.nan), -np.sign(shift[..., 0]), *flags, point)
        wanted = np.broadcast_to(
            ~self.degenerate[:, None, None] & ~np.isnan(scale + stretch)[:, :, None], shape
        )
        if (limits := self.natural_range(contrast)) is not None:
            outside = ((values < limits[0][:, None]) | (values > limits[1][:, None])).any(-1) & wanted
            tests.statistic[outside], tests.status[outside], wanted = np.inf, INFEASIBLE, wanted & ~outside
        if log_factor is not None and include_overid:
            plain, offset = log_factor, baseline[0]
            log_factor = lambda statistic, constant: plain(statistic + offset, constant)  # noqa: E731

        for at in self._batches(system, shape, wanted):
            data, which, _ = at
            rays: Rays
            if isinstance(contrast, Linear):
                constraints = contrast.matrices[which] @ pick(transform, data)
                rays, distance = straight(constraints, shift[at], centre.root[data])
            else:
                rays = self._curved(stage, contrast, data, shift[at][:, 0], np.ones(len(data)))
                distance = shift[at][:, 0] / rays.unit
            kind = np.full(len(data), AT if log_factor is None else STRETCHED)
            found = self._follow(stage, rays, Goals(kind, distance, stretch[data, which], log_factor), data)
            # A statistic below the estimate's shows that the estimate is not the lowest minimum.
            status = np.where(found.statistic < -1e-7 * (1 + centre.value[data]), FAILED, found.status)
            statistic = (np.maximum(found.statistic, 0.0) + baseline[data]) * scale[data, which]
            tests.statistic[at], tests.status[at] = np.where(status == INFEASIBLE, np.inf, statistic), status
            point[at] = _point(found._replace(status=status))
            if self._breadth and system.n_params > contrast.shape[1]:
                hidden = unsearched(system, found.statistic)
                tests.unsearched[at] = hidden & (status != FAILED)
        return tests

    def ends(self, contrast: Contrast, directions: Array, critical: Array) -> Ends:
        if (
            isinstance(contrast, Linear)
            and contrast.matrices.size == 1
            and (column := self._line) is not None
        ):
            if (quick := self._ends_line(column, contrast, directions[:, 0], critical[0, 0])) is not None:
                return quick
        if self.method.tailored and contrast.shape[0] > 1:
            each = [self.ends(c, directions, critical[:, h : h + 1]) for h, c in enumerate(singles(contrast))]
            return Ends(*(np.concatenate(arrays, axis=1) for arrays in zip(*each, strict=True)))

        system, centre, transform = stage = self._stage(contrast)
        shape = (len(self.origin), *critical.shape[1:])
        scale, stretch = self.corrections(contrast)
        critical = np.broadcast_to(critical, shape)
        factor = np.ones(shape)
        if (log_factor := self.method.log_factor(self.observations, contrast.shape[1])) is not None:
            factor = np.exp(log_factor(critical, stretch[:, :, None]))
        estimate = contrast.values(self.origin + apply(transform, centre.u))[:, :, None]
        usable = ~self.degenerate[:, None, None] & ~np.isnan(scale + stretch)[:, :, None]
        status = np.where(usable, np.where(critical < np.inf, CONVERGED, UNBOUNDED), FAILED)
        offsets = np.zeros((*shape, directions.shape[1]))

        for at in self._batches(system, shape, (status == CONVERGED) & (critical > 0)):
            data, which, heading = at
            rays: Rays
            if isinstance(contrast, Linear):
                constraints = contrast.matrices[which] @ pick(transform, data)
                rays, distance = straight(constraints, directions[heading], centre.root[data])
                unit = directions[heading] * (factor[at] / distance)[:, None]
            else:
                rays = self._curved(stage, contrast, data, directions[heading, 0], factor[at])
                unit = rays.unit[:, None]
            aim = np.sqrt(critical[at] / scale[data, which])
            found = self._follow(stage, rays, Goals(np.full(len(data), LEVEL), aim, 0 * aim), data)
            offsets[at], status[at] = found.t[:, None] * unit, found.status
        endless = np.where(directions == 0, 0.0, np.copysign(np.inf, directions))
        values = estimate + np.where((status == UNBOUNDED)[..., None], endless, offsets)
        if (limits := self.natural_range(contrast)) is not None and directions.shape[1] == 1:
            lower, upper = limits[0][:, None], limits[1][:, None]
            # A path that stalls against a bound has found its end.
            for bound in (lower, upper):
                against = np.abs(values - bound) < 1e-4 * np.abs(offsets)
                against &= (status == FAILED)[..., None]
                values, status = (
                    np.where(against, bound, values),
                    np.where(against[..., 0], CONVERGED, status),
                )
            values = np.clip(values, lower, upper)
        return Ends(values, np.where(status == INFEASIBLE, FAILED, status))
