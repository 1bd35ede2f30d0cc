"""Regression models: least squares, generalised linear models and instrumental variables."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from elreg._errors import DataError
from elreg._typing import Array
from elreg.data.formula import capture_namespace, evaluate_extra, split_formula
from elreg.data.frames import as_frame, as_numbers
from elreg.data.messages import listing, show
from elreg.estimating.base import Family
from elreg.estimating.glm import Generalised
from elreg.estimating.links import Response
from elreg.estimating.regression import Instrumental, Regression
from elreg.models import building, families
from elreg.models.base import Model
from elreg.models.grouping import Keywords
from elreg.models.spec import Spec


def _sides(formula: str) -> tuple[str, str]:
    left, right = split_formula(formula)
    if left is None:
        raise DataError(f"A regression needs a response, as in 'y ~ {right.strip()}'; got {formula!r}.")
    return left, right


class _Regression(Model):
    """A model with a design matrix, and so with predictions."""

    @classmethod
    def from_formula(cls, formula: str, data: Any, **keywords: Any) -> Self:
        """Build the model from a formula and a data frame, as the function of the same name does."""
        return cls._from_formula(formula, data, capture_namespace(1), keywords)

    @classmethod
    def _from_formula(
        cls, formula: str, data: Any, namespace: Mapping[str, Any], keywords: Mapping[str, Any]
    ) -> Self:
        left, right = _sides(formula)
        return cls._from_spec(
            building.from_formula(formula, data, namespace, keywords, response=left, designs={"x": right})
        )

    def _adopt(self, spec: Spec) -> None:
        super()._adopt(spec)
        x = spec.groups[0].columns["x"]
        alike = np.flatnonzero(x[0] == x[-1])
        self._intercept = next((int(j) for j in alike if (x[:, j] == x[0, j]).all()), None)

    @property
    def _terms(self) -> Mapping[str, Sequence[int]]:
        return self._spec.terms or super()._terms

    def _new_rows(self, new: Any, offset: Any) -> tuple[Array, Array, pd.Index]:
        spec = self._spec
        if spec.coder is not None:
            new = as_frame(new)
            matrix = spec.coder.transform(new)
        else:
            matrix, names = as_numbers(new, "new")
            matrix = (
                matrix.reshape(-1, 1) if matrix.ndim < 2 and len(spec.columns) == 1 else np.atleast_2d(matrix)
            )
            if names is not None and set(spec.columns) <= set(names):
                matrix = matrix[:, [names.index(name) for name in spec.columns]]
            if matrix.shape[1] != len(spec.columns) or np.isinf(matrix).any():
                raise DataError(f"new needs a finite column for each of {listing(spec.columns)}.")
        index = new.index if isinstance(new, pd.DataFrame) else pd.RangeIndex(len(matrix))
        offset = spec.options.get("offset") if offset is None else offset
        if offset is None:
            if "offset" in spec.groups[0].columns:
                raise DataError("This model has an offset. Pass its values for the new rows as offset=.")
            return matrix, np.zeros(len(matrix)), index
        frame = new if isinstance(new, pd.DataFrame) else pd.DataFrame(index=index)
        return matrix, evaluate_extra(frame, offset, spec.coder), index

    def _new_groups(self, new: Any) -> Array:
        spec = self._spec
        frame = None if spec.coder is None else as_frame(new)
        if frame is None or spec.by not in frame:
            raise DataError(
                "Each group has a regression of its own. Give the new rows the grouping column, or predict "
                "from one of group_results."
            )
        column = frame[spec.by]
        codes = pd.Index(spec.labels, dtype=object).get_indexer(column.astype(object))
        if (unknown := (codes < 0) & column.notna().to_numpy()).any():
            raise DataError(
                f"{show(column.iloc[unknown.argmax()])} is not among the groups {listing(spec.labels)}."
            )
        return codes

    def _design(self, new: Any, offset: Any) -> tuple[Array, Array, pd.Index]:
        spec = self._spec
        if new is not None:
            matrix, shift, index = self._new_rows(new, offset)
        elif offset is not None:
            raise DataError("offset= goes with new rows. The fitted rows have their own.")
        else:
            matrix, index = self._in_order("x"), self._index
            shift = (
                self._in_order("offset")[:, 0]
                if "offset" in spec.groups[0].columns
                else np.zeros(len(matrix))
            )
        if not spec.labels:
            return matrix, shift, index
        codes = np.zeros(len(matrix), dtype=int) if new is None else self._new_groups(new)
        for k, group in enumerate(spec.groups) if new is None else ():
            codes[group.places] = k
        wide = np.zeros((len(matrix), len(spec.groups), matrix.shape[1]))
        wide[np.arange(len(matrix)), codes] = np.where(codes[:, None] < 0, np.nan, matrix)
        return wide.reshape(len(matrix), -1), shift, index


class OLS(_Regression):
    """Linear regression of ``endog`` on ``exog``, which must hold any constant. See ``Model`` for the keywords.

    Examples
    --------
    >>> import elreg, numpy as np
    >>> x = np.column_stack([np.ones(6), [0, 0, 0, 1, 1, 1]])
    >>> elreg.OLS([1, 2, 3, 5, 6, 7], x).fit().params.round(6).to_dict()
    {'const': 2.0, 'x1': 4.0}
    """

    _kind, _title = "ols", "Linear regression"

    def __init__(self, endog: Any, exog: Any, **keywords: Unpack[Keywords]) -> None:
        self._adopt(building.from_arrays({"y": ("endog", endog), "x": ("exog", exog)}, keywords))

    def _family(self) -> Family:
        return Regression(len(self._spec.columns))


class IV(_Regression):
    """Instrumental variables. ``instruments`` holds the constant and the exogenous regressors too.

    See ``Model`` for the keywords.

    Examples
    --------
    >>> import elreg
    >>> card = elreg.datasets.load("card").assign(const=1)
    >>> model = elreg.IV(card["wage"], card[["const", "educ"]], card[["const", "nearc4"]])
    >>> model.fit().params.round(1).to_dict()
    {'const': -758.9, 'educ': 100.7}
    """

    _kind, _title = "iv", "Instrumental variables regression"

    def __init__(self, endog: Any, exog: Any, instruments: Any, **keywords: Unpack[Keywords]) -> None:
        arrays = {"y": ("endog", endog), "x": ("exog", exog), "z": ("instruments", instruments)}
        self._adopt(building.from_arrays(arrays, keywords))

    @classmethod
    def _from_formula(
        cls, formula: str, data: Any, namespace: Mapping[str, Any], keywords: Mapping[str, Any]
    ) -> Self:
        keywords = dict(keywords)
        if not isinstance(instruments := keywords.pop("instruments", None), str):
            raise DataError(f"iv needs instruments=, a string such as 'z1 + z2 + w'; got {instruments!r}.")
        left, right = _sides(formula)
        designs = {"x": right, "z": instruments}
        spec = building.from_formula(formula, data, namespace, keywords, response=left, designs=designs)
        spec.keywords = {"instruments": repr(instruments), **spec.keywords}
        return cls._from_spec(spec)

    def _family(self) -> Family:
        names, instruments = self._spec.columns, self._spec.options["instruments"]
        if len(instruments) < len(names):
            raise DataError(
                f"The model is not identified: {len(names)} coefficients ({listing(names)}) but only "
                f"{len(instruments)} instruments ({listing(instruments)}). List the exogenous regressors among "
                "the instruments too."
            )
        return Instrumental(len(names), instruments)

    def _facts(self) -> tuple[dict[str, str], list[str]]:
        names, instruments = self._spec.columns, self._spec.options["instruments"]
        details = {"Instruments": ", ".join(name for name in instruments if name not in names)}
        if self._spec.formula is not None:
            details["Instrumented"] = ", ".join(name for name in names if name not in instruments)
        return {key: value or "none" for key, value in details.items()}, []


class GLM(_Regression):
    """A generalised linear model. See ``Model`` for the other keywords.

    Parameters
    ----------
    family : str or statsmodels family
        "binomial", "poisson", "gaussian", "gamma", "inverse_gaussian", "negative_binomial" or "tweedie",
        with statsmodels' default link; or one of its family objects, with any link.
    link : str, optional
        For a family given by name: "logit", "probit", "cloglog", "log", "identity" and so on.
    offset : array_like, optional
        Added to the linear predictor, such as the logarithm of an exposure.

    Examples
    --------
    >>> import elreg, numpy as np
    >>> x = np.arange(1, 13)
    >>> model = elreg.GLM(np.isin(x, [3, 6, 8, 9, 11, 12]), np.column_stack([np.ones(12), x]))
    >>> round(float(model.fit().params["x1"]), 6)
    0.329907
    """

    _kind, _title = "glm", "Generalised linear model"

    def __init__(
        self,
        endog: Any,
        exog: Any,
        family: Any = "binomial",
        *,
        link: str | None = None,
        offset: Any = None,
        **keywords: Unpack[Keywords],
    ) -> None:
        arrays = {"y": ("endog", endog), "x": ("exog", exog)}
        spec = building.from_arrays(
            arrays | ({} if offset is None else {"offset": ("offset", offset)}), keywords
        )
        spec.options.update(family=family, link=link)
        self._adopt(spec)

    @classmethod
    def _from_formula(
        cls, formula: str, data: Any, namespace: Mapping[str, Any], keywords: Mapping[str, Any]
    ) -> Self:
        keywords = dict(keywords)
        options = {"family": keywords.pop("family", "binomial"), "link": keywords.pop("link", None)}
        (left, right), offset = _sides(formula), keywords.pop("offset", None)
        binomial = families.resolve(**options).family == "binomial"
        parts: dict[str, Any] = {"response": left, "designs": {"x": right}, "two_level_response": binomial}
        spec = building.from_formula(formula, data, namespace, keywords, offset=offset, **parts)
        spec.options.update(options)
        return cls._from_spec(spec)

    @cached_property
    def _link(self) -> Response:
        return families.resolve(self._spec.options["family"], self._spec.options["link"])

    def _family(self) -> Family:
        families.check_response(self._spec, self._link.family)
        return Generalised(len(self._spec.columns), self._link)

    def _mean(self, predictor: Array) -> Array:
        return self._link.mean(predictor)

    def _arguments(self) -> dict[str, str]:
        options = self._spec.options
        arguments = {"family": repr(self._link.family), "link": repr(self._link.link)}
        if not isinstance(options["family"], str):
            arguments = {"family": "family"}
        if "offset" in self._spec.groups[0].columns:
            arguments["offset"] = repr(options["offset"]) if options.get("offset") else "offset"
        return arguments

    def _facts(self) -> tuple[dict[str, str], list[str]]:
        options = self._spec.options
        details = {"Family": self._link.family.replace("_", " "), "Link": self._link.link}
        if "levels" in options:
            details["Event"] = f"{self._spec.response} is {options['levels'][1]}"
        if "offset" in self._spec.groups[0].columns:
            details["Offset"] = options.get("offset") or "given"
        return details, []
