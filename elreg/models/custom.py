"""A user's own estimating equations as a model."""

from collections.abc import Callable, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from elreg._errors import DataError
from elreg._typing import Array
from elreg.data.formula import capture_namespace
from elreg.data.frames import as_frame, as_numbers
from elreg.data.messages import count, listing
from elreg.estimating.base import Estimate, Family
from elreg.estimating.function import Functions, RowFunction
from elreg.estimating.sample import Sample
from elreg.models import building
from elreg.models.base import Model
from elreg.models.grouping import Keywords, check_keywords
from elreg.models.spec import Group, Spec

UserFunction = Callable[[Array, Any], Any]


def _rows(data: Any, positions: Array) -> Any:
    return data.iloc[positions].copy() if isinstance(data, pd.DataFrame) else data[positions]


def _as_matrix(value: Any, n: int) -> Array:
    """What the function returned, as (equations, rows)."""
    try:
        matrix = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(())
    if matrix.ndim not in (1, 2) or len(matrix) != n:
        shape = matrix.shape if matrix.ndim else type(value).__name__
        hint = " Transpose it, or use np.column_stack." if matrix.ndim == 2 and matrix.shape[1] == n else ""
        raise DataError(
            f"func must return numbers of shape (rows, equations), here ({n}, q); it returned {shape}.{hint}"
        )
    return matrix.reshape(n, -1).T


class _Binder:
    """Gives each sample the user's functions on its own rows."""

    def __init__(self, func: UserFunction, jacobian: UserFunction | None, data: Any) -> None:
        self.func, self.jacobian, self.data = func, jacobian, data

    def __call__(self, sample: Sample) -> tuple[RowFunction, RowFunction | None]:
        rows = _rows(self.data, sample.columns["row"][0, 0].astype(int))

        def function(params: Array) -> Array:
            return _as_matrix(self.func(params.copy(), rows), len(rows))

        def derivative(params: Array) -> Array:
            assert self.jacobian is not None
            return (
                np.asarray(self.jacobian(params.copy(), rows), dtype=float)
                .reshape(len(rows), -1, len(params))
                .T
            )

        return function, None if self.jacobian is None else derivative


def _bounds(bounds: Any, start: Array, names: Sequence[str]) -> tuple[Array, Array]:
    pairs = [(None, None)] * len(start) if bounds is None else bounds
    if isinstance(pairs, dict):
        if unknown := [name for name in pairs if name not in names]:
            raise DataError(f"bounds names {unknown[0]!r}, but the parameters are {listing(names)}.")
        pairs = [pairs.get(name, (None, None)) for name in names]
    try:
        limits = np.array(pairs, dtype=float).reshape(len(start), 2)
        valid = np.ndim(pairs) == 2 or len(start) == 1
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise DataError(f"bounds needs a pair (lower, upper) for each of {listing(names)}; None is no bound.")
    lower, upper = np.where(np.isnan(limits), [-np.inf, np.inf], limits).T
    if (outside := ~((lower < start) & (start < upper))).any():
        j = int(outside.argmax())
        raise DataError(
            f"start for {names[j]!r} is {start[j]:g}, not strictly inside ({lower[j]:g}, {upper[j]:g})."
        )
    return lower, upper


def _used_gaps(func: UserFunction, start: Array, frame: pd.DataFrame) -> list[Any]:
    """The columns with missing values that the function reads, found by withholding each."""
    used: list[Any] = []
    gaps = frame.columns[frame.isna().any().to_numpy()]
    for name in gaps:
        try:
            without, whole = (
                np.asarray(func(start.copy(), f), float) for f in (frame.drop(columns=name), frame)
            )
            if np.array_equal(without, whole, equal_nan=True):
                continue
        except Exception:  # Whatever a function raises for a column that it needs.
            pass
        used.append(name)
    return used


