"""Predictions of a regression, with intervals for the mean response."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from elreg._typing import Array
from elreg.methods.observations import Linear
from elreg.results.checks import check_alpha, check_alternative
from elreg.results.tested import Frozen

if TYPE_CHECKING:
    from elreg.results.core import Core


class Prediction(Frozen):
    """The mean response at some rows, as ``Results.get_prediction`` returns it.

    Intervals are for that mean, not for a new observation. A row with a missing value gives NaN.

    Examples
    --------
    >>> import elreg
    >>> res = elreg.ols("foodexp ~ income", elreg.datasets.load("engel")).fit()
    >>> res.get_prediction({"income": [500, 1000]}).summary_frame().round(1)
       estimate  std_err  ci_lower  ci_upper
    0     390.1     20.9     355.0     425.6
    1     632.7      8.0     618.1     648.5
    """

    def __init__(self, results: "Core", matrix: Array, offset: Array, index: pd.Index) -> None:
        self._results, self._matrix, self._offset, self._index = results, matrix, offset, index

    @cached_property
    def _predictor(self) -> Array:
        return self._matrix @ self._results._likelihood.params[0] + self._offset

    def _mean(self, predictor: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._results._model._mean(predictor.ravel()).reshape(predictor.shape)

    @property
    def predicted_mean(self) -> pd.Series:
        """The estimate at each row."""
        return pd.Series(self._mean(self._predictor), index=self._index)

    @property
    def se_mean(self) -> pd.Series:
        """Its sandwich standard error, by the delta method."""
        with np.errstate(all="ignore"):
            step = 1e-4 * np.linalg.norm(self._matrix @ self._results._likelihood.root[0], axis=1)
        change = self._mean(self._predictor + step) - self._mean(self._predictor - step)
        return pd.Series(np.abs(change) / 2e-4, index=self._index)

    def conf_int(self, alpha: float = 0.05, *, alternative: str = "two-sided") -> pd.DataFrame:
        """Profile intervals on the linear predictor, taken through the link; columns 0 and 1."""
        alpha, alternative = check_alpha(alpha), check_alternative(alternative)
        predictor = self._predictor
        known = np.isfinite(predictor)
        nudge = 1e-6 * (np.abs(predictor) + 1e-100)
        falling = bool((self._mean(predictor + nudge) < self._mean(predictor - nudge))[known].any())
        side = (
            {"greater": "less", "less": "greater"}.get(alternative, alternative) if falling else alternative
        )
        ends = np.column_stack([predictor, predictor])
        if (varying := known & self._matrix.any(1)).any():
            rows, place = np.unique(self._matrix[varying], axis=0, return_inverse=True)
            found = self._results._inference.intervals(Linear(rows[:, None, :]), alpha, side)
            ends[varying] = found.ends[place.ravel()] + self._offset[varying, None]
        if np.isinf(self._mean(np.zeros(1))[0]):
            # A reciprocal link has a pole at 0, where the mean loses its upper bound.
            ends[(ends[:, 0] < 0) & (predictor > 0), 0] = 0.0
        return pd.DataFrame(self._mean(ends[:, ::-1] if falling else ends), index=self._index)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The columns ``estimate, std_err, ci_lower, ci_upper``."""
        table = np.column_stack([self.predicted_mean, self.se_mean, self.conf_int(alpha)])
        return pd.DataFrame(table, index=self._index, columns=["estimate", "std_err", "ci_lower", "ci_upper"])

    def __reduce__(self) -> tuple[Any, ...]:
        from elreg.results.storage import store_prediction

        return store_prediction(self._results, self._matrix, self._offset, self._index)