class Equations(Model):
    """A user's own estimating equations. ``elreg.equations`` documents the arguments.

    Examples
    --------
    >>> import elreg, numpy as np
    >>> model = elreg.Equations(lambda p, x: np.log(x / p[0]), np.array([1.0, 2, 4, 8, 16]), start=[1])
    >>> model.fit().params.round(6).to_dict()
    {'theta1': 4.0}
    """

    _kind, _title = "equations", "Estimating equations"

    def __init__(
        self,
        func: UserFunction,
        data: Any,
        start: Any,
        names: Sequence[str] | None = None,
        jacobian: UserFunction | None = None,
        bounds: Any = None,
        **keywords: Unpack[Keywords],
    ) -> None:
        if not callable(func) or not (jacobian is None or callable(jacobian)):
            raise DataError("func and jacobian must be functions of (params, data).")
        if isinstance(start, dict | pd.Series):
            names, start = names or [str(name) for name in start.keys()], [start[key] for key in start.keys()]  # noqa: SIM118
        start = np.array(as_numbers(np.atleast_1d(start), "start")[0])
        if start.ndim != 1 or not len(start) or not np.isfinite(start).all():
            raise DataError(
                f"start must be a vector of finite numbers, one a parameter; got {start.tolist()}."
            )
        names = (
            [f"theta{j + 1}" for j in range(len(start))]
            if names is None
            else [str(n) for n in np.ravel(names)]
        )
        if len(set(names)) != len(start) or len(names) != len(start):
            raise DataError(f"names needs {count(len(start), 'different name')}, as start has; got {names}.")
        lower, upper = _bounds(bounds, start, names)

        given = check_keywords(keywords)
        bare = isinstance(data, np.ndarray | list | tuple) and np.asarray(data).dtype.kind in "fiub"
        table = np.asarray(data, dtype=float) if bare else as_frame(data)
        with np.errstate(all="ignore"):
            if isinstance(table, pd.DataFrame):
                frame, gaps = table, _used_gaps(func, start, table)
            else:
                frame = pd.DataFrame(
                    {"data": np.where(np.isnan(table).reshape(len(table), -1).any(1), np.nan, 0)}
                )
                gaps = ["data"]
        # A stand-in for each column with gaps brings its rows under the common mask.
        stand_ins = {f"missing {name}": np.where(frame[name].isna(), np.nan, 0.0) for name in gaps}
        terms = " + ".join(f"Q({name!r})" for name in stand_ins)
        parts = {"response": None, "designs": {"x": terms} if terms else {}, "columns_only": True}
        rows = building.read_rows(frame.assign(**stand_ins), given, namespace=capture_namespace(1), **parts)
        options = {"func": func, "jacobian": jacobian, "start": start, "lower": lower, "upper": upper}
        options["data"] = _rows(table, rows.kept)
        spec = Spec([Group({"row": np.arange(len(rows.kept), dtype=float)[:, None]})], names, options=options)
        self._adopt(building.assemble(spec, rows, given))

    def _family(self) -> Family:
        spec, options = self._spec, self._spec.options
        start, binder = options["start"], _Binder(options["func"], options["jacobian"], options["data"])
        for k, group in enumerate(spec.groups):
            sample = Sample({"row": group.columns["row"].T[None]})
            with np.errstate(all="ignore"):
                values = binder(sample)[0](start)
            if (bad := ~np.isfinite(values)).any():
                rows = self._index[
                    np.flatnonzero(bad.any(0)) if group.places is None else group.places[bad.any(0)]
                ]
                self._refuse(
                    k,
                    f"func gives NaN or infinity at start={start.tolist()}, in columns "
                    f"{listing(np.flatnonzero(bad.any(1)))} (counting from 0) of rows {listing(rows, 5)}. "
                    "Choose another start, or set bounds.",
                )
        (q, n), p = values.shape, len(start)
        if q < p:
            raise DataError(
                f"The parameters {listing(spec.columns)} are not identified: func returns "
                f"{count(q, 'equation')} for {p} parameters."
            )
        if binder.jacobian is not None:
            shape = np.shape(
                binder.jacobian(start.copy(), _rows(binder.data, group.columns["row"][:, 0].astype(int)))
            )
            if shape != (n, q, p) and not (1 in (p, q) and shape[:1] == (n,) and np.prod(shape) == n * q * p):
                raise DataError(
                    f"jacobian must return each row's derivatives, of shape (rows, equations, parameters) = "
                    f"{(n, q, p)}; it returned {shape}."
                )
        return Functions(binder, start, q, options["lower"], options["upper"])

    def _verify(self, estimates: list[Estimate]) -> None:
        if self._spec.options["jacobian"] is not None:
            error = Functions.jacobian_error(estimates[0])
            if not error < 1e-2:
                raise DataError(
                    f"jacobian differs from the numerical derivative of func by {error:.0%} at the estimate. "
                    "Correct it, or leave it out."
                )

    @property
    def endog_names(self) -> str:
        """The name of the function."""
        return str(getattr(self._spec.options["func"], "__name__", "func")).replace("<lambda>", "func")

    def _arguments(self) -> dict[str, str]:
        options = self._spec.options
        arguments = {"start": repr(options["start"].tolist()), "names": repr(self._spec.columns)}
        limits = np.column_stack([options["lower"], options["upper"]])
        if np.isfinite(limits).any():
            arguments["bounds"] = repr(
                [tuple(v if np.isfinite(v) else None for v in pair) for pair in limits.tolist()]
            )
        return arguments

    def _facts(self) -> tuple[dict[str, str], list[str]]:
        return {"Equations": str(self._observations.family.n_equations)}, []
